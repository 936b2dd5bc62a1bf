//! Checks a vendor's real repositories against its policy and its base distribution.

use std::collections::{BTreeMap, HashSet};

use artifact_transfer::Client;
use mos_versioning::{
    BaseVersions, Entry, Finding, Kind, Platform, Pocket, Policy, Report, Rule, Sources,
};
use repo_mirror::IndexedPackage;

use crate::{
    Error, Scope, Status,
    layout::DEBUG_FOLDER,
    lint::rpm::split_source,
    remote::{PublishedRelease, base_versions, mirror_of, read_below},
};

/// Classifies every package of a mirror, and reports each departure from the policy.
///
/// # Errors
///
/// Returns [`Error::Unfit`] if the mirror has no release of `scope`, and [`Error::Repository`] if
/// an index cannot be read or verified. Departures from the policy are findings, not errors.
pub fn audit(policy: &Policy, scope: &Scope, client: &Client) -> Result<Report, Error> {
    let published = scope.discover(policy, client)?;

    let mut report = Report::default();
    for kind in [Kind::Deb, Kind::Rpm] {
        let releases: Vec<_> = published
            .iter()
            .filter(|release| release.platform.kind == kind)
            .collect();
        report.append(audit_releases(policy, scope, &releases, client)?);
    }
    Ok(report)
}

