//! The repodata of a folder of RPMs.

use std::{
    fs::File,
    io::{BufReader, Write},
    path::Path,
    sync::{Mutex, PoisonError},
};

use artifact_transfer::{Client, Expected, Source, parallel_map};
use artifact_types::RelativePath;
use repo_spec::Uri;
use rpm_md::{IndexKind, Repomd};
use rpmrepo_metadata::{
    Checksum, FilelistsXml, MetadataError, OtherXml, Package, PackageOptions, PackageSource,
    PrimaryXml, utils::create_xml_writer,
};

use crate::{
    Error, Stamp, cores,
    error::Within,
    output::{Layout, RepodataWriter, gzip},
    upstream::{Origin, Repodata},
};

/// How many packages are held as plain XML at once.
const BATCH: usize = 512;

pub(super) fn index(
    folder: &Path,
    paths: &[RelativePath],
    stamp: &Stamp,
    client: &Client,
    layout: &mut Layout,
) -> Result<(), Error> {
    let packers = IndexKind::ALL.map(|kind| (kind, Mutex::new(gzip())));
    let append = |text_of: &(dyn Fn(IndexKind) -> Vec<u8> + Sync)| {
        let pack = |(kind, packer): &(IndexKind, Mutex<flate2::write::GzEncoder<Vec<u8>>>)| {
            packer
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .write_all(&text_of(*kind))
                .within(kind.name())
        };
        parallel_map(&packers, cores(), pack)
            .into_iter()
            .collect::<Result<(), Error>>()
    };
    append(&|kind| kind.frame(paths.len()).0.into_bytes())?;
    for batch in paths.chunks(BATCH) {
        let describe =
            |path: &RelativePath| elements(&read_package(folder, path, client)?).within(path);
        let described = parallel_map(batch, cores(), describe)
            .into_iter()
            .collect::<Result<Vec<_>, Error>>()?;
        append(&|kind| {
            described
                .iter()
                .map(|own| &own[kind as usize][..])
                .collect::<Vec<_>>()
                .join(&b'\n')
        })?;
    }
    append(&|kind| kind.frame(paths.len()).1.into_bytes())?;
    let (mut writer, origin) = (
        RepodataWriter::default(),
        Origin::new(&Uri::Folder(folder.to_owned()), client, None),
    );
    if folder.join(Repomd::PATH).exists()
        && let Err(error) = Repodata::read_root(&origin, None)
            .and_then(|old| writer.carry(&old, &origin, client, layout))
    {
        client.warn(format_args!(
            "{error}; the old repodata's groups and errata may be left out"
        ));
    }
    for (kind, packer) in packers {
        let packed = packer
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .finish()
            .within(kind.name())?;
        writer.add(
            kind.name(),
            &format!("{}.xml.gz", kind.name()),
            packed,
            layout,
        )?;
    }
    writer.finish(stamp.time, stamp, layout)
}

fn read_package(folder: &Path, path: &RelativePath, client: &Client) -> Result<Package, Error> {
    let place = path.under(folder);
    let file = File::open(&place).within(place.display())?;
    let header = rpm::PackageMetadata::parse(&mut BufReader::new(&file))
        .within(format_args!("{}: not a readable .rpm", place.display()))?;
    let measured = client.measure(&Source::file(path.as_str(), file), &Expected::default())?;
    let source = PackageSource {
        checksum: Some(Checksum::Sha256(measured.checksum.hex())),
        size_package: Some(measured.size),
        // The time of the file would make the index differ from one copy of the folder to the next.
        time_file: header.get_build_time().unwrap_or(0),
        location_href: path.to_string(),
        location_base: None,
    };
    Package::from_package_metadata(&header, source, PackageOptions::default())
        .within(place.display())
}

/// The package's element in each of [`IndexKind::ALL`].
fn elements(package: &Package) -> Result<[Vec<u8>; 3], MetadataError> {
    let [mut primary, mut filelists, mut other] = [const { Vec::new() }; 3];
    PrimaryXml::new_writer(create_xml_writer(&mut primary)).write_package(package)?;
    FilelistsXml::new_writer(create_xml_writer(&mut filelists)).write_package(package)?;
    OtherXml::new_writer(create_xml_writer(&mut other)).write_package(package)?;
    Ok([primary, filelists, other])
}
