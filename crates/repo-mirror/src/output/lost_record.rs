//! Keeps pruning away from a pool that a suite without a record may still need.
//!
//! Suites of one archive share their packages. A file is pruned once no record in the folder lists
//! it, which is safe only while every suite there has its record.

use std::path::Path;

use artifact_transfer::{RECORD_FOLDER, RelativePath};
use walkdir::{DirEntry, WalkDir};

use super::old_ledger;
use crate::{Error, error::Within};

/// Fails if a folder below `root` has the root files of a suite, and none of them `is_recorded`.
pub(super) fn check_all_suites_recorded(
    root: &Path,
    is_recorded: impl Fn(&RelativePath) -> bool,
) -> Result<(), Error> {
    const ROOT_FILES: [&str; 2] = ["InRelease", "Release"];

    for entry in WalkDir::new(root).into_iter().filter_entry(may_hold_suites) {
        let folder = entry.within(root.display())?.into_path();
        let root_files = ROOT_FILES.map(|name| folder.join(name));
        if !root_files.iter().any(|path| path.exists()) {
            continue;
        }

        let has_record = root_files.iter().any(|path| {
            let relative = path.strip_prefix(root).unwrap_or(path).to_string_lossy();
            relative.parse().is_ok_and(|path| is_recorded(&path))
        });
        if !has_record {
            return Err(Error::invalid(
                folder.display(),
                format_args!(
                    "this suite has no record in {}, so pruning could delete packages that it \
                     needs; restore the record, clone the suite once without pruning, or remove \
                     the suite",
                    root.join(RECORD_FOLDER).display()
                ),
            ));
        }
    }
    Ok(())
}

fn may_hold_suites(entry: &DirEntry) -> bool {
    if entry.depth() == 0 {
        return true;
    }
    if !entry.file_type().is_dir() {
        return false;
    }

    // The folder of each index has a small `Release` too, which is not that of a suite.
    let name = entry.file_name().to_string_lossy();
    let holds_index = name.starts_with("binary-") || name == "source";
    let holds_only_data = matches!(&*name, "pool" | "by-hash") || name.starts_with('.');
    let is_other_mirror = [RECORD_FOLDER, old_ledger::FOLDER]
        .iter()
        .any(|folder| entry.path().join(folder).exists());
    !(holds_index || holds_only_data || is_other_mirror)
}
