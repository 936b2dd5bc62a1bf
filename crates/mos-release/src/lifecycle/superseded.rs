//! Which packages of one pocket newer ones make needless.

use std::collections::HashMap;

use mos_versioning::{Entry, Kind, compare};

/// Whether both are built from one version of one source. An RPM names its source without the epoch.
pub(super) fn are_siblings(left: &Entry, right: &Entry) -> bool {
    (left.kind, &left.source) == (right.kind, &right.source)
        && left.source_version.rsplit(':').next() == right.source_version.rsplit(':').next()
}

/// An upload may bring only the source, or only one arch, so a binary yields only to one that can stand in for it.
fn replaces(new: &Entry, old: &Entry) -> bool {
    let is_newer = |left: &str, right: &str| compare(new.kind, left, right).is_gt();
    let is_later_build = match new.kind {
        Kind::Deb => is_newer(&new.source_version, &old.source_version),
        Kind::Rpm => is_newer(&new.version, &old.version) && !are_siblings(new, old),
    };
    let (same_name, same_arch) = (new.name == old.name, new.arch == old.arch);
    let is_for_all = |entry: &Entry| matches!(&*entry.arch, "all" | "noarch");
    let moved_arch = same_name && (is_for_all(new) || is_for_all(old));
    new.is_source() == old.is_source()
        && ((is_later_build && (same_arch || moved_arch))
            || (same_name && same_arch && is_newer(&new.version, &old.version)))
}

/// The entries that are outdated by others in their pocket. A source stays while a binary of it does.
pub(super) fn outdated<'a>(entries: impl Iterator<Item = &'a Entry>) -> Vec<Entry> {
    let mut families: HashMap<_, Vec<&Entry>> = HashMap::new();
    entries.for_each(|own| {
        families
            .entry((own.kind, own.pocket, &own.source))
            .or_default()
            .push(own)
    });
    let mut outdated = Vec::new();
    for family in families.values() {
        let is_replaced = |old: &Entry| family.iter().any(|new| replaces(new, old));
        let is_needed = |source: &Entry| {
            source.is_source()
                && family
                    .iter()
                    .any(|own| !own.is_source() && are_siblings(own, source) && !is_replaced(own))
        };
        outdated.extend(
            family
                .iter()
                .copied()
                .filter(|own| is_replaced(own) && !is_needed(own))
                .cloned(),
        );
    }
    outdated.sort();
    outdated
}

#[test]
fn a_package_yields_only_to_one_that_stands_in_for_it() {
    let gone = |packages: &[&str]| {
        let entry = |text: &&str| {
            let [name, version, arch] = text.split(' ').collect::<Vec<_>>().try_into().unwrap();
            let mut entry = Entry::new(
                Kind::Deb,
                &"7.0".parse().unwrap(),
                mos_versioning::Pocket::Primary,
                name,
                version,
                arch,
            );
            entry.source = "q".to_owned();
            entry
        };
        let entries: Vec<Entry> = ["q 1 source", "q 1 amd64", "old 1 amd64", "doc 1 all"]
            .iter()
            .chain(packages)
            .map(entry)
            .collect();
        outdated(entries.iter())
            .iter()
            .map(|own| format!("{} {}", own.name, own.arch))
            .collect::<Vec<_>>()
            .join(", ")
    };
    assert_eq!(gone(&["q 2 source"]), "");
    assert_eq!(gone(&["q 2 source", "q 2 amd64"]), "old amd64, q amd64");
    assert_eq!(
        gone(&["q 2 source", "q 2 amd64", "doc 2 amd64"]),
        "doc all, old amd64, q amd64, q source"
    );
}
