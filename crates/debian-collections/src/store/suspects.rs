//! Finds, in one pass and without the database, the packages that may break a constraint.
//!
//! Asking the database about each package would take time in the square of an archive's suites,
//! and keep writers waiting meanwhile. Only the suspects are asked about, and a sound store has few.

use std::collections::{HashMap, HashSet};

use apt_format::compare_versions;

use super::database::version_key;
use crate::{Item, PackageData};

/// `items` are all that the suites of one scope have ever had. The suspects are active ones.
pub(super) fn suspects<'a>(items: &[&'a Item]) -> Vec<&'a Item> {
    let contested = contested_paths(items);
    let mut versions = SeenVersions::default();

    let mut suspects = Vec::new();
    for &item in items {
        if item.removed.is_some() {
            continue;
        }
        let Some(package) = item.package() else {
            continue;
        };

        // Suites may share a package, but only with the same files, and no suite may have it twice.
        let repeats_version = match versions.find_or_add(item, package) {
            Some(first) => !first.has_files_of(item) || first.collection == item.collection,
            None => false,
        };
        let has_contested_path = item
            .files
            .iter()
            .any(|file| contested.contains(&file.pool_path));
        if repeats_version || has_contested_path {
            suspects.push(item);
        }
    }
    suspects
}

/// Returns the paths in the pool that have stood for more than one content.
fn contested_paths<'a>(items: &[&'a Item]) -> HashSet<&'a Option<String>> {
    let mut first_checksums = HashMap::new();
    let mut contested = HashSet::new();
    for file in items.iter().flat_map(|item| &item.files) {
        let first = *first_checksums
            .entry(&file.pool_path)
            .or_insert(&file.checksum);
        if *first != file.checksum {
            contested.insert(&file.pool_path);
        }
    }
    contested
}

/// The first item of each name, architecture and version.
#[derive(Default)]
struct SeenVersions<'a>(HashMap<PackageKey<'a>, Vec<&'a Item>>);

/// Equal versions can be spelled in several ways, so they can only be hashed by their key.
#[derive(PartialEq, Eq, Hash)]
struct PackageKey<'a> {
    name: &'a str,
    arch: Option<&'a str>,
    version_key: String,
}

impl<'a> SeenVersions<'a> {
    /// Returns the earlier item that has the name, architecture and version of this one.
    fn find_or_add(&mut self, item: &'a Item, package: &'a PackageData) -> Option<&'a Item> {
        let key = PackageKey {
            name: &package.package,
            arch: package.architecture(),
            version_key: version_key(&package.version),
        };
        let similar = self.0.entry(key).or_default();

        for &earlier in similar.iter() {
            if let Some(other) = earlier.package()
                && compare_versions(&other.version, &package.version).is_eq()
            {
                return Some(earlier);
            }
        }
        similar.push(item);
        None
    }
}
