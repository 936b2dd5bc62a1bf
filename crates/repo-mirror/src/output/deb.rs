//! Plans the files of an apt mirror.
//!
//! A whole mirror copies upstream's `Release` with its signatures, and the indexes that clients
//! will ask for. A subset gets new indexes made of upstream's stanzas, and a new `Release`.

use std::collections::BTreeSet;

use apt_format::{ListedFile, ROOT_FILES, Release, Stanza};
use artifact_transfer::{Expected, Item};
use artifact_types::RelativePath;
use rayon::prelude::*;

use super::{
    layout::Layout,
    options::Stamp,
    package_files::{deb_path, files_of},
    suite_writer::SuiteWriter,
};
use crate::{
    Error,
    catalog::{Detail, Entry},
    mirror::Mirror,
    upstream::{Suite, Upstream},
};

pub(super) struct SuitePlan<'a> {
    pub(super) mirror: &'a Mirror,
    pub(super) upstream: &'a Upstream,
    pub(super) suite: &'a Suite,
    /// Whether the mirror has every package of upstream's indexes.
    pub(super) is_whole: bool,
}

impl SuitePlan<'_> {
    /// A flat repository without a `Release` gets new indexes even when it is mirrored whole.
    pub(super) fn keeps_indexes(&self) -> bool {
        self.is_whole && self.suite.root.has_release()
    }

    /// Adds the packages of `entries` and all indexes to `layout`.
    pub(super) fn fill(
        &self,
        entries: &[&Entry<'_>],
        stamp: &Stamp,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        layout.may_share_pool = true;

        // Reading the fields of a whole distribution's stanzas is worth spreading over the cores.
        let files_by_package: Vec<_> = entries
            .par_iter()
            .map(|entry| files_of(self.upstream, entry))
            .collect();
        for files in files_by_package {
            for file in files? {
                layout.add_file(file)?;
            }
        }

        if self.keeps_indexes() {
            self.copy_indexes(layout)
        } else {
            self.write_indexes(entries, stamp, layout)
        }
    }

    fn copy_indexes(&self, layout: &mut Layout) -> Result<(), Error> {
        let root = &self.suite.root;
        for (path, listed) in &root.release.files {
            if self.clients_may_want(path) && !is_pdiff(path) {
                self.copy_index(path, listed, root.is_by_hash(), layout)?;
            }
        }

        layout.supersede(&root.folder, &ROOT_FILES);
        for file in &root.files {
            layout.add_root_index(Item::from_bytes(file.path.clone(), file.bytes.clone()))?;
        }
        Ok(())
    }

    fn write_indexes(
        &self,
        entries: &[&Entry<'_>],
        stamp: &Stamp,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        let mut release = self.new_release();
        if self.mirror.locales {
            for (path, listed) in &self.suite.root.release.files {
                if self.is_translation(path) && !is_pdiff(path) {
                    self.copy_index(path, listed, true, layout)?;
                    release.files.insert(path.clone(), listed.clone());
                }
            }
        }

        let mut texts = vec![String::new(); self.suite.indexes.len()];
        for entry in entries {
            if let Detail::Deb { index, stanza, .. } = entry.detail {
                texts[index].push_str(&with_plain_filename(stanza));
                texts[index].push_str("\n\n");
            }
        }

        let mut writer = SuiteWriter::new(&self.suite.root.folder, release, stamp, layout);
        for (index, text) in self.suite.indexes.iter().zip(texts) {
            writer.add_index(&index.path, text)?;
        }
        writer.follow_earlier_date()?;
        writer.finish()
    }

    /// The fields of a subset's `Release`.
    fn new_release(&self) -> Release {
        let repository = &self.upstream.repository;
        let mut release = Release::default();
        release.fields.extend(self.suite.root.identity());

        // Without either field, no pin could tell it from another repository of its host.
        if release.get("Origin").is_none() && release.get("Label").is_none() {
            release.set("Label", &repository.name);
        }

        let is_flat = repository.sections.is_empty();
        if !is_flat {
            let mut arches = BTreeSet::new();
            for index in &self.suite.indexes {
                if !index.has_sources() {
                    arches.insert(index.arch.as_deref().unwrap_or("all"));
                }
            }

            // apt looks into `binary-all` only if it finds its own arch here too.
            if arches.contains("all") {
                arches.extend(self.mirror.arches_for(repository));
            }
            release.set("Architectures", &Vec::from_iter(arches).join(" "));
            release.set("Components", &repository.sections.join(" "));
        }
        release
    }

    /// apt fails on a listed index that it wants and cannot get, and which languages it wants is up
    /// to each client. So a whole mirror has every listed file of its sections, except what is
    /// plainly for other arches, or for an installer or sources that are not asked for.
    fn clients_may_want(&self, path: &RelativePath) -> bool {
        // A component may have any name, so only what follows it is looked at.
        let rest = match self.within_section(path) {
            Some(rest) => rest,
            None if path.parent().is_root() => path.as_str(),
            None => return false,
        };

        // Some tools list `Release` in itself, with a checksum that cannot be right.
        if ROOT_FILES.contains(&path.as_str()) || self.is_for_other_arch(rest) {
            return false;
        }
        if rest.contains("installer") || rest.contains("-udeb-") {
            return false;
        }

        let is_for_sources = path.file_name().starts_with("Sources")
            || names_arch(rest, "source")
            || rest.starts_with("source/");
        !is_for_sources || self.mirror.wants_sources_of(&self.upstream.repository)
    }

    fn is_translation(&self, path: &RelativePath) -> bool {
        self.within_section(path)
            .is_some_and(|rest| rest.starts_with("i18n/"))
    }

    fn is_for_other_arch(&self, path: &str) -> bool {
        let wanted = self.mirror.arches_for(&self.upstream.repository);
        let release = &self.suite.root.release;
        let offered = release.get("Architectures").unwrap_or_default();
        offered
            .split_whitespace()
            .any(|arch| arch != "all" && !wanted.contains(arch) && names_arch(path, arch))
    }

    /// What follows the longest section that `path` starts with. That may be one such as
    /// `main/debian-installer`.
    fn within_section<'p>(&self, path: &'p RelativePath) -> Option<&'p str> {
        self.upstream
            .repository
            .sections
            .iter()
            .filter_map(|section| path.as_str().strip_prefix(section)?.strip_prefix('/'))
            .min_by_key(|rest| rest.len())
    }

    fn copy_index(
        &self,
        stored_path: &RelativePath,
        listed: &ListedFile,
        also_by_hash: bool,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        let path = self.suite.root.folder.join(stored_path);
        let source = self
            .suite
            .source_of(&self.upstream.origin, stored_path, listed);
        let expected = Expected::new(Some(listed.size), Some(listed.checksum.clone()));
        // A `Release` may list forms that are not served.
        let named = Item::new(path.clone(), source, expected).optional();

        // The two have one checksum, and so are downloaded once.
        if also_by_hash {
            let mut by_hash = named.clone();
            by_hash.path = listed.by_hash(&path);
            layout.add_named_index(by_hash)?;
        }

        // An earlier copy of a form that upstream no longer serves would fail its checksum.
        layout.supersede(&path.parent(), &[path.file_name()]);
        layout.add_root_index(named)
    }
}

/// apt puts `Filename` into the URL as it is, and an object store has no key with `./` or `//`.
fn with_plain_filename(stanza: Stanza<'_>) -> String {
    let text = stanza.text();
    if let Some(written) = stanza.get("Filename")
        && let Ok(path) = deb_path(written)
        && path.as_str() != written
    {
        return text.replace(
            &format!("Filename: {written}"),
            &format!("Filename: {path}"),
        );
    }
    text.to_owned()
}

/// apt falls back to the whole index if it cannot get the patches.
fn is_pdiff(path: &RelativePath) -> bool {
    path.as_str().contains(".diff/")
}

/// Whether a part of `path` ends in `-ARCH`, as in `binary-arm64/Packages` and `Contents-arm64.gz`.
fn names_arch(path: &str, arch: &str) -> bool {
    let mut parts = path.split(['/', '.']);
    parts.any(|part| {
        part.strip_suffix(arch)
            .is_some_and(|rest| rest.ends_with('-'))
    })
}
