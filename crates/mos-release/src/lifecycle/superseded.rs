//! Decides which packages of a pocket are superseded by newer ones.
//!
//! Builds arrive piecemeal: first perhaps the source, then one architecture at a time. Users must
//! not lose a package meanwhile, so a binary goes only when a newer build for its architecture is
//! there, and a source goes only when none of its binaries is left.

use std::collections::{BTreeSet, HashMap};

use mos_versioning::{Entry, Kind, compare};

use super::inventory::without_epoch;

/// Returns whether both are built from one version of one source.
pub(super) fn have_same_source(left: &Entry, right: &Entry) -> bool {
    // A binary RPM names its source without the epoch.
    left.kind == right.kind
        && left.source == right.source
        && without_epoch(&left.source_version) == without_epoch(&right.source_version)
}

/// Returns the entries that others in the same pocket supersede.
pub(super) fn superseded<'a>(entries: impl Iterator<Item = &'a Entry>) -> BTreeSet<Entry> {
    let mut by_source: HashMap<_, Vec<&Entry>> = HashMap::new();
    for entry in entries {
        by_source
            .entry((entry.kind, entry.pocket, &entry.source))
            .or_default()
            .push(entry);
    }

    let mut superseded = BTreeSet::new();
    for group in by_source.values() {
        for &entry in group {
            let is_needed_source = entry.is_source() && has_current_binary(entry, group);
            if is_replaced(entry, group) && !is_needed_source {
                superseded.insert(entry.clone());
            }
        }
    }
    superseded
}

fn has_current_binary(source: &Entry, group: &[&Entry]) -> bool {
    group.iter().any(|binary| {
        !binary.is_source() && have_same_source(binary, source) && !is_replaced(binary, group)
    })
}

fn is_replaced(old: &Entry, group: &[&Entry]) -> bool {
    group.iter().any(|new| replaces(new, old))
}

fn replaces(new: &Entry, old: &Entry) -> bool {
    if new.is_source() != old.is_source() {
        return false;
    }

    let has_same_name = new.name == old.name;
    let has_same_arch = new.arch == old.arch;
    let has_higher_version = compare(new.kind, &new.version, &old.version).is_gt();
    if has_same_name && has_same_arch && has_higher_version {
        return true;
    }

    // A later build also replaces the binaries that it no longer has, whatever their names.
    let is_later_build = match new.kind {
        Kind::Deb => compare(Kind::Deb, &new.source_version, &old.source_version).is_gt(),
        // The source's version lacks its epoch here, so only the binary's can be compared.
        Kind::Rpm => has_higher_version && !have_same_source(new, old),
    };
    let has_changed_arch = has_same_name && (is_for_all_arches(new) || is_for_all_arches(old));
    is_later_build && (has_same_arch || has_changed_arch)
}

fn is_for_all_arches(entry: &Entry) -> bool {
    matches!(entry.arch.as_str(), "all" | "noarch")
}

#[cfg(test)]
mod tests {
    use mos_versioning::Pocket;

    use super::*;

    /// Version 1 of the source `q` with its binaries, each as `NAME VERSION ARCH`.
    const PRESENT: [&str; 4] = ["q 1 source", "q 1 amd64", "old 1 amd64", "doc 1 all"];

    fn entry(text: &str) -> Entry {
        let words: Vec<&str> = text.split(' ').collect();
        let release = "7.0".parse().unwrap();
        let mut entry = Entry::new(
            Kind::Deb,
            &release,
            Pocket::Primary,
            words[0],
            words[1],
            words[2],
        );
        entry.source = "q".to_owned();
        entry
    }

    fn superseded_by(arrivals: &[&str]) -> Vec<String> {
        let entries: Vec<Entry> = PRESENT
            .iter()
            .chain(arrivals)
            .map(|text| entry(text))
            .collect();
        superseded(entries.iter())
            .iter()
            .map(|entry| format!("{} {}", entry.name, entry.arch))
            .collect()
    }

    #[test]
    fn a_new_source_alone_supersedes_nothing() {
        assert_eq!(superseded_by(&["q 2 source"]), Vec::<String>::new());
    }

    #[test]
    fn a_new_binary_supersedes_all_older_ones_of_its_architecture() {
        assert_eq!(
            superseded_by(&["q 2 source", "q 2 amd64"]),
            ["old amd64", "q amd64"]
        );
    }

    #[test]
    fn the_old_source_goes_with_its_last_binary() {
        assert_eq!(
            superseded_by(&["q 2 source", "q 2 amd64", "doc 2 amd64"]),
            ["doc all", "old amd64", "q amd64", "q source"]
        );
    }
}
