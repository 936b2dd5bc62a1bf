//! Finds, in one pass and without the database, the packages that may break a constraint.
//!
//! Asking the database about each package would take time in the square of an archive's suites,
//! and keep writers waiting meanwhile. Only the suspects are asked about, and a sound store has few.

use std::collections::{HashMap, HashSet};

use apt_format::compare_versions;

use super::schema::version_key;
use crate::Item;

/// `items` are all that the suites of one scope have ever had. The suspects are active ones.
pub(super) fn suspects<'a>(items: &[&'a Item]) -> Vec<&'a Item> {
    let mut first_checksums = HashMap::new();
    let mut contested_paths = HashSet::new();
    for file in items.iter().flat_map(|item| &item.files) {
        let first = first_checksums
            .entry(&file.pool_path)
            .or_insert(&file.checksum);
        if **first != file.checksum {
            contested_paths.insert(&file.pool_path);
        }
    }

    let mut seen: HashMap<_, Vec<&Item>> = HashMap::new();
    let mut suspects = Vec::new();
    for &item in items {
        if item.removed.is_some() {
            continue;
        }
        let Some(package) = item.package() else {
            continue;
        };
        let key = (
            &package.package,
            package.architecture(),
            version_key(&package.version),
        );
        let similar = seen.entry(key).or_default();
        let same_version = similar.iter().find(|other| {
            other
                .package()
                .is_some_and(|other| compare_versions(&other.version, &package.version).is_eq())
        });

        let has_rival = match same_version {
            Some(other) => !other.has_files_of(item) || other.collection == item.collection,
            None => {
                similar.push(item);
                false
            }
        };
        if has_rival
            || item
                .files
                .iter()
                .any(|file| contested_paths.contains(&file.pool_path))
        {
            suspects.push(item);
        }
    }
    suspects
}
