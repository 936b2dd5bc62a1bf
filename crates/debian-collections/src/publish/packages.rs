//! Builds `Packages` and `Sources`, the indexes that apt installs from.

use std::{collections::BTreeMap, fmt::Write};

use crate::{Item, PackageData};

/// Returns the text of each `Packages` and `Sources`, by its path in the suite.
pub(super) fn package_texts(
    items: &[Item],
    components: &[String],
    arches: &[String],
) -> BTreeMap<String, String> {
    // apt asks for every combination that `Release` announces, even an empty one.
    let mut texts = BTreeMap::new();
    for component in components {
        texts.insert(format!("{component}/source/Sources"), String::new());
        for arch in arches {
            texts.insert(format!("{component}/binary-{arch}/Packages"), String::new());
        }
    }

    for item in items {
        if let Some(package) = item.package() {
            append_stanza(&mut texts, item, package, arches);
        }
    }
    texts
}

/// Appends the stanza of a package to each index that lists it.
///
/// Sizes and checksums come from the store's records, never from the published files.
fn append_stanza(
    texts: &mut BTreeMap<String, String>,
    item: &Item,
    package: &PackageData,
    arches: &[String],
) {
    let component = &package.component;
    let section = &package.section;

    let Some((binary, file)) = package.binary.as_ref().zip(item.files.first()) else {
        let text = texts
            .entry(format!("{component}/source/Sources"))
            .or_default();
        let folder = package.pool_folder();
        let _ = writeln!(
            text,
            "{}Section: {section}\nDirectory: {folder}\n",
            item.stanza
        );
        return;
    };

    // The installer's packages have indexes of their own.
    let subfolder = if file.name.ends_with(".udeb") {
        "debian-installer/"
    } else {
        ""
    };
    for arch in arches {
        if binary.architecture != *arch && binary.architecture != "all" {
            continue;
        }
        let path = format!("{component}/{subfolder}binary-{arch}/Packages");
        let _ = writeln!(
            texts.entry(path).or_default(),
            "{}Section: {section}\nPriority: {}\nFilename: {}\nSize: {}\nSHA256: {}\n",
            item.stanza,
            binary.priority,
            file.pool_path.as_deref().unwrap_or_default(),
            file.size,
            file.checksum.hex()
        );
    }
}