/// Audits releases that all have one kind of package.
fn audit_releases(
    policy: &Policy,
    scope: &Scope,
    releases: &[&PublishedRelease<'_>],
    client: &Client,
) -> Result<Report, Error> {
    let mut entries = Vec::new();
    let mut layout_findings = Vec::new();
    for release in releases {
        layout_findings.extend(check_layout(policy, release, client)?);
        entries.extend(read_entries(
            policy,
            release,
            &scope.sources,
            &mut layout_findings,
            client,
        )?);
    }
    entries.sort();

    // A base is large, so each is read once, and only if a release on it has packages.
    let names: HashSet<&str> = entries.iter().map(|entry| entry.name.as_str()).collect();
    let mut bases = Vec::<(&Platform, BaseVersions)>::new();
    for release in releases {
        let has_packages = entries.iter().any(|entry| entry.release == release.name);
        let is_read = bases
            .iter()
            .any(|(platform, _)| *platform == release.platform);
        if has_packages && !is_read {
            let versions = base_versions(release.platform, &scope.sources, &names, client)?;
            bases.push((release.platform, versions));
        }
    }

    let mut base_by_release = BTreeMap::new();
    for release in releases {
        if let Some((_, base)) = bases
            .iter()
            .find(|(platform, _)| *platform == release.platform)
        {
            base_by_release.insert(release.name.clone(), base);
        }
    }
    let mut report = policy.audit(&entries, &base_by_release);

    // Releases share files such as the deb keyring, whose absence is reported once.
    let mut seen = HashSet::new();
    layout_findings.retain(|finding| seen.insert(finding.to_string()));
    policy.apply_waivers(&mut layout_findings, &[]);
    report.findings.extend(layout_findings);
    Ok(report)
}

/// Looks for missing pockets, signatures and keys, and for unexpected components.
fn check_layout(
    policy: &Policy,
    release: &PublishedRelease<'_>,
    client: &Client,
) -> Result<Vec<Finding>, Error> {
    let platform = release.platform;
    let mut findings = Vec::new();
    let mut warn = |place: &str, reason: &str| {
        findings.push(Finding::warning(Rule::MirrorLayout, reason).at(place));
    };

    for pocket in Pocket::all(platform.kind) {
        let is_present = release.pockets.iter().any(|found| found.pocket == pocket);
        if is_required(platform.kind, pocket) && !is_present {
            let name = policy.repository_name(platform.kind, &release.name, pocket);
            warn(&name, "the mirror lacks this repository");
        }
    }
    for pocket in &release.pockets {
        if !pocket.is_signed {
            warn(&pocket.repository, "it is not signed");
        }
    }

    let expected = platform.components.join(" or ");
    for repository in release.repositories.iter() {
        for component in &repository.sections {
            let parent = component.trim_end_matches(&format!("/{DEBUG_FOLDER}"));
            if !platform.components.iter().any(|known| known == parent) {
                warn(
                    &repository.name,
                    &format!("found the component {component}, expected {expected}"),
                );
            }
        }
    }

    for arch in &platform.arches {
        let path = policy.key_path(platform.kind, &release.name, arch);
        if read_below(&release.url, &path, client)?.is_none() {
            warn(
                &platform.folder,
                &format!("the public key {path} is missing"),
            );
        }
    }
    Ok(findings)
}

fn is_required(kind: Kind, pocket: Pocket) -> bool {
    match kind {
        Kind::Deb => true,
        // The specification's layout for RPM has no holdback repository.
        Kind::Rpm => pocket != Pocket::Holdback,
    }
}

/// Reads the packages of a release. A package in the wrong folder adds to `layout_findings`.
fn read_entries(
    policy: &Policy,
    release: &PublishedRelease<'_>,
    sources: &Sources,
    layout_findings: &mut Vec<Finding>,
    client: &Client,
) -> Result<Vec<Entry>, Error> {
    let mut collect = |packages: &[IndexedPackage<'_>]| {
        let mut entries = Vec::new();
        for package in packages {
            let Some(entry) = entry_of(release, package) else {
                continue;
            };
            if let Some(finding) = check_folder(package, &entry) {
                layout_findings.push(finding.at(policy.place_of(&entry)));
            }
            entries.push(entry);
        }
        entries
    };

    let mut mirror = mirror_of(
        release.repositories.clone(),
        release.platform,
        sources,
        client,
    )
    .with_sources(true);
    let mut entries = match mirror.with_packages(|packages| collect(packages)) {
        // An offline copy keeps the Release that lists Sources, even if it was made without them.
        Err(repo_mirror::Error::Transfer(error)) if error.means_absent() => {
            mirror.sources = false;
            mirror.with_packages(|packages| collect(packages))?
        }
        result => result?,
    };

    add_recorded_versions(policy, release, &mut entries, client)?;
    Ok(entries)
}

/// Tells each holdback what it replaces, and each fork its origin. Only the status page has these.
fn add_recorded_versions(
    policy: &Policy,
    release: &PublishedRelease<'_>,
    entries: &mut [Entry],
    client: &Client,
) -> Result<(), Error> {
    if entries.is_empty() {
        return Ok(());
    }
    let path = format!("{}.json", Status::stem(policy, &release.name));
    let Some(bytes) = read_below(release.mirror_root(), &path, client)? else {
        return Ok(());
    };

    let status = Status::read(&path, bytes)?;
    for entry in entries {
        if let Some(fork) = status.forks.iter().find(|fork| fork.is_for(entry)) {
            entry.origin.clone_from(&fork.origin);
        }
        if entry.pocket == Pocket::Holdback
            && let Some(record) = status.holdbacks.iter().find(|record| record.is_for(entry))
        {
            entry.replaces.clone_from(&record.replaces);
        }
    }
    Ok(())
}

fn entry_of(release: &PublishedRelease<'_>, package: &IndexedPackage<'_>) -> Option<Entry> {
    let kind = release.platform.kind;
    let repository = &package.repository().name;
    let found = release
        .pockets
        .iter()
        .find(|found| found.repository == *repository)?;
    let mut entry = Entry::new(
        kind,
        &release.name,
        found.pocket,
        package.name(),
        package.version(),
        package.arch(),
    );

    let source_key = package.source_key();
    let source = match kind {
        Kind::Deb => source_key.split_once(' '),
        Kind::Rpm => split_source(&source_key),
    };
    if let Some((name, version)) = source {
        entry.source = name.to_owned();
        entry.source_version = version.to_owned();
    }
    Some(entry)
}

fn check_folder(package: &IndexedPackage<'_>, entry: &Entry) -> Option<Finding> {
    let folder = match package.component() {
        Some(component) => apt_format::pool_folder(component, &entry.source),
        None => "Packages".to_owned(),
    };

    let files = package.files().ok()?;
    let path = &files.first()?.path;
    if path.as_str().starts_with(&format!("{folder}/")) {
        return None;
    }
    let reason = format!("found {path}, expected it in {folder}");
    Some(Finding::warning(Rule::MirrorLayout, reason))
}
