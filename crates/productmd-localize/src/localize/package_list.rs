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

use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;
use productmd_model::{
    Document, DocumentKind, OutputVersion, Rpm, RpmCategory, Target, WriteError,
};

use crate::{
    cause::Cause,
    checksums::expected_of,
    discovery::{DiscoveryOptions, Inventory},
    error::Error,
    loaded::LoadedCompose,
    report::Failure,
};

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
        let mut texts = Vec::new();
        if let Some(rpms) = &mut self.compose.rpms {
            for by_arch in rpms.entries.values_mut() {
                texts.extend(by_arch.values_mut().map(pack));
            }
        }

        let mut inventory = Inventory::default();
        for text in texts {
            for line in text.lines() {
                match self.unpack(line) {
                    Ok(item) => inventory.add_listed(item, options),
                    Err(cause) => {
                        let path = line.split('\t').next().unwrap_or_default();
                        inventory.failures.push(Failure::new(path, cause));
                    }
                }
            }
        }
        inventory
    }

    fn unpack(&self, line: &str) -> Result<Item, Cause> {
        let mut fields = line.splitn(4, '\t');
        let mut next_field = || fields.next().unwrap_or_default();

        let path: RelativePath = next_field().parse()?;
        let size = next_field().parse().ok();
        let checksum = next_field().parse().ok();
        let expected = Expected::new(size, checksum);

        let item = match next_field() {
            "" => self.root.item(path.as_str(), path.clone(), expected)?,
            reference if reference.starts_with("./") => {
                self.root.item(reference, path, expected)?
            }
            url => Item::new(path, Source::url(url), expected),
        };
        Ok(item)
    }
}

/// Empties `list` but for a sample of each folder, and returns a line for each package: its path,
/// size, checksum and source, with tabs between them. No path or URL holds a tab.
///
/// A path that stayed where it was parsed would lie between the names that are freed, and keep the
/// allocator from using that memory again.
fn pack(list: &mut Vec<Rpm>) -> String {
    let mut text = String::new();
    let mut folders: HashSet<(RelativePath, RpmCategory)> = HashSet::new();

    for rpm in mem::take(list) {
        let location = &rpm.location;
        let path = location.local_path();
        let expected = expected_of(location);

        let size = text_or_nothing(expected.size);
        let checksum = text_or_nothing(expected.checksum);
        let source = match location.target() {
            Target::Relative(reference) if *reference == *path => String::new(),
            Target::Relative(reference) => format!("./{reference}"),
            _ => location.url().into_owned(),
        };
        text += &format!("{path}\t{size}\t{checksum}\t{source}\n");

        if folders.insert((path.parent(), rpm.category)) {
            list.push(rpm);
        }
    }
    text
}

fn text_or_nothing(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
