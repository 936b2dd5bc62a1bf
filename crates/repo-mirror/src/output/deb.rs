//! Plans the files of an apt mirror.
//!
//! A whole mirror copies upstream's `Release` with its signatures, and the indexes that clients
//! will ask for. A subset gets new indexes made of upstream's stanzas, and a new `Release`.

use apt_format::{ListedFile, ROOT_FILES, Release};
use artifact_transfer::{Expected, Item, parallel_map};
use artifact_types::RelativePath;
use repo_spec::Kind;

use super::{layout::Layout, options::Stamp, package_files::files_of, suite_writer::SuiteWriter};
use crate::{
    Error,
    catalog::{Detail, Entry},
    mirror::Mirror,
    upstream::{Suite, Upstream},
};

/// The fields that pins and apt's own checks go by. The others describe upstream's indexes or keys.
const KEPT_FIELDS: [&str; 8] = [
    "Origin",
    "Label",
    "Suite",
    "Codename",
    "Version",
    "Date",
    "NotAutomatic",
    "ButAutomaticUpgrades",
];

pub(super) struct SuitePlan<'a> {
    pub(super) mirror: &'a Mirror,
    pub(super) upstream: &'a Upstream,
    pub(super) suite: &'a Suite,
}

impl SuitePlan<'_> {
    /// A flat repository without a `Release` gets new indexes even when it is mirrored whole.
    pub(super) fn keeps_indexes(&self) -> bool {
        self.mirror.requirements.is_none() && self.suite.root.has_release()
    }

    /// Adds the packages of `entries` and all indexes to `layout`.
    pub(super) fn fill(
        &self,
        entries: &[&Entry<'_>],
        stamp: &Stamp,
        layout: &mut Layout,
    ) -> Result<(), Error> {
        layout.may_share_pool = true;
        for files in parallel_map(entries, crate::cores(), |entry| {
            files_of(self.upstream, entry)
        }) {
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
                if self.is_in_section(path, "i18n/") && !is_pdiff(path) {
                    self.copy_index(path, listed, true, layout)?;
                    release.files.insert(path.clone(), listed.clone());
                }
            }
        }

        let mut texts = vec![String::new(); self.suite.indexes.len()];
        for entry in entries {
            if let Detail::Deb { index, stanza, .. } = entry.detail {
                texts[index].push_str(stanza.text());
                texts[index].push_str("\n\n");
            }
        }

        let mut writer = SuiteWriter::new(&self.suite.root.folder, release, stamp, layout)?;
        for (index, text) in self.suite.indexes.iter().zip(texts) {
            writer.add_index(&index.path, text)?;
        }
        writer.finish()
    }

    /// The fields of a subset's `Release`.
    fn new_release(&self) -> Release {
        let repository = &self.upstream.repository;
        let mut release = Release::default();
        for (name, value) in &self.suite.root.release.fields {
            if KEPT_FIELDS.contains(&name.as_str()) {
                release.fields.push((name.clone(), value.clone()));
            }
        }

        // Without either field, no pin could tell it from another repository of its host.
        if release.get("Origin").is_none() && release.get("Label").is_none() {
            release.set("Label", &repository.name);
        }

        let is_flat = repository.sections.is_empty();
        if !is_flat {
            let mut arches = Vec::from_iter(self.mirror.arches_of(Kind::Deb));
            let mut indexes = self.suite.indexes.iter();
            if indexes.any(|index| index.path.as_str().contains("/binary-all/")) {
                arches.push("all");
            }
            release.set("Architectures", &arches.join(" "));
            release.set("Components", &repository.sections.join(" "));
        }
        release
    }

    /// apt fails on a listed index that it wants and cannot get. So a whole mirror has every listed
    /// file of its sections, except what is plainly for other arches, the installer, or not asked
    /// for.
    fn clients_may_want(&self, path: &RelativePath) -> bool {
        let text = path.as_str();
        let name = path.file_name();

        let is_in_scope = path.parent().is_root() || self.is_in_section(path, "");
        // Some tools list `Release` in itself, with a checksum that cannot be right.
        if !is_in_scope || ROOT_FILES.contains(&text) {
            return false;
        }
        if text.contains("installer") || text.contains("-udeb-") || self.is_for_other_arch(path) {
            return false;
        }

        // English is always wanted, since Debian keeps the long descriptions there.
        let is_english = name.split('.').next() == Some("Translation-en");
        if name.starts_with("Translation-") && !is_english && !self.mirror.locales {
            return false;
        }

        let is_for_sources =
            name.starts_with("Sources") || names_arch(path, "source") || text.contains("/source/");
        self.mirror.sources || !is_for_sources
    }

    fn is_for_other_arch(&self, path: &RelativePath) -> bool {
        let wanted = self.mirror.arches_of(Kind::Deb);
        let offered = self
            .suite
            .root
            .release
            .get("Architectures")
            .unwrap_or_default();
        offered
            .split_whitespace()
            .any(|arch| arch != "all" && !wanted.contains(arch) && names_arch(path, arch))
    }

    fn is_in_section(&self, path: &RelativePath, subfolder: &str) -> bool {
        let mut sections = self.upstream.repository.sections.iter();
        sections.any(|section| path.as_str().starts_with(&format!("{section}/{subfolder}")))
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

/// apt falls back to the whole index if it cannot get the patches.
fn is_pdiff(path: &RelativePath) -> bool {
    path.as_str().contains(".diff/")
}

/// Whether a part of `path` ends in `-ARCH`, as in `binary-arm64/Packages` and `Contents-arm64.gz`.
fn names_arch(path: &RelativePath, arch: &str) -> bool {
    let mut parts = path.as_str().split(['/', '.']);
    parts.any(|part| {
        part.strip_suffix(arch)
            .is_some_and(|rest| rest.ends_with('-'))
    })
}
