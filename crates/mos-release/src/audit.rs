//! Holds a vendor's real repositories against its policy and its base distribution.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use artifact_transfer::Client;
use mos_versioning::{BaseVersions, Entry, Finding, Kind, Platform, Pocket, Policy, Report, Rule};
use repo_mirror::IndexedPackage;

use crate::{
    Error, Scope, Status,
    lint::rpm::split_source,
    remote::{Found, base_versions, mirror_of, read_below},
};

/// Classifies every package of the mirror, and reports each departure from the policy.
pub fn audit(policy: &Policy, scope: &Scope, client: &Client) -> Result<Report, Error> {
    let (found, mut report) = (scope.find(policy, client)?, Report::default());
    for kind in [Kind::Deb, Kind::Rpm] {
        let (found, mut entries, mut layout) = (
            found.iter().filter(|own| own.platform.kind == kind),
            Vec::new(),
            Vec::new(),
        );
        for own in found.clone() {
            layout.extend(check_repositories(policy, own, client)?);
            entries.extend(read_entries(policy, own, &mut layout, client)?);
        }
        entries.sort();
        let names: HashSet<&str> = entries.iter().map(|entry| entry.name.as_str()).collect();
        let mut bases = Vec::<(&Platform, BaseVersions)>::new();
        for own in found
            .clone()
            .filter(|own| entries.iter().any(|entry| entry.release == own.release))
        {
            if bases.iter().all(|(platform, _)| *platform != own.platform) {
                bases.push((
                    own.platform,
                    base_versions(own.platform, &scope.sources, &names, client)?,
                ));
            }
        }
        let base_of = |own: &Found<'_>| {
            bases
                .iter()
                .find(|(platform, _)| *platform == own.platform)
                .map(|(_, base)| base)
        };
        let bases: BTreeMap<_, _> = found
            .filter_map(|own| Some((own.release.clone(), base_of(own)?)))
            .collect();
        report.append(policy.audit(&entries, &bases));
        let mut seen = BTreeSet::new();
        report.findings.extend(
            layout
                .into_iter()
                .filter(|finding| seen.insert(finding.to_string())),
        );
    }
    Ok(report)
}

fn check_repositories(
    policy: &Policy,
    found: &Found<'_>,
    client: &Client,
) -> Result<Vec<Finding>, Error> {
    let (
        Found {
            platform, release, ..
        },
        mut findings,
    ) = (found, Vec::new());
    let mut report = |place: &str, reason: String| {
        findings.push(Finding::warning(Rule::MirrorLayout, reason).at(place))
    };
    let is_due = |pocket: &Pocket| (platform.kind, *pocket) != (Kind::Rpm, Pocket::Holdback);
    for pocket in Pocket::all(platform.kind)
        .filter(is_due)
        .filter(|pocket| found.pockets.iter().all(|own| own.1 != *pocket))
    {
        report(
            &policy.repository_name(platform.kind, release, pocket),
            "the mirror lacks this repository".to_owned(),
        );
    }
    for (name, ..) in found.pockets.iter().filter(|(.., is_signed)| !is_signed) {
        report(name, "it is not signed".to_owned());
    }
    for repository in found.repositories.iter() {
        for component in repository
            .sections
            .iter()
            .filter(|own| !platform.components.contains(own))
        {
            report(
                &repository.name,
                format!(
                    "found the component {component}, expected {}",
                    platform.components.join(" or ")
                ),
            );
        }
    }
    for path in platform
        .arches
        .iter()
        .map(|arch| policy.key_path(platform.kind, release, arch))
    {
        if read_below(&found.url, &path, client)?.is_none() {
            report(
                &platform.folder,
                format!("the public key {path} is missing"),
            );
        }
    }
    Ok(findings)
}

fn read_entries(
    policy: &Policy,
    found: &Found<'_>,
    layout: &mut Vec<Finding>,
    client: &Client,
) -> Result<Vec<Entry>, Error> {
    let mut mirror = mirror_of(found.repositories.clone(), found.platform, client);
    let mut read_all = |with_sources: bool| {
        let mut read = |package: &IndexedPackage<'_>| {
            let entry = entry_of(found, package)?;
            layout.extend(
                check_place(package, &entry).map(|finding| finding.at(policy.place_of(&entry))),
            );
            Some(entry)
        };
        mirror.sources = with_sources;
        mirror.with_packages(|packages| packages.iter().filter_map(&mut read).collect::<Vec<_>>())
    };
    let mut entries = match read_all(true) {
        // An offline copy keeps the Release that lists Sources, even if it was made without them.
        Err(repo_mirror::Error::Transfer(error)) if error.means_absent() => read_all(false)?,
        entries => entries?,
    };
    let path = format!("{}.json", Status::stem(policy, &found.release));
    if entries.iter().any(|entry| entry.pocket == Pocket::Holdback)
        && let Some(bytes) = read_below(found.root(), &path, client)?
    {
        let status = Status::read(&path, bytes)?;
        for entry in entries
            .iter_mut()
            .filter(|entry| entry.pocket == Pocket::Holdback)
        {
            let record = status
                .holdbacks
                .iter()
                .find(|own| own.package == entry.source && own.version == entry.source_version);
            entry.replaces = record.and_then(|record| record.replaces.clone());
        }
    }
    Ok(entries)
}

fn entry_of(found: &Found<'_>, package: &IndexedPackage<'_>) -> Option<Entry> {
    let (_, pocket, _) = found
        .pockets
        .iter()
        .find(|(name, ..)| *name == package.repository().name)?;
    let (kind, key) = (found.platform.kind, package.source_key());
    let mut entry = Entry::new(
        kind,
        &found.release,
        *pocket,
        package.name(),
        package.version(),
        package.arch(),
    );
    if let Some((name, version)) = if kind == Kind::Deb {
        key.split_once(' ')
    } else {
        split_source(&key)
    } {
        (entry.source, entry.source_version) = (name.to_owned(), version.to_owned());
    }
    Some(entry)
}

fn check_place(package: &IndexedPackage<'_>, entry: &Entry) -> Option<Finding> {
    let folder = package.component().map_or_else(
        || "Packages".to_owned(),
        |own| apt_format::pool_folder(own, &entry.source),
    );
    let path = package.files().ok()?.into_iter().next()?.path;
    let reason = || format!("found {path}, expected it in {folder}");
    (!path.as_str().starts_with(&format!("{folder}/")))
        .then(|| Finding::warning(Rule::MirrorLayout, reason()))
}
