//! Keeps pruning away from a pool that a suite without a ledger may still need.
//!
//! Suites of one archive share their packages. A file is pruned once no ledger in the folder lists
//! it, which is safe only while every suite there has its ledger.

use std::path::Path;

use walkdir::{DirEntry, WalkDir};

use super::ledger::{self, Ledger};
use crate::{Error, error::Within};

/// Fails if a folder below `root` has the root files of a suite, and none of `ledgers` lists one of
/// them.
pub(super) fn check_all_suites_recorded(root: &Path, ledgers: &[&Ledger]) -> Result<(), Error> {
    const ROOT_FILES: [&str; 2] = ["InRelease", "Release"];

    for entry in WalkDir::new(root).into_iter().filter_entry(may_hold_suites) {
        let folder = entry.within(root.display())?.into_path();
        let root_files = ROOT_FILES.map(|name| folder.join(name));
        if !root_files.iter().any(|path| path.exists()) {
            continue;
        }

        let is_recorded = root_files.iter().any(|path| {
            let relative = path.strip_prefix(root).unwrap_or(path).to_string_lossy();
            ledgers
                .iter()
                .any(|ledger| ledger.files.contains_key(&*relative))
        });
        if !is_recorded {
            return Err(Error::invalid(
                folder.display(),
                format_args!(
                    "this suite has no record in {}, so pruning could delete packages that it \
                     needs; restore the record, clone the suite once without pruning, or remove \
                     the suite",
                    root.join(ledger::FOLDER).display()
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
    let is_other_mirror = entry.path().join(ledger::FOLDER).exists();
    !(holds_index || holds_only_data || is_other_mirror)
}
