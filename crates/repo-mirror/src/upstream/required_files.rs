//! Finds the RPMs that hold the files which other RPMs require.
//!
//! Primary lists only the paths that are often required, such as those in `/etc` and `bin` folders.
//! Filelists has all of them and is many times larger. So it is read only if some dependency names
//! another path, and only the paths that are named are kept.

use std::collections::{HashMap, HashSet};

use rpm_md::{IndexKind, Package, RichDependency};

use super::load::{Indexes, Upstream};
use crate::Error;

/// Adds to each package those of its files that a package of any repository requires or recommends.
pub(crate) fn add_required_files(upstreams: &mut [Upstream]) -> Result<(), Error> {
    let wanted = paths_missing_from_primary(upstreams);
    if wanted.is_empty() {
        return Ok(());
    }

    for upstream in upstreams {
        let repodata = match &mut upstream.indexes {
            Indexes::Rpm(repodata) => repodata,
            Indexes::Deb(_) => continue,
        };

        let mut files_by_id = HashMap::new();
        repodata.visit_packages(&upstream.origin, IndexKind::Filelists, |_, mut listed| {
            listed.files.retain(|path| wanted.contains(path));
            listed.files.shrink_to_fit();
            files_by_id.insert(listed.id, listed.files);
            Ok(())
        })?;

        for package in &mut repodata.packages {
            if let Some(files) = files_by_id.remove(&package.id) {
                package.files.extend(files);
            }
        }
    }
    Ok(())
}

fn paths_missing_from_primary(upstreams: &[Upstream]) -> HashSet<Box<str>> {
    let mut paths = HashSet::new();
    for package in upstreams.iter().flat_map(rpms_of) {
        for dependency in package.requires.iter().chain(&package.recommends) {
            // Few dependencies name a path, and this spares parsing the others.
            if !dependency.name.contains('/') {
                continue;
            }
            let Some(formula) = RichDependency::parse(&dependency.name) else {
                continue;
            };
            for leaf in formula.leaves() {
                if leaf.name.starts_with('/') {
                    paths.insert(leaf.name.clone());
                }
            }
        }
    }

    for package in upstreams.iter().flat_map(rpms_of) {
        for path in &package.files {
            paths.remove(path);
        }
        for capability in &package.provides {
            paths.remove(&capability.name);
        }
    }
    paths
}

fn rpms_of(upstream: &Upstream) -> &[Package] {
    match &upstream.indexes {
        Indexes::Rpm(repodata) => &repodata.packages,
        Indexes::Deb(_) => &[],
    }
}
