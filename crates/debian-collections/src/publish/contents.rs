//! Builds `Contents-ARCH`, the index from paths to packages that apt-file searches.

use std::collections::BTreeMap;

use crate::{Item, store::FileLists};

/// Returns the text of each `Contents` by its path in the suite.
pub(super) fn contents_texts(
    items: &[Item],
    lists: &FileLists,
    components: &[String],
    arches: &[String],
) -> BTreeMap<String, String> {
    let mut packages_by_index: BTreeMap<String, Vec<Listed<'_>>> = BTreeMap::new();
    for component in components {
        for arch in arches {
            packages_by_index.insert(format!("{component}/Contents-{arch}"), Vec::new());
        }
    }

    for item in items {
        let Some((package, file)) = item.package().zip(item.files.first()) else {
            continue;
        };
        let Some(paths) = lists.paths.get(&file.checksum) else {
            continue;
        };
        // A line's last word lists the packages, with commas between them.
        let section = package.section.replace([' ', ','], "-");
        let kind = if file.name.ends_with(".udeb") {
            "udeb-"
        } else {
            ""
        };

        let built_for = package.architecture().unwrap_or_default();
        for arch in arches {
            if built_for == arch || built_for == "all" {
                let index = format!("{}/Contents-{kind}{arch}", package.component);
                let name = format!("{section}/{}", package.package);
                packages_by_index
                    .entry(index)
                    .or_default()
                    .push(Listed { name, paths });
            }
        }
    }

    packages_by_index
        .into_iter()
        .map(|(index, packages)| (index, text_of(&packages)))
        .collect()
}

struct Listed<'a> {
    /// `SECTION/PACKAGE`
    name: String,
    paths: &'a str,
}

fn text_of(packages: &[Listed<'_>]) -> String {
    let mut entries = Vec::new();
    for package in packages {
        for path in package.paths.lines() {
            entries.push((path, package.name.as_str()));
        }
    }
    entries.sort_unstable();
    // Several versions of a package have the same paths.
    entries.dedup();

    let mut text = String::new();
    for same_path in entries.chunk_by(|left, right| left.0 == right.0) {
        text.push_str(same_path[0].0);
        for (position, (_, name)) in same_path.iter().enumerate() {
            text.push(if position == 0 { ' ' } else { ',' });
            text.push_str(name);
        }
        text.push('\n');
    }
    text
}
