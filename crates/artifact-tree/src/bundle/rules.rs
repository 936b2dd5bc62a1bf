//! What a manifest must be for its bundle to be imported.
//!
//! Exporting checks this too. It reads only the files that it packs, so a damaged record could
//! otherwise give a bundle that is refused on the other side of the air gap.

use std::collections::{HashMap, HashSet};

use artifact_transfer::{Algorithm, RECORD_FOLDER, RelativePath, STAGING_FOLDER};

use crate::{Manifest, ManifestFile};

/// A path of a manifest that breaks a rule.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Violation {
    pub(super) path: RelativePath,
    pub(super) cause: &'static str,
}

pub(super) fn check(manifest: &Manifest) -> Result<(), Violation> {
    check_paths(&manifest.files)?;
    check_contents(&manifest.files)?;

    // An import takes markers away for a moment, which it must never do to a file of the user's.
    let markers = manifest.markers.iter().map(|marker| &marker.path);
    for path in manifest.root_indexes.iter().chain(markers) {
        if manifest.get(path).is_none() {
            return refuse(path, "it is an index, and not among the files");
        }
    }
    Ok(())
}

fn check_paths(files: &[ManifestFile]) -> Result<(), Violation> {
    for (earlier, file) in files.iter().zip(files.iter().skip(1)) {
        if earlier.path >= file.path {
            return refuse(&file.path, "it is listed twice, or out of order");
        }
    }

    let folders = folders_of(files);
    for file in files {
        if file.path.is_root() || folders.contains(file.path.as_str()) {
            return refuse(&file.path, "it is both a file and a folder");
        }
        if has_reserved_name(file) {
            return refuse(&file.path, "the name is kept for a tree's own use");
        }
    }
    Ok(())
}

fn folders_of(files: &[ManifestFile]) -> HashSet<&str> {
    let mut folders = HashSet::new();
    for file in files {
        let path = file.path.as_str();
        for (end, _) in path.rmatch_indices('/') {
            // The folders above one that is known are known too.
            if !folders.insert(&path[..end]) {
                break;
            }
        }
    }
    folders
}

/// Of what programs keep for themselves in a tree, only the records travel.
fn has_reserved_name(file: &ManifestFile) -> bool {
    let path = &file.path;
    if path.components().next() == Some(STAGING_FOLDER) {
        return true;
    }

    match path
        .components()
        .filter(|name| *name == RECORD_FOLDER)
        .count()
    {
        0 => false,
        1 => !file.is_record() || !path.as_str().ends_with(".json"),
        _ => true,
    }
}

fn check_contents(files: &[ManifestFile]) -> Result<(), Violation> {
    let mut sizes = HashMap::new();
    let mut total_size: u64 = 0;

    for file in files {
        if file.sha256.algorithm() != Algorithm::Sha256 {
            return refuse(&file.path, "it has no SHA-256");
        }
        // Each content is verified once, whatever the number of its names.
        if *sizes.entry(&file.sha256).or_insert(file.size) != file.size {
            return refuse(&file.path, "a file of another size has its checksum");
        }
        let Some(sum) = total_size.checked_add(file.size) else {
            return refuse(&file.path, "its size is too large");
        };
        total_size = sum;
    }
    Ok(())
}

fn refuse(path: &RelativePath, cause: &'static str) -> Result<(), Violation> {
    let path = path.clone();
    Err(Violation { path, cause })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use artifact_transfer::{Algorithm, Checksum, Client, ClientOptions, Marker, Role};
    use serde_json::json;

    use super::check;
    use crate::{Error, ExportOptions, Manifest, ManifestFile};

    fn file(path: &str, size: u64, content: &str) -> ManifestFile {
        ManifestFile {
            path: path.parse().unwrap(),
            role: Role::Content,
            size,
            sha256: Checksum::of(Algorithm::Sha256, content.as_bytes()),
            modified: None,
        }
    }

    /// Returns why a manifest with the file `m` and one more is refused.
    fn refusal_of(other: ManifestFile) -> Option<&'static str> {
        let mut manifest = Manifest::new();
        manifest.files = vec![file("m", 1, "m"), other];
        manifest
            .files
            .sort_by(|left, right| left.path.cmp(&right.path));
        Some(check(&manifest).err()?.cause)
    }

    #[test]
    fn each_path_must_be_able_to_hold_a_file() {
        for path in ["m.1", ".distrokit/compose.json", "debian/.distrokit/a.json"] {
            assert_eq!(refusal_of(file(path, 1, "m")), None, "{path}");
        }

        for (path, cause) in [
            ("m", "twice"),
            (".", "a folder"),
            ("m/n/o", "a folder"),
            (".distrokit", "kept for"),
            (".distrokit-partial/a", "kept for"),
            (".distrokit/a.json.damaged", "kept for"),
            (".distrokit/a.json/.distrokit/b.json", "kept for"),
        ] {
            let refusal = refusal_of(file(path, 1, "m")).unwrap();
            assert!(refusal.contains(cause), "{path}: {refusal}");
        }
    }

    #[test]
    fn sizes_must_be_possible() {
        assert!(
            refusal_of(file("n", 2, "m"))
                .unwrap()
                .contains("another size")
        );
        assert!(
            refusal_of(file("n", u64::MAX, "n"))
                .unwrap()
                .contains("too large")
        );
    }

    #[test]
    fn an_index_must_be_one_of_the_files() {
        let mut with_index = Manifest::new();
        with_index.root_indexes.push("notes".parse().unwrap());
        let mut with_marker = Manifest::new();
        with_marker
            .markers
            .push(Marker::new("notes".parse().unwrap()));

        for manifest in [with_index, with_marker] {
            assert_eq!(check(&manifest).unwrap_err().path.as_str(), "notes");
        }
    }

    #[test]
    fn a_record_that_gives_a_bundle_which_cannot_be_imported_is_not_exported() {
        let folder = tempfile::tempdir().unwrap();
        let tree = folder.path().join("tree");
        let record = json!({
            "version": 1, "owner": "demo", "folder": ".", "committed": 1,
            "files": [file("a", 1, "x"), file("b", 7, "x")],
        });
        fs::create_dir_all(tree.join(".distrokit")).unwrap();
        fs::write(tree.join(".distrokit/demo.json"), record.to_string()).unwrap();
        for name in ["a", "b"] {
            fs::write(tree.join(name), "x").unwrap();
        }
        let bundle = folder.path().join("bundle.tar");
        let client = Client::new(ClientOptions::default()).unwrap();

        let error = crate::export(&tree, &bundle, &ExportOptions::default(), &client).unwrap_err();

        assert!(
            matches!(&error, Error::Damaged { path, .. } if path.as_str() == "b"),
            "{error}"
        );
        assert!(!bundle.exists());
    }
}
