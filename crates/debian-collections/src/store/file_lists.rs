//! The paths that each binary package installs, which `Contents` lists.
//!
//! A package is unpacked when it is first published, and its list is then kept in the database.

use std::{collections::HashMap, fs::File, io::BufReader, ops::ControlFlow};

use artifact_types::Checksum;
use rayon::prelude::*;

use super::{Store, files::Files};
use crate::{Error, Item, error::About};

const MAX_UNPACKED_SIZE: u64 = 256 << 30;

/// The file lists of some packages.
#[derive(Default)]
pub(crate) struct FileLists {
    /// One path a line, by the checksum of the package.
    pub(crate) paths: HashMap<Checksum, String>,
    /// Why a package has no list.
    pub(crate) warnings: Vec<String>,
}

impl Store {
    /// Returns the lists of binary packages. With `save`, new ones are kept for the next call.
    pub(crate) fn file_lists(&self, packages: &[&Item], save: bool) -> Result<FileLists, Error> {
        let mut lists = FileLists::default();
        let mut unlisted = HashMap::new();
        self.database.reading(|| {
            for &item in packages {
                let Some(file) = item.files.first() else {
                    continue;
                };
                if let Some(paths) = self.saved_file_list(&file.checksum)? {
                    lists.paths.insert(file.checksum.clone(), paths);
                } else {
                    unlisted.insert(&file.checksum, item);
                }
            }
            Ok(())
        })?;

        let new_lists = read_lists(&self.files, &unlisted, &mut lists.warnings);
        if save && !new_lists.is_empty() {
            // A user who may only read the store can still publish.
            let _ = self.save_file_lists(&new_lists);
        }
        lists.paths.extend(new_lists);
        Ok(lists)
    }

    fn saved_file_list(&self, checksum: &Checksum) -> Result<Option<String>, Error> {
        let sql = "SELECT paths FROM file_lists WHERE sha256 = ?";
        let mut found = self
            .database
            .query(sql, [checksum.hex()], |row| row.get(0))?;
        Ok(found.pop())
    }

    fn save_file_lists(&self, lists: &HashMap<Checksum, String>) -> Result<(), Error> {
        let transaction = self.database.begin_write()?;
        for (checksum, paths) in lists {
            let sql = "INSERT OR IGNORE INTO file_lists VALUES (?, ?)";
            self.database.execute(sql, (checksum.hex(), paths))?;
        }
        transaction.commit()
    }
}

/// Unpacks packages side by side. One that cannot be unpacked gets a warning and no list.
fn read_lists(
    files: &Files,
    packages: &HashMap<&Checksum, &Item>,
    warnings: &mut Vec<String>,
) -> HashMap<Checksum, String> {
    let outcomes: Vec<_> = packages
        .par_iter()
        .map(|(&checksum, _)| (checksum, read_paths(files, checksum)))
        .collect();

    let mut lists = HashMap::new();
    for (checksum, outcome) in outcomes {
        match outcome {
            Ok(paths) => {
                lists.insert(checksum.clone(), paths);
            }
            Err(error) => {
                let name = packages[checksum].full_name();
                warnings.push(format!("Contents lacks {name}: {error}"));
            }
        }
    }
    warnings.sort();
    lists
}

fn read_paths(files: &Files, checksum: &Checksum) -> Result<String, Error> {
    // The list of a damaged file would outlive its repair.
    files.verify(checksum)?;
    let path = files.path(checksum);
    let package = BufReader::new(File::open(&path).about(&path)?);

    let mut paths = String::new();
    let listed = apt_format::read_data(package, |data| {
        config_input::walk_tar::<()>(data, MAX_UNPACKED_SIZE, |member| {
            let bytes = member.path_bytes();
            let name = String::from_utf8_lossy(&bytes);
            if !member.header().entry_type().is_dir() && !name.contains('\n') {
                paths.push_str(name.trim_start_matches("./").trim_start_matches('/'));
                paths.push('\n');
            }
            Ok(ControlFlow::Continue(()))
        })
    });
    listed.about(&path)?;
    Ok(paths)
}
