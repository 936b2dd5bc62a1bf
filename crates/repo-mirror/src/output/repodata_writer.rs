//! Writes new RPM indexes, and a `repomd.xml` for them.

use std::{fs, io::Write};

use artifact_transfer::{Client, Expected, Item, Source};
use artifact_types::RelativePath;
use flate2::{Compression, write::GzEncoder};
use rpm_md::{FileRecord, IndexKind, Repomd, RepomdEntry, repomd_xml};

use super::{layout::Layout, options::Stamp, package_files::stored_path};
use crate::{
    Error,
    error::Within,
    upstream::{Origin, Repodata, file_name_of},
};

pub(super) const SIGNATURE_PATH: &str = "repodata/repomd.xml.asc";

const GZIP_LEVEL: u32 = 4;

/// Compresses primary, filelists or other as its packages are written.
pub(crate) struct IndexWriter {
    kind: IndexKind,
    encoder: GzEncoder<Vec<u8>>,
    closing_tag: String,
}

impl IndexWriter {
    /// The opening tag states the number of packages, so that must be known at the start.
    pub(crate) fn new(kind: IndexKind, package_count: usize) -> Result<Self, Error> {
        let (opening, closing_tag) = kind.frame(package_count);
        let mut writer = Self {
            kind,
            encoder: GzEncoder::new(Vec::new(), Compression::new(GZIP_LEVEL)),
            closing_tag,
        };
        writer.write(opening.as_bytes())?;
        Ok(writer)
    }

    pub(crate) fn write(&mut self, xml: &[u8]) -> Result<(), Error> {
        self.encoder.write_all(xml).within(self.kind.name())
    }

    fn finish(mut self) -> std::io::Result<Vec<u8>> {
        self.encoder.write_all(self.closing_tag.as_bytes())?;
        self.encoder.finish()
    }
}

/// Collects the indexes of a new `repomd.xml`.
pub(crate) struct RepodataWriter<'a> {
    entries: Vec<RepomdEntry>,
    layout: &'a mut Layout,
    client: &'a Client,
}

impl<'a> RepodataWriter<'a> {
    pub(crate) fn new(layout: &'a mut Layout, client: &'a Client) -> Self {
        Self {
            entries: Vec::new(),
            layout,
            client,
        }
    }

    /// Takes over an index that does not list packages, such as comps or modules, as it is stored.
    pub(crate) fn carry_over(
        &mut self,
        record: &FileRecord,
        repodata: &Repodata,
        origin: &Origin,
    ) -> Result<(), Error> {
        let path = stored_path(record, "repodata")?;
        let source = Source::file(path.as_str(), repodata.open(origin, record)?);
        self.add(&record.kind, path.file_name(), source)
    }

    /// Adds an index of the type `kind` that does not list packages.
    pub(crate) fn add_text(&mut self, kind: &str, text: &str) -> Result<(), Error> {
        let name = file_name_of(kind);
        // yum and dnf 4 take the type `group` to be uncompressed.
        if kind == "group" {
            return self.add(kind, &name, Source::bytes(&name, text));
        }

        let mut encoder = GzEncoder::new(Vec::new(), Compression::new(GZIP_LEVEL));
        encoder.write_all(text.as_bytes()).within(&name)?;
        let bytes = encoder.finish().within(&name)?;
        self.add(kind, &format!("{name}.gz"), Source::bytes(&name, bytes))
    }

    /// The time of the folder's `repomd.xml`, if that lists just the indexes that have been added.
    pub(super) fn time_if_unchanged(&self) -> Option<i64> {
        let earlier = fs::read_to_string(self.layout.root.join(Repomd::PATH)).ok()?;
        let (_, rest) = earlier.split_once("<revision>")?;
        let time = rest.split('<').next()?.parse().ok()?;

        if repomd_xml(&self.entries, time) != earlier {
            return None;
        }
        Some(time)
    }

    pub(crate) fn add_index(&mut self, index: IndexWriter) -> Result<(), Error> {
        let kind = index.kind.name();
        let name = format!("{kind}.xml.gz");
        let bytes = index.finish().within(kind)?;
        self.add(kind, &name, Source::bytes(&name, bytes))
    }

    /// The stored name starts with the checksum, so that a new index never takes the place of one
    /// that a client is about to ask for.
    fn add(&mut self, kind: &str, name: &str, source: Source) -> Result<(), Error> {
        let measured = self.client.measure(&source, &Expected::default())?;
        let prefix = format!("{}-", measured.checksum.hex());
        let href = format!("repodata/{prefix}{}", name.trim_start_matches(&prefix));

        let expected = Expected::new(Some(measured.size), Some(measured.checksum.clone()));
        self.layout
            .add_named_index(Item::new(href.parse().within(name)?, source, expected))?;
        self.entries.push(RepomdEntry {
            kind: kind.to_owned(),
            href,
            size: measured.size,
            checksum: measured.checksum,
        });
        Ok(())
    }

    /// Adds a `repomd.xml` that states `time`, and its signature if `stamp` has a key.
    pub(crate) fn finish(mut self, time: i64, stamp: &Stamp) -> Result<(), Error> {
        let repomd = repomd_xml(&self.entries, time);

        // The signature of an earlier run would contradict an unsigned `repomd.xml`.
        self.layout
            .supersede(&RelativePath::root(), &[SIGNATURE_PATH]);
        if let Some(key) = &stamp.key {
            let signature = key
                .sign_detached(repomd.as_bytes(), stamp.time)
                .within(Repomd::PATH)?;
            self.add_root_file(SIGNATURE_PATH, signature)?;
        }
        self.add_root_file(Repomd::PATH, repomd)
    }

    fn add_root_file(&mut self, path: &str, text: String) -> Result<(), Error> {
        let path = path.parse().within(path)?;
        self.layout
            .add_root_index(Item::from_bytes(path, text.into_bytes()))
    }
}

/// The prefix also catches other forms of an index, such as `primary_db` and `filelists_zck`.
pub(crate) fn lists_packages(record: &FileRecord) -> bool {
    record.kind == "prestodelta"
        || IndexKind::ALL
            .iter()
            .any(|kind| record.kind.starts_with(kind.name()))
}
