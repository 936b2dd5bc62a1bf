//! Which part of a compose is wanted.

use artifact_types::RelativePath;
use rpm_md::Repomd;

use crate::glob::{Glob, any_matches};

pub(super) const SOURCE_ARCH: &str = "src";

/// Which part of a compose is wanted. An empty list leaves nothing out, and a file must pass all
/// lists.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Filter {
    /// The UIDs of the variants to keep. A variant brings its children along.
    pub variants: Vec<String>,
    /// The arches to keep. Their sources come along, and `src` stands for the sources alone.
    pub arches: Vec<String>,
    /// Image types or formats to leave out, or `debug` or `source` for those repositories.
    pub skip_types: Vec<String>,
    /// The subvariants whose images to keep, such as `KDE`. Unless [`parts`](Self::parts) says
    /// otherwise, nothing but those images is kept.
    pub subvariants: Vec<String>,
    /// The kinds of content to keep.
    pub parts: Vec<Part>,
    /// The paths to keep. A file brings along the index that has its checksum.
    pub includes: Vec<Glob>,
    /// The paths to leave out, whatever else is said.
    pub excludes: Vec<Glob>,
}

/// A kind of content in a compose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Part {
    /// ISO, disk and container images, with their lists of checksums.
    Images,
    /// Packages and repodata.
    Repositories,
    /// What an installer boots from an OS tree: kernels, `install.img` and boot loaders.
    Boot,
}

impl Filter {
    /// Adds a variant to keep, with its children.
    #[must_use]
    pub fn with_variant(mut self, uid: impl Into<String>) -> Self {
        self.variants.push(uid.into());
        self
    }

    /// Adds an arch to keep, with its sources.
    #[must_use]
    pub fn with_arch(mut self, arch: impl Into<String>) -> Self {
        self.arches.push(arch.into());
        self
    }

    /// Leaves out an image type or format, or the `debug` or `source` repositories.
    #[must_use]
    pub fn with_skip_type(mut self, skip_type: impl Into<String>) -> Self {
        self.skip_types.push(skip_type.into());
        self
    }

    /// Adds a subvariant whose images to keep.
    #[must_use]
    pub fn with_subvariant(mut self, subvariant: impl Into<String>) -> Self {
        self.subvariants.push(subvariant.into());
        self
    }

    /// Adds a kind of content to keep.
    #[must_use]
    pub fn with_part(mut self, part: Part) -> Self {
        self.parts.push(part);
        self
    }

    /// Adds paths to keep.
    #[must_use]
    pub fn with_include(mut self, glob: Glob) -> Self {
        self.includes.push(glob);
        self
    }

    /// Adds paths to leave out.
    #[must_use]
    pub fn with_exclude(mut self, glob: Glob) -> Self {
        self.excludes.push(glob);
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.variants.is_empty()
            && self.arches.is_empty()
            && self.skip_types.is_empty()
            && !self.picks_files()
    }

    /// Whether the filter may leave a variant's arch without any file.
    pub(crate) fn picks_files(&self) -> bool {
        self.has_globs() || !self.parts.is_empty() || !self.subvariants.is_empty()
    }

    pub(crate) fn picks_sources(&self) -> bool {
        self.arches.iter().any(|arch| arch == SOURCE_ARCH)
    }

    pub(crate) fn without_globs(&self) -> Self {
        Self {
            includes: Vec::new(),
            excludes: Vec::new(),
            ..self.clone()
        }
    }

    pub(crate) fn has_globs(&self) -> bool {
        !self.includes.is_empty() || !self.excludes.is_empty()
    }

    /// Whether `word` is among the [`skip_types`](Self::skip_types).
    pub(super) fn skips(&self, word: &str) -> bool {
        self.skip_types.iter().any(|skipped| skipped == word)
    }

    pub(crate) fn wants_part(&self, part: Part) -> bool {
        if self.parts.is_empty() {
            return self.subvariants.is_empty() || part == Part::Images;
        }
        self.parts.contains(&part)
    }

    /// Whether the files at the top of a tree are wanted, such as `.treeinfo` and the licence.
    pub(crate) fn wants_trees(&self) -> bool {
        self.wants_part(Part::Boot) || self.wants_part(Part::Repositories)
    }

    pub(crate) fn excludes_path(&self, path: &RelativePath) -> bool {
        any_matches(&self.excludes, path)
    }

    /// Also catches a pattern such as `debug/*`, which matches all in the folder and not the folder.
    pub(crate) fn excludes_folder(&self, folder: &RelativePath) -> bool {
        // The name stands for any file. Only a wildcard is likely to match it.
        let any_file = folder.resolve("~");
        any_file.is_ok_and(|file| self.excludes_path(&file))
    }

    pub(crate) fn wants_path(&self, path: &RelativePath) -> bool {
        (self.includes.is_empty() || any_matches(&self.includes, path)) && !self.excludes_path(path)
    }

    /// Tells whether anything of the repository in `folder` can be wanted.
    pub(crate) fn may_want_repository(&self, folder: &RelativePath) -> bool {
        let mut includes = self.includes.iter();
        let may_include_packages =
            self.includes.is_empty() || includes.any(|glob| !glob.demands_other_extension("rpm"));
        let includes_repomd = folder
            .resolve(Repomd::PATH)
            .is_ok_and(|repomd| self.wants_path(&repomd));

        self.wants_part(Part::Repositories)
            && !self.excludes_folder(folder)
            && (may_include_packages || includes_repomd)
    }
}
