//! Plans the files of an RPM mirror.
//!
//! A whole mirror copies `repomd.xml` with its signature and all that it lists. A subset gets new
//! indexes made of upstream's `<package>` elements.

use std::collections::HashMap;

use artifact_transfer::Item;
use artifact_types::{RelativePath, redact_url};
use rpm_md::{FileRecord, IndexKind, Package};

use super::{
    layout::Layout,
    options::Stamp,
    package_files::{files_of, path_inside_repository, stored_path},
    repodata_writer::{IndexWriter, RepodataWriter, SIGNATURE_PATH, lists_packages},
};
use crate::{
    Error,
    catalog::Entry,
    mirror::Mirror,
    upstream::{ERRATA_KIND, Repodata, Upstream, errata_for, expected_of},
};

/// The indexes without which dnf refuses a repository that lists them.
const NEEDED_BY_DNF: [&str; 4] = ["primary", "filelists", "modules", ERRATA_KIND];

/// Where the mirror stores each package, by the ID that the indexes know it by.
type StoredPaths<'a> = HashMap<&'a str, RelativePath>;

pub(super) struct RepodataPlan<'a> {
    pub(super) mirror: &'a Mirror,
    pub(super) upstream: &'a Upstream,
    pub(super) repodata: &'a Repodata,
    /// Whether the mirror has every package of upstream's indexes.
    pub(super) is_whole: bool,
}

impl RepodataPlan<'_> {
    /// Indexes that name files outside the repository would send the mirror's clients there.
    pub(super) fn keeps_indexes(&self) -> bool {
        let packages = self.repodata.packages.iter().map(|package| &package.file);
        let mut records = packages.chain(&self.repodata.repomd.files);
        self.is_whole && records.all(|record| path_inside_repository(record).is_some())
    }

    /// Adds the packages of `entries` and all indexes to `layout`.
    pub(super) fn fill(
        &self,
        entries: &[&Entry<'_>],
        stamp: &Stamp,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        let mut packages = Vec::new();
        let mut paths = StoredPaths::new();
        for entry in entries {
            let Some(package) = entry.as_rpm() else {
                continue;
            };
            packages.push(package);
            for item in files_of(self.upstream, entry)? {
                paths.insert(&package.id, item.path.clone());
                layout.add_file(item)?;
            }
        }

        if self.keeps_indexes() {
            return self.copy_indexes(layout);
        }
        if self.is_whole {
            self.mirror.client.warn(format_args!(
                "{} names files outside itself, so its mirror gets new indexes, without \
                 upstream's signature",
                self.upstream.repository.name
            ));
        }
        if stamp.key.is_some() {
            self.check_all_can_be_verified(&packages)?;
        }
        self.write_indexes(&packages, &paths, stamp, layout)
    }

    fn copy_indexes(&self, layout: &mut Layout) -> Result<(), Error> {
        for record in &self.repodata.repomd.files {
            let path = stored_path(record, "repodata")?;
            let source = self.repodata.index_source(&self.upstream.origin, record)?;
            let mut item = Item::new(path, source, expected_of(record));
            if !NEEDED_BY_DNF.contains(&record.kind.as_str()) {
                item = item.optional();
            }
            layout.add_named_index(item)?;
        }

        layout.supersede(&RelativePath::root(), &[SIGNATURE_PATH]);
        for file in &self.repodata.root_files {
            layout.add_root_index(Item::from_bytes(file.path.clone(), file.bytes.clone()))?;
        }
        Ok(())
    }

    /// A signature vouches for every file below it, so each must have been compared with a
    /// checksum.
    fn check_all_can_be_verified(&self, packages: &[&Package]) -> Result<(), Error> {
        let is_used = |record: &&FileRecord| {
            !lists_packages(record) || IndexKind::ALL.iter().any(|kind| record.kind == kind.name())
        };
        let indexes = self.repodata.repomd.files.iter().filter(is_used);

        for record in indexes.chain(packages.iter().map(|package| &package.file)) {
            if record.checksum.is_none() {
                return Err(Error::invalid(
                    &self.upstream.repository.name,
                    format_args!(
                        "its repodata has no checksum for {}, and what cannot be verified is not \
                         signed",
                        redact_url(&record.href)
                    ),
                ));
            }
        }
        Ok(())
    }

    fn write_indexes(
        &self,
        packages: &[&Package],
        paths: &StoredPaths<'_>,
        stamp: &Stamp,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        let origin = &self.upstream.origin;
        let mut writer = RepodataWriter::new(layout, &self.mirror.client);

        for record in &self.repodata.repomd.files {
            let is_rewritten = lists_packages(record) || record.kind.starts_with(ERRATA_KIND);
            // dnf refuses modular packages without their modules.
            if !is_rewritten
                && (record.kind == "modules" || self.repodata.is_served(origin, record)?)
            {
                writer.carry_over(record, self.repodata, origin)?;
            }
        }
        if let Some(errata) = errata_for(packages, self.repodata, origin)? {
            writer.add_text(ERRATA_KIND, &errata)?;
        }
        for kind in IndexKind::ALL {
            if self.repodata.serves(origin, kind)? {
                writer.add_index(self.filter_index(kind, paths)?)?;
            }
        }

        // With the same time, clients do not fetch unchanged indexes again after every run.
        let time = self.repodata.time().or_else(|| writer.time_if_unchanged());
        writer.finish(time.unwrap_or(stamp.time), stamp)
    }

    /// Copies the elements of the mirror's packages from one of upstream's indexes.
    fn filter_index(&self, kind: IndexKind, paths: &StoredPaths<'_>) -> Result<IndexWriter, Error> {
        let mut index = IndexWriter::new(kind, paths.len())?;

        // A package that upstream lists twice is written once, or the stated count would be wrong.
        let mut unwritten = paths.clone();
        self.repodata
            .visit_packages(&self.upstream.origin, kind, |mut element, package| {
                if let Some(path) = unwritten.remove(package.id.as_str()) {
                    element.relocate(path.as_str());
                    index.write(element.as_str().as_bytes())?;
                    index.write(b"\n")?;
                }
                Ok(())
            })?;
        Ok(index)
    }
}
