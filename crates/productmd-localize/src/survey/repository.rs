//! Follows the chain from `repomd.xml` to the indexes, and from the primary index to the packages.

use std::{error::Error, fs::File};

use artifact_transfer::{Expected, Item, Plan, Source};
use productmd_model::Location;
use rpm_md::{FileRecord, Repomd};

use super::{Folder, Found, Surveyor};
use crate::{
    Failure,
    locate::{expected_of, repeats_digest},
};

const SIGNATURE_FILES: [&str; 2] = ["repodata/repomd.xml.asc", "repodata/repomd.xml.key"];
const LARGEST_INDEX: u64 = 8 << 30;

pub(super) struct Repository {
    folder: Folder,
    repomd: Expected,
    /// Whether metadata calls it a repository. Otherwise it is a tree that may be one.
    is_declared: bool,
}

impl Repository {
    pub(super) fn declared(folder: Folder) -> Self {
        Self {
            folder,
            repomd: Expected::default(),
            is_declared: true,
        }
    }

    pub(super) fn possible(folder: Folder) -> Self {
        Self {
            is_declared: false,
            ..Self::declared(folder)
        }
    }

    /// Takes what a location says of `repomd.xml`.
    pub(super) fn expect(&mut self, location: &Location) {
        if self.repomd.checksum.is_none() && !repeats_digest(location) {
            self.repomd = expected_of(location);
            // Writers put 0 on folders that they did not measure.
            self.repomd.size = self.repomd.size.filter(|size| *size > 0);
        }
    }
}

impl Surveyor<'_> {
    pub(super) fn survey_repository(&self, repository: &Repository, listed: &Plan) -> Found {
        let (mut found, folder) = (Found::default(), &repository.folder);
        let Ok(path) = folder.path.resolve(Repomd::PATH) else {
            return found;
        };
        if self.excluded.contains(&path) {
            return found;
        }
        match self.read_index(folder, &path, repository.repomd.clone(), listed, &mut found) {
            Ok(Some((item, bytes))) => match Repomd::read(&bytes[..]) {
                Ok(repomd) => {
                    found.read.push(item);
                    self.follow(&repomd, folder, listed, &mut found);
                }
                Err(error) => found.failures.push(Failure::new(path, error)),
            },
            Ok(None) if repository.is_declared => {
                self.loaded.client.warn(format_args!(
                    "the repository {} has no {}",
                    folder.path,
                    Repomd::PATH
                ));
            }
            Ok(None) => {}
            Err(error) => found.failures.push(Failure::new(path, error)),
        }
        found
    }

    fn follow(&self, repomd: &Repomd, folder: &Folder, listed: &Plan, found: &mut Found) {
        found
            .named
            .extend(folder.sidecars(&SIGNATURE_FILES, listed));
        for record in &repomd.files {
            let index = match named_file(record, folder, listed) {
                Ok(index) => index,
                Err(failure) => {
                    found.failures.push(failure);
                    continue;
                }
            };
            if record.kind != "primary" {
                found.named.push(index);
            } else if let Err(error) = self.read_primary(&index, folder, listed, found) {
                found.failures.push(Failure::new(&index.path, error));
            }
        }
    }

    fn read_primary(
        &self,
        index: &Item,
        folder: &Folder,
        listed: &Plan,
        found: &mut Found,
    ) -> Result<(), Box<dyn Error>> {
        let file = self.open_index(index)?;
        let mut elsewhere = 0;
        for record in rpm_md::package_files(&file)? {
            match record? {
                record if record.base.is_some() || record.href.contains("://") => elsewhere += 1,
                record => match named_file(&record, folder, listed) {
                    Ok(package) => found.named.push(package),
                    Err(failure) => found.failures.push(failure),
                },
            }
        }
        if elsewhere > 0 {
            let path = &folder.path;
            self.loaded.client.warn(format_args!(
                "the repository {path} leaves {elsewhere} packages to another server"
            ));
        }
        let mut at_hand = index.clone();
        if index.source.as_path().is_none() {
            at_hand.source = Source::file(index.source.to_string(), file);
        }
        // Through `named` it is also held against what else is stated of it.
        found.named.push(index.clone());
        found.read.push(at_hand);
        Ok(())
    }

    fn open_index(&self, index: &Item) -> Result<File, artifact_transfer::Error> {
        let caches = self
            .caches
            .iter()
            .filter(|_| index.expected.checksum.is_some());
        let mut cached = caches.map(|tree| Source::path(index.path.under(tree)));
        cached
            .find_map(|source| self.loaded.client.open(&source, &index.expected).ok())
            .map_or_else(
                || {
                    let expected = if self.verify {
                        index.expected.clone()
                    } else {
                        Expected::default()
                    };
                    self.loaded
                        .client
                        .open(&index.source, &expected.document(LARGEST_INDEX))
                },
                Ok,
            )
    }
}

fn named_file(record: &FileRecord, folder: &Folder, listed: &Plan) -> Result<Item, Failure> {
    let path = folder
        .path
        .resolve(&record.href)
        .map_err(|error| Failure::new(&folder.path, format_args!("repodata: {error}")))?;
    let expected = Expected::new(record.size, record.checksum.clone());
    folder
        .file(&path, listed, expected)
        .map_err(|error| Failure::new(path, error))
}
