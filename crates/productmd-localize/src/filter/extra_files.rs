//! Looks into the bundles of `extra_files.json`, each of which stands for several files.

use std::collections::BTreeSet;

use artifact_types::RelativePath;
use productmd_model::{ExtraFiles, FileEntry, Location};

use crate::error::Error;

/// Returns the paths of the extra files, and of the files in their bundles.
pub(super) fn listed_paths(files: &ExtraFiles) -> BTreeSet<RelativePath> {
    let mut paths = BTreeSet::new();
    for (_, _, file) in files.iter() {
        let path = file.location.local_path();
        for entry in file.location.contents() {
            paths.insert(path.join(&entry.file));
        }
        paths.insert(path.clone());
    }
    paths
}

/// Keeps those files of each bundle whose path `keep` accepts.
pub(crate) fn retain_in_bundles(
    files: &mut ExtraFiles,
    keep: impl Fn(&RelativePath) -> bool,
) -> Result<(), Error> {
    let kept_entries = |bundle: &Location| -> Vec<FileEntry> {
        let entries = bundle.contents().iter();
        entries
            .filter(|entry| keep(&bundle.local_path().join(&entry.file)))
            .cloned()
            .collect()
    };

    // A bundle without contents would be taken for a single file, so it goes as a whole.
    files.retain(|_, _, file| {
        file.location.contents().is_empty() || !kept_entries(&file.location).is_empty()
    });

    for (_, _, file) in files.iter_mut() {
        if !file.location.contents().is_empty() {
            let entries = kept_entries(&file.location);
            file.location = file.location.clone().with_contents(entries)?;
        }
    }
    Ok(())
}
