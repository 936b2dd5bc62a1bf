//! The files of an RPM mirror.

use std::{collections::HashMap, io::Write};

use artifact_transfer::{Client, Item};
use artifact_types::{Algorithm, Checksum, RelativePath};
use rpm_md::{FileRecord, IndexKind, Repomd, RepomdEntry, repomd_xml};

use super::{Layout, Stamp, gzip, layout::in_memory};
use crate::{
    Error, Mirror,
    catalog::{Detail, Entry},
    error::Within,
    upstream::{Origin, Repodata, Upstream, expected_of},
};

const SIGNATURE: &str = "repodata/repomd.xml.asc";

/// A file's own path, if that is inside the repository.
fn own_path(record: &FileRecord) -> Option<RelativePath> {
    record
        .href
        .parse()
        .ok()
        .filter(|_| record.base.is_none() && !record.href.contains("://"))
}

fn place_of(record: &FileRecord, folder: &str) -> Result<RelativePath, Error> {
    let name = record.href.rsplit('/').next().unwrap_or_default();
    own_path(record).map_or_else(
        || format!("{folder}/{name}").parse().within(&record.href),
        Ok,
    )
}

pub(super) fn package_file(upstream: &Upstream, record: &FileRecord) -> Result<Item, Error> {
    Ok(Item::new(
        place_of(record, "Packages")?,
        upstream.origin.source_of(record)?,
        expected_of(record),
    ))
}

fn index_file(repodata: &Repodata, origin: &Origin, record: &FileRecord) -> Result<Item, Error> {
    Ok(Item::new(
        place_of(record, "repodata")?,
        repodata.index_source(origin, record)?,
        expected_of(record),
    ))
}

pub(super) fn plan(
    mirror: &Mirror,
    upstream: &Upstream,
    repodata: &Repodata,
    entries: &[&Entry<'_>],
    stamp: &Stamp,
    layout: &mut Layout,
) -> Result<(), Error> {
    let (origin, mut places) = (&upstream.origin, HashMap::new());
    for package in entries.iter().filter_map(|entry| {
        if let Detail::Rpm(package) = entry.detail {
            Some(package)
        } else {
            None
        }
    }) {
        let item = package_file(upstream, &package.file)?;
        places.insert(package.id.as_str(), item.path.clone());
        layout.add_file(item)?;
    }
    let mut records = repodata
        .packages
        .iter()
        .map(|package| &package.file)
        .chain(&repodata.repomd.files);
    let is_whole =
        mirror.requirements.is_none() && records.all(|record| own_path(record).is_some());
    if mirror.requirements.is_none() && !is_whole {
        let name = &upstream.repository.name;
        mirror.client.warn(format_args!(
            "{name} names files outside itself, so its mirror gets new indexes, without upstream's signature"
        ));
    }
    if is_whole {
        repodata
            .repomd
            .files
            .iter()
            .try_for_each(|record| layout.add_index(index_file(repodata, origin, record)?))?;
        layout.supersede(&RelativePath::root(), &[SIGNATURE]);
        return repodata.root_files.iter().try_for_each(|(path, bytes)| {
            layout.add_index(in_memory(path.clone(), bytes.clone()))
        });
    }
    let mut writer = RepodataWriter::default();
    writer.carry(repodata, origin, &mirror.client, layout)?;
    for kind in IndexKind::ALL
        .into_iter()
        .filter(|kind| repodata.repomd.find(kind.name()).is_some())
    {
        let (mut left, mut packer, (head, tail)) =
            (places.clone(), gzip(), kind.frame(places.len()));
        let mut written = packer.write_all(head.as_bytes());
        repodata.each_package(origin, kind, |mut element, package| {
            if let Some(path) = left.remove(package.id.as_str()).filter(|_| written.is_ok()) {
                element.relocate(path.as_str());
                written = writeln!(packer, "{}", element.as_str());
            }
        })?;
        let packed = written
            .and_then(|()| packer.write_all(tail.as_bytes()))
            .and_then(|()| packer.finish())
            .within(kind.name())?;
        writer.add(
            kind.name(),
            &format!("{}.xml.gz", kind.name()),
            packed,
            layout,
        )?;
    }
    // With upstream's time, clients do not fetch unchanged indexes again after every run.
    writer.finish(repodata.time().unwrap_or(stamp.time), stamp, layout)
}

/// Collects the indexes of a new `repomd.xml`.
#[derive(Default)]
pub(crate) struct RepodataWriter(Vec<RepomdEntry>);

impl RepodataWriter {
    /// Takes over what does not list packages, such as comps, updateinfo and modules.
    pub(crate) fn carry(
        &mut self,
        repodata: &Repodata,
        origin: &Origin,
        client: &Client,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        let lists_packages = |kind: &str| {
            kind == "prestodelta"
                || IndexKind::ALL
                    .iter()
                    .any(|index| kind.starts_with(index.name()))
        };
        for record in repodata
            .repomd
            .files
            .iter()
            .filter(|record| !lists_packages(&record.kind))
        {
            let item = index_file(repodata, origin, record)?;
            self.add(
                &record.kind,
                item.path.file_name(),
                client.read(&item.source, &item.expected)?,
                layout,
            )?;
        }
        Ok(())
    }
    /// Its name starts with its checksum, so that it never takes the place of one that a client is about to ask for.
    pub(crate) fn add(
        &mut self,
        kind: &str,
        name: &str,
        bytes: Vec<u8>,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        let checksum = Checksum::of(Algorithm::Sha256, &bytes);
        let href = format!(
            "repodata/{}-{}",
            checksum.hex(),
            name.trim_start_matches(&format!("{}-", checksum.hex()))
        );
        let entry = RepomdEntry {
            kind: kind.to_owned(),
            size: bytes.len() as u64,
            checksum,
            href,
        };
        layout.add_file(in_memory(entry.href.parse().within(name)?, bytes))?;
        self.0.push(entry);
        Ok(())
    }

    pub(crate) fn finish(self, time: i64, stamp: &Stamp, layout: &mut Layout) -> Result<(), Error> {
        let repomd = repomd_xml(&self.0, time);
        let signature = stamp
            .key
            .as_ref()
            .map(|key| key.sign_detached(repomd.as_bytes(), stamp.time))
            .transpose()
            .within(Repomd::PATH)?;
        layout.supersede(&RelativePath::root(), &[SIGNATURE]);
        let mut files = signature
            .map(|text| (SIGNATURE, text))
            .into_iter()
            .chain([(Repomd::PATH, repomd)]);
        files.try_for_each(|(path, text)| {
            layout.add_index(in_memory(path.parse().within(path)?, text.into_bytes()))
        })
    }
}
