//! Rewrites the repodata of a repository of which only some packages are taken.

use std::{collections::HashSet, fs::File, io::Write};

use artifact_transfer::{Expected, Source};
use artifact_types::{Algorithm, Checksum, ErrorKind, RelativePath};
use flate2::{Compression, write::GzEncoder};
use rpm_md::{FileRecord, IndexKind, Repomd, RepomdEntry, package_elements, repomd_xml};

use super::Trim;
use crate::{cause::Cause, discovery::IndexRecord};

/// The packages that stay in a repository, by the ids that link its indexes.
struct Subset {
    ids: HashSet<String>,
    /// This is more than the number of ids if one file is listed under two paths.
    count: usize,
}

impl Trim<'_> {
    pub(super) fn adjust_repodata(&mut self, repomd: &IndexRecord) -> Result<(), Cause> {
        let packages = &repomd.packages;
        let has_package = packages.iter().any(|package| self.is_taken(&package.path));
        let is_taken =
            self.wanted.wants(&repomd.path) || (has_package && self.wanted.allows(&repomd.path));
        if !is_taken {
            return Ok(());
        }

        self.removed.remove(&repomd.path);
        self.take_unless_refused(&repomd.path.parent().resolve("repomd.xml.key")?);
        for index in &repomd.files {
            self.take_unless_refused(&index.path);
        }

        let lost = packages
            .iter()
            .filter(|package| self.is_lost(&package.path));
        let lost_count = lost.count();
        let lacks_index = repomd
            .files
            .iter()
            .any(|index| self.removed.contains(&index.path));
        if lost_count == 0 && !lacks_index {
            return Ok(());
        }

        self.rewrite_repodata(repomd, lost_count > 0)?;
        self.client.warn(format_args!(
            "{} is rewritten to name only what is taken; {lost_count} package(s) are left out",
            repomd.path
        ));
        Ok(())
    }

    fn rewrite_repodata(
        &mut self,
        repomd: &IndexRecord,
        has_lost_packages: bool,
    ) -> Result<(), Cause> {
        let folder = repomd.path.parent().parent();
        let original = Repomd::read(&repomd.bytes[..])?;
        let subset = match original.find("primary") {
            Some(primary) if has_lost_packages => Some(self.subset(&folder, primary)?),
            _ => None,
        };

        let mut entries = Vec::new();
        for record in &original.files {
            let path = folder.resolve(&record.href)?;
            let kind = IndexKind::ALL
                .into_iter()
                .find(|kind| kind.name() == record.kind);

            // There is no repository without a primary index.
            if record.kind == "primary" {
                self.removed.remove(&path);
            }
            if self.removed.contains(&path) {
                continue;
            }

            match (&subset, kind) {
                (Some(subset), Some(kind)) => {
                    entries.push(self.rewrite_index(&folder, &path, kind, subset)?)
                }
                _ if is_dispensable(&record.kind, has_lost_packages) => {
                    self.removed.insert(path);
                }
                _ => entries.push(self.entry_for(record, &path)?),
            }
        }

        let text = repomd_xml(&entries, newest_timestamp(&repomd.bytes));
        self.rewrite(&repomd.path, text.into_bytes());
        Ok(())
    }

    fn subset(&self, folder: &RelativePath, primary: &FileRecord) -> Result<Subset, Cause> {
        let mut ids = HashSet::new();
        let mut count = 0;

        let index = self.open(&folder.resolve(&primary.href)?)?;
        for element in package_elements(index)? {
            let package = element?.parse()?;
            if self.keeps_package(folder, &package.file) {
                ids.insert(package.id);
                count += 1;
            }
        }
        Ok(Subset { ids, count })
    }

    /// A package that is left to another server stays in the index.
    fn keeps_package(&self, folder: &RelativePath, file: &FileRecord) -> bool {
        let is_elsewhere = file.base.is_some() || file.href.contains("://");
        is_elsewhere
            || folder
                .resolve(&file.href)
                .is_ok_and(|path| !self.is_lost(&path))
    }

    fn rewrite_index(
        &mut self,
        folder: &RelativePath,
        path: &RelativePath,
        kind: IndexKind,
        subset: &Subset,
    ) -> Result<RepomdEntry, Cause> {
        let (opening, closing) = kind.frame(subset.count);
        let mut packed = GzEncoder::new(Vec::new(), Compression::fast());

        packed.write_all(opening.as_bytes())?;
        for element in package_elements(self.open(path)?)? {
            let element = element?;
            let package = element.parse()?;
            let is_kept = match kind {
                IndexKind::Primary => self.keeps_package(folder, &package.file),
                _ => subset.ids.contains(&package.id),
            };
            if is_kept {
                writeln!(packed, "{}", element.as_str())?;
            }
        }
        packed.write_all(closing.as_bytes())?;
        let bytes = packed.finish()?;

        let checksum = Checksum::of(Algorithm::Sha256, &bytes);
        let entry = RepomdEntry {
            kind: kind.name().to_owned(),
            href: format!("repodata/{}-{}.xml.gz", checksum.hex(), kind.name()),
            size: bytes.len() as u64,
            checksum,
        };
        self.removed.insert(path.clone());
        self.rewrite(&folder.resolve(&entry.href)?, bytes);
        Ok(entry)
    }

    fn entry_for(&self, record: &FileRecord, path: &RelativePath) -> Result<RepomdEntry, Cause> {
        // Old repodata states no sizes.
        let (size, checksum) = match (record.size, &record.checksum) {
            (Some(size), Some(checksum)) => (size, checksum.clone()),
            _ => {
                let file = Source::file(path.as_str(), self.open(path)?);
                let measured = self.client.measure(&file, &Expected::default())?;
                (measured.size, measured.checksum)
            }
        };

        Ok(RepomdEntry {
            kind: record.kind.clone(),
            href: record.href.clone(),
            size,
            checksum,
        })
    }

    /// Opens an index as the source has it, verified by what `repomd.xml` states.
    fn open(&self, path: &RelativePath) -> Result<File, Cause> {
        match self.inventory.plan.get(path) {
            Some(item) => Ok(self.client.open(&item.source, &item.expected)?),
            None => Err(Cause::new(
                ErrorKind::NotFound,
                format_args!("{path} cannot be read"),
            )),
        }
    }
}

/// Tells whether an index only saves clients time or traffic, and cannot be carried over. A zchunk
/// file needs more in `repomd.xml` than we write, and the others would name lost packages.
fn is_dispensable(kind: &str, has_lost_packages: bool) -> bool {
    let names_packages =
        kind.ends_with("_db") || matches!(kind, "prestodelta" | "deltainfo" | "filelists-ext");
    kind.ends_with("_zck") || (has_lost_packages && names_packages)
}

/// dnf refuses repodata that is older than what it has, so the time of the original is kept.
fn newest_timestamp(repomd: &[u8]) -> i64 {
    let text = String::from_utf8_lossy(repomd);
    let values = text.split("<timestamp>").skip(1);

    values
        .filter_map(|rest| rest.split(['<', '.']).next()?.trim().parse().ok())
        .max()
        .unwrap_or(0)
}
