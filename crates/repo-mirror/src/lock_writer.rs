//! Records a selection as a lock.

use std::collections::{BTreeMap, HashMap};

use artifact_transfer::{Expected, Item, parallel_map};
use artifact_types::Algorithm;
use repo_spec::{Lock, LockedFile, LockedPackage, LockedRepository};
use rpm_md::{IndexKind, Package};

use crate::{
    Error,
    catalog::{Catalog, Detail, Entry},
    closure::Selection,
    mirror::Mirror,
    output::files_of,
    upstream::{ERRATA_KIND, Indexes, Origin, Repodata, Suite, Upstream, errata_for},
};

/// How many files are fetched at once if their index has no SHA-256.
const PARALLEL_MEASUREMENTS: usize = 8;

pub(crate) fn lock_of(
    mirror: &Mirror,
    catalog: &Catalog<'_>,
    selection: &Selection,
) -> Result<Lock, Error> {
    let mut repositories = Vec::new();
    for position in catalog.copied_upstreams() {
        let upstream = &catalog.upstreams[position];
        let entries = selection.entries_to_mirror(mirror, catalog, position);
        let packages = parallel_map(&entries, PARALLEL_MEASUREMENTS, |entry| {
            locked_package(upstream, entry)
        });

        let mut locked = LockedRepository::new(upstream.repository.clone());
        locked.packages = packages.into_iter().collect::<Result<_, _>>()?;
        match &upstream.indexes {
            Indexes::Deb(suite) => add_suite(&mut locked, &entries, suite),
            Indexes::Rpm(repodata) => add_repodata(&mut locked, &entries, repodata, upstream)?,
        }
        merge_repeats(&mut locked.packages);
        repositories.push(locked);
    }

    Ok(Lock::new(repositories))
}

fn locked_package(upstream: &Upstream, entry: &Entry<'_>) -> Result<LockedPackage, Error> {
    let mut files = Vec::new();
    for item in files_of(upstream, entry)? {
        files.push(locked_file(upstream, item)?);
    }

    // Every package has a file, and that of a deb source package is its `.dsc`.
    let dsc = files
        .iter()
        .position(|file| file.path.as_str().ends_with(".dsc"));
    let file = files.remove(dsc.unwrap_or(0));

    let mut package = LockedPackage::new(entry.name, entry.version, entry.arch, file);
    package.source = entry.source_key();
    package.more_files = files;
    Ok(package)
}

fn locked_file(upstream: &Upstream, item: Item) -> Result<LockedFile, Error> {
    let url = item.source.to_string();
    if let Some(size) = item.expected.size
        && let Some(checksum) = &item.expected.checksum
        && checksum.algorithm() == Algorithm::Sha256
    {
        return Ok(LockedFile::new(url, item.path, size, checksum.hex()));
    }

    // The file is still checked against whatever its index states.
    let mut expected = Expected::new(None, item.expected.checksum);
    expected.measures_sha256 = true;
    let measured = upstream.origin.client.measure(&item.source, &expected)?;
    let sha256 = measured.checksum.hex();
    Ok(LockedFile::new(url, item.path, measured.size, sha256))
}

/// Adds what a clone needs to write `Release` and the indexes again. `entries` are in the order of
/// the locked packages.
fn add_suite(locked: &mut LockedRepository, entries: &[&Entry<'_>], suite: &Suite) {
    // The date changes whenever upstream signs anew, and the mirror gets its own.
    locked.release = suite.root.identity().collect();
    locked.release.remove("Date");

    for index in &suite.indexes {
        locked.indexes.push(index.path.clone());
    }
    locked.indexes.sort();

    for (package, entry) in locked.packages.iter_mut().zip(entries) {
        if let Detail::Deb { index, stanza, .. } = entry.detail {
            package.indexes.push(suite.indexes[index].path.clone());
            package.entry = lines_of(stanza.text());
        }
    }
}

/// Adds what a clone needs to write the repodata again.
fn add_repodata(
    locked: &mut LockedRepository,
    entries: &[&Entry<'_>],
    repodata: &Repodata,
    upstream: &Upstream,
) -> Result<(), Error> {
    let origin = &upstream.origin;
    let rpms: Vec<&Package> = entries.iter().filter_map(|entry| entry.as_rpm()).collect();
    add_xml_elements(&mut locked.packages, &rpms, repodata, origin)?;

    let texts = [
        ("group", repodata.comps(origin)?),
        ("modules", repodata.modules(origin)?),
        (ERRATA_KIND, errata_for(&rpms, repodata, origin)?),
    ];
    for (kind, text) in texts {
        if let Some(text) = text {
            locked.metadata.insert(kind.to_owned(), lines_of(&text));
        }
    }
    Ok(())
}

/// Gives each of `packages` its elements of primary and filelists. `rpms` has the same order.
fn add_xml_elements(
    packages: &mut [LockedPackage],
    rpms: &[&Package],
    repodata: &Repodata,
    origin: &Origin,
) -> Result<(), Error> {
    // One file may be listed under several paths.
    let mut positions: HashMap<&str, Vec<usize>> = HashMap::new();
    for (position, rpm) in rpms.iter().enumerate() {
        positions.entry(&rpm.id).or_default().push(position);
    }

    for kind in [IndexKind::Primary, IndexKind::Filelists] {
        if !repodata.serves(origin, kind)? {
            continue;
        }
        repodata.visit_packages(origin, kind, |mut element, listed| {
            for &position in positions.get(listed.id.as_str()).into_iter().flatten() {
                let package = &mut packages[position];
                if kind == IndexKind::Filelists {
                    package.filelists = Some(element.as_str().to_owned());
                    continue;
                }

                element.relocate(package.file.path.as_str());
                package.entry = lines_of(element.as_str());
                package.vendor = element.format_text("vendor");
                package.license = element.format_text("license");
            }
            Ok(())
        })?;
    }

    Ok(())
}

/// A deb for all arches is in the index of each, and is locked once.
fn merge_repeats(packages: &mut Vec<LockedPackage>) {
    let mut distinct = BTreeMap::new();
    for package in packages.drain(..) {
        let indexes = package.indexes.clone();
        let key = (package.file.path.clone(), package.entry.clone());

        let known: &mut LockedPackage = distinct.entry(key).or_insert(package);
        known.indexes.extend(indexes);
        known.indexes.sort();
        known.indexes.dedup();
    }
    packages.extend(distinct.into_values());
}

fn lines_of(text: &str) -> Vec<String> {
    text.lines().map(str::to_owned).collect()
}
