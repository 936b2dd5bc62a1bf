//! Turns `rpms.json` into files of the plan, and frees it on the way.
//!
//! Half a million packages take about as much memory in the metadata as in a plan, and both at once
//! would double the peak. So the list is written out first, and then taken apart.

use std::{
    collections::HashSet,
    fs::File,
    io::{BufWriter, Write},
    mem,
};

use artifact_types::RelativePath;
use productmd_model::{
    Compose, Document, DocumentKind, OutputVersion, RpmCategory, Rpms, Target, WriteError,
};

use crate::{
    discovery::{DiscoveryOptions, Inventory},
    error::Error,
    loaded::{LoadedCompose, ReadFrom},
    locate::Locator,
};

const CHUNK_SIZE: usize = 4096;

/// What becomes of `rpms.json` while the plan is made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PackageList {
    /// It stays in memory.
    Kept,
    /// It waits in a temporary file.
    Written,
    /// No metadata will be written.
    Dropped,
}

impl LoadedCompose {
    /// Tells whether each package can be located without a look at the others.
    pub(super) fn can_drain_packages(&self) -> bool {
        let Some(rpms) = &self.compose.rpms else {
            return false;
        };
        let mut locations = rpms.iter().map(|(_, _, rpm)| &rpm.location);
        locations
            .all(|location| !location.is_remote() || !matches!(location.target(), Target::Oci(_)))
    }

    pub(super) fn write_package_list(&self) -> Result<File, Error> {
        let file = self.client.temporary_file()?;

        let write = || -> Result<(), WriteError> {
            let mut writer = BufWriter::with_capacity(256 << 10, &file);
            if let Some(rpms) = &self.compose.rpms {
                rpms.write(OutputVersion::V1_2, &mut writer)?;
            }
            Ok(writer.flush()?)
        };
        match write() {
            Ok(()) => Ok(file),
            Err(cause) => Err(Error::Metadata {
                path: DocumentKind::Rpms.to_string(),
                cause,
            }),
        }
    }

    /// Moves the packages into an inventory. One of each folder stays in the metadata, so that it
    /// still tells which variants, arches and repositories have any.
    pub(super) fn drain_packages(&mut self, options: &DiscoveryOptions) -> Inventory {
        let mut inventory = Inventory::default();
        let Some(mut rpms) = self.compose.rpms.take() else {
            return inventory;
        };
        let locator = Locator::without_registry(self, ReadFrom::Urls);

        for (variant, by_arch) in &mut rpms.entries {
            for (arch, list) in by_arch {
                let mut all = mem::take(list);
                let mut folders: HashSet<(RelativePath, RpmCategory)> = HashSet::new();

                // From the end, so that the list can give its memory back as it shrinks.
                all.reverse();
                while !all.is_empty() {
                    let mut chunk = Rpms::new(rpms.compose.clone());
                    for rpm in all.drain(all.len().saturating_sub(CHUNK_SIZE)..).rev() {
                        if folders.insert((rpm.location.local_path().parent(), rpm.category)) {
                            list.push(rpm.clone());
                        }
                        chunk.add(variant, arch, rpm);
                    }
                    all.shrink_to_fit();

                    let mut part = Compose::default();
                    part.rpms = Some(chunk);
                    for artifact in part.artifacts() {
                        inventory.add_location(&locator, &artifact, options);
                    }
                }
            }
        }

        self.compose.rpms = Some(rpms);
        inventory
    }
}
