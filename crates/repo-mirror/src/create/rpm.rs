//! The repodata of a folder of RPMs.

use std::{
    fs::File,
    io::BufReader,
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Client, Expected, Measured, Source};
use artifact_types::RelativePath;
use rayon::prelude::*;
use repo_spec::Uri;
use rpm_md::{IndexKind, Repomd};
use rpmrepo_metadata::{
    Checksum, FilelistsXml, MetadataError, OtherXml, Package, PackageOptions, PackageSource,
    PrimaryXml, utils::create_xml_writer,
};

use super::{
    folder_indexes::{self, FolderIndex},
    rpm_integrity::RpmFile,
};
use crate::{
    Error, Stamp,
    error::Within,
    output::{IndexWriter, Layout, RepodataWriter, lists_packages},
    upstream::{Origin, Repodata},
};

/// How many packages are held as plain XML at once.
const BATCH_SIZE: usize = 512;

/// The XML that describes one package in each of the three indexes.
#[derive(Default)]
struct Elements {
    primary: Vec<u8>,
    filelists: Vec<u8>,
    other: Vec<u8>,
}

/// An index in the making. The lock lets the three be compressed on three threads.
struct SharedIndex {
    kind: IndexKind,
    writer: Mutex<IndexWriter>,
}

pub(super) fn index(
    folder: &Path,
    paths: &[RelativePath],
    stamp: &Stamp,
    client: &Client,
    layout: &mut Layout,
) -> Result<(), Error> {
    let beside_packages = folder_indexes::find(folder)?;
    let indexes = describe_packages(folder, paths, stamp.key.is_some(), client, layout)?;

    let mut writer = RepodataWriter::new(layout, client);
    let has_carried_over = carry_over_old_indexes(folder, &beside_packages, &mut writer, client);
    for index in &beside_packages {
        writer.add_text(index.kind, &index.text)?;
    }
    for index in indexes {
        let index = index
            .writer
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        writer.add_index(index)?;
    }
    writer.finish(stamp.time, stamp)?;

    // The folder may hold the only copy of groups and errata, which the record lists like any
    // index.
    layout.disowns_earlier_files = !has_carried_over;
    Ok(())
}

/// Keeps the groups and errata that the old `repomd.xml` lists, unless there are `newer` ones.
/// Returns whether all of them are known to be kept.
fn carry_over_old_indexes(
    folder: &Path,
    newer: &[FolderIndex],
    writer: &mut RepodataWriter<'_>,
    client: &Client,
) -> bool {
    if !folder.join(Repomd::PATH).exists() {
        return false;
    }

    let origin = Origin::new(&Uri::Folder(folder.to_owned()), client);
    let outcome = carry_over(&origin, newer, writer);
    if let Err(error) = &outcome {
        client.warn(format_args!(
            "{error}; the old repodata's groups and errata may be left out, and its files stay in \
             repodata/"
        ));
    }
    outcome.is_ok()
}

fn carry_over(
    origin: &Origin,
    newer: &[FolderIndex],
    writer: &mut RepodataWriter<'_>,
) -> Result<(), Error> {
    let old = Repodata::read_root(origin, None)?;

    for record in &old.repomd.files {
        // The prefix also catches other forms, such as `group_gz`.
        let is_replaced = newer
            .iter()
            .any(|index| record.kind.starts_with(index.kind));
        if !is_replaced && !lists_packages(record) {
            writer.carry_over(record, &old, origin)?;
        }
    }
    Ok(())
}

fn describe_packages(
    folder: &Path,
    paths: &[RelativePath],
    will_sign: bool,
    client: &Client,
    layout: &mut Layout,
) -> Result<Vec<SharedIndex>, Error> {
    let mut indexes = Vec::new();
    for kind in IndexKind::ALL {
        let writer = Mutex::new(IndexWriter::new(kind, paths.len())?);
        indexes.push(SharedIndex { kind, writer });
    }

    for batch in paths.chunks(BATCH_SIZE) {
        let outcomes: Vec<_> = batch
            .par_iter()
            .map(|path| describe_package(folder, path, will_sign, client))
            .collect();

        let mut described = Vec::new();
        for (path, outcome) in batch.iter().zip(outcomes) {
            let package = outcome?;
            described.push(package.elements);
            layout.list(path.clone(), package.measured);
        }

        // The three indexes are compressed side by side.
        let appended: Vec<_> = indexes
            .par_iter()
            .map(|index| index.append(&described))
            .collect();
        for outcome in appended {
            outcome?;
        }
    }
    Ok(indexes)
}

/// One package as the indexes and the record list it.
struct Described {
    elements: Elements,
    measured: Measured,
}

fn describe_package(
    folder: &Path,
    path: &RelativePath,
    will_sign: bool,
    client: &Client,
) -> Result<Described, Error> {
    client.check_cancelled()?;

    let full_path = path.under(folder);
    let rpm = open_rpm(&full_path)?;
    rpm.check_is_whole()?;
    if will_sign {
        rpm.check_digests(client)?;
    }

    let content = Source::part(path.as_str(), Arc::clone(&rpm.file), 0..rpm.size);
    let measured = client.measure(&content, &Expected::default())?;
    let source = PackageSource {
        checksum: Some(Checksum::Sha256(measured.checksum.hex())),
        size_package: Some(measured.size),
        // The time of the file would make the index differ from one copy of the folder to the next.
        time_file: rpm.headers.get_build_time().unwrap_or(0),
        location_href: path.to_string(),
        location_base: None,
    };
    let package = Package::from_package_metadata(&rpm.headers, source, PackageOptions::default())
        .within(full_path.display())?;
    Ok(Described {
        elements: Elements::of(&package).within(path)?,
        measured,
    })
}

fn open_rpm(path: &Path) -> Result<RpmFile<'_>, Error> {
    let unreadable = format!("{}: not a readable .rpm", path.display());

    // The parser allocates whatever size a header states.
    match rpm_md::check_header_sizes(path) {
        Err(rpm_md::Error::Package { cause, .. }) => return Err(Error::invalid(unreadable, cause)),
        outcome => outcome.within(&unreadable)?,
    }

    let file = File::open(path).within(path.display())?;
    let size = file.metadata().within(path.display())?.len();
    let headers = rpm::PackageMetadata::parse(&mut BufReader::new(&file)).within(unreadable)?;
    Ok(RpmFile {
        path,
        file: Arc::new(file),
        size,
        headers,
    })
}

impl Elements {
    fn of(package: &Package) -> Result<Self, MetadataError> {
        let mut elements = Self::default();
        PrimaryXml::new_writer(create_xml_writer(&mut elements.primary)).write_package(package)?;
        FilelistsXml::new_writer(create_xml_writer(&mut elements.filelists))
            .write_package(package)?;
        OtherXml::new_writer(create_xml_writer(&mut elements.other)).write_package(package)?;
        Ok(elements)
    }

    fn for_index(&self, kind: IndexKind) -> &[u8] {
        match kind {
            IndexKind::Primary => &self.primary,
            IndexKind::Filelists => &self.filelists,
            IndexKind::Other => &self.other,
        }
    }
}

impl SharedIndex {
    fn append(&self, batch: &[Elements]) -> Result<(), Error> {
        let elements: Vec<&[u8]> = batch
            .iter()
            .map(|package| package.for_index(self.kind))
            .collect();
        let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer.write(&elements.join(&b'\n'))
    }
}
