//! Compares packaging trees with upstream's releases, and finds the project of a Debian name.

use std::{cmp::Ordering, path::Path};

use upstreams_registry::record::{Freshness, TreeReport};

use crate::{
    Error,
    batch::ProjectResult,
    options::Selection,
    packaging::Packaging,
    pypi::normalized,
    upstreams::Upstreams,
    version::{Version, compare_as_dpkg},
};

/// What Debian puts before the name of a project.
const PREFIXES: [&str; 3] = ["python-", "python3-", "openstack-"];

impl Upstreams {
    /// Compares each of `trees` with upstream, for `workers` of them at once. Each changelog names
    /// its project and its Ubuntu series. A result's `project` is the path of its tree.
    pub fn outdated(
        &self,
        trees: &[impl AsRef<Path>],
        selection: &Selection,
        workers: usize,
    ) -> Vec<ProjectResult<TreeReport>> {
        let paths: Vec<_> = trees
            .iter()
            .map(|tree| tree.as_ref().to_string_lossy())
            .collect();
        let paths: Vec<&str> = paths.iter().map(AsRef::as_ref).collect();
        self.run_batch("Resolving", &paths, workers, |tree| {
            self.compare(tree, selection)
        })
    }

    /// Returns the project that `name` means, which may be Debian's name for it:
    /// `python-oslo.config` is `oslo.config`. A name that means no project is returned as it is.
    pub fn project_named(&self, name: &str) -> String {
        let listed: Vec<&str> = self
            .registry
            .listed()
            .map(|project| project.name.as_str())
            .collect();
        if let Some(project) = find_project(name, &listed) {
            return project.to_owned();
        }

        // If openstack/releases cannot be read, resolving the name says so.
        let mut governed = Vec::new();
        if let Ok(checkout) = self.checkout() {
            for series in checkout.folders() {
                governed.extend(checkout.names(series));
            }
        }
        find_project(name, &governed).unwrap_or(name).to_owned()
    }

    fn compare(&self, tree: &str, selection: &Selection) -> Result<TreeReport, Error> {
        let packaging = Packaging::open(Path::new(tree))?;
        let selection = selection.clone().with_series_of(&packaging);
        let upstream = self.resolve(&self.project_named(&packaging.source), &selection)?;

        let status = freshness(packaging.upstream_version(), &upstream.debian_version);
        Ok(TreeReport::new(
            tree.to_owned(),
            packaging.source,
            packaging.version,
            status,
            upstream,
        ))
    }
}

/// Finds the project that a Debian name stands for. The very name goes first, since
/// `python-novaclient` is upstream's own.
fn find_project<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    if let Some(exact) = known.iter().find(|known| **known == name) {
        return Some(exact);
    }

    let without_prefix = PREFIXES.iter().find_map(|prefix| name.strip_prefix(prefix));
    for spelling in [Some(name), without_prefix].into_iter().flatten() {
        let wanted = normalized(spelling);
        if let Some(found) = known.iter().find(|known| normalized(known) == wanted) {
            return Some(found);
        }
    }
    None
}

fn freshness(packaged: &str, released: &str) -> Freshness {
    // A packager may have kept upstream's spelling, such as `1.0.post1`.
    if Version::spells(packaged, released) {
        return Freshness::UpToDate;
    }
    match compare_as_dpkg(packaged, released) {
        Ordering::Less => Freshness::Behind,
        Ordering::Equal => Freshness::UpToDate,
        Ordering::Greater => Freshness::Ahead,
    }
}
