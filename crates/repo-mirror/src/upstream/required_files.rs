//! Finds the RPMs that hold the files which other RPMs require.
//!
//! Primary lists only the paths that are often required, such as those in `/etc` and `bin` folders.
//! Filelists has all of them and is many times larger. So it is read only if some dependency names
//! another path, and only the paths that are named are kept.

use std::collections::{HashMap, HashSet};

use repo_spec::{Requirements, Wildcard};
use rpm_md::{IndexKind, Package, RichDependency};

use super::{
    model::{Indexes, Upstream},
    origin::Origin,
    rpm::Repodata,
};
use crate::{Error, error::Within};

struct WantedPaths {
    of_dependencies: HashSet<Box<str>>,
    of_requests: Vec<Wildcard>,
}

/// Adds to each package those of its files that the requirements name, or that a package of any
/// repository requires or recommends.
pub(crate) fn add_required_files(
    upstreams: &mut [Upstream],
    requirements: Option<&Requirements>,
) -> Result<(), Error> {
    let requests = requirements.iter().flat_map(|all| &all.packages);
    let paths = requests.filter(|request| request.name.starts_with('/'));
    let wanted = WantedPaths {
        of_dependencies: paths_missing_from_primary(upstreams),
        of_requests: paths.map(|request| Wildcard::new(&request.name)).collect(),
    };
    if wanted.of_dependencies.is_empty() && wanted.of_requests.is_empty() {
        return Ok(());
    }

    for upstream in upstreams {
        if let Indexes::Rpm(repodata) = &mut upstream.indexes {
            add_from_filelists(repodata, &upstream.origin, &wanted)?;
        }
    }
    Ok(())
}

fn add_from_filelists(
    repodata: &mut Repodata,
    origin: &Origin,
    wanted: &WantedPaths,
) -> Result<(), Error> {
    if !repodata.serves(origin, IndexKind::Filelists)? {
        return Ok(());
    }

    let mut files_by_id = HashMap::new();
    repodata.visit_elements(origin, IndexKind::Filelists, |element| {
        if wanted.may_be_in(element.as_str()) {
            let name = format_args!("{}: filelists", origin.root);
            let mut listed = element.parse().within(name)?;
            listed.files.retain(|path| wanted.contains(path));
            listed.files.shrink_to_fit();
            files_by_id.insert(listed.id, listed.files);
        }
        Ok(())
    })?;

    for package in &mut repodata.packages {
        if let Some(files) = files_by_id.remove(&package.id) {
            package.files.extend(files);
        }
    }
    Ok(())
}

impl WantedPaths {
    fn contains(&self, path: &str) -> bool {
        self.of_dependencies.contains(path)
            || self.of_requests.iter().any(|request| request.matches(path))
    }

    /// Looks at the text between the tags, which is much quicker than parsing them.
    fn may_be_in(&self, xml: &str) -> bool {
        for markup in xml.split('<') {
            let Some((_tag, text)) = markup.split_once('>') else {
                continue;
            };

            // A path with an entity in it can be compared only once it is parsed.
            let text = text.trim();
            if text.starts_with('/') && (text.contains('&') || self.contains(text)) {
                return true;
            }
        }
        false
    }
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
            if capability.name.starts_with('/') {
                paths.remove(&capability.name);
            }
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
