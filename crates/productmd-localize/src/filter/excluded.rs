//! What a filter took out of the metadata, so that a `.treeinfo` or a listing cannot bring it back.

use std::{collections::BTreeSet, iter, ops::Bound};

use artifact_types::RelativePath;
use rpm_md::Repomd;

use super::{layout::Layout, options::Filter};
use crate::paths::is_in_repository;

#[derive(Default)]
pub(crate) struct Excluded {
    pub(crate) filter: Filter,
    /// Images, the folders of variants, and the `repomd.xml` of repositories.
    pub(super) paths: BTreeSet<RelativePath>,
    /// The paths of those kinds that the metadata still has.
    pub(super) kept: BTreeSet<RelativePath>,
    /// Extra files that were taken out. A tree that stays may still name one.
    pub(crate) extra_files: BTreeSet<RelativePath>,
    pub(super) layout: Layout,
}

impl Excluded {
    pub(super) fn new(filter: &Filter, layout: Layout) -> Self {
        Self {
            filter: filter.clone(),
            layout,
            ..Self::default()
        }
    }

    pub(crate) fn contains(&self, path: &RelativePath) -> bool {
        self.paths.contains(path) || self.is_skipped_boot_image(path)
    }

    /// A tree's `images/boot.iso` has the type `boot` and the format `iso`, also where no metadata
    /// says so.
    fn is_skipped_boot_image(&self, path: &RelativePath) -> bool {
        path.file_name() == "boot.iso" && (self.filter.skips("iso") || self.filter.skips("boot"))
    }

    /// Tells whether a file that no metadata names belongs to something that was taken out.
    pub(crate) fn covers_file(&self, path: &RelativePath) -> bool {
        if self.contains(path) || self.extra_files.contains(path) {
            return true;
        }

        // Pungi puts `dvd.iso.manifest` beside `dvd.iso`.
        if let Some((stem, extension)) = path.as_str().rsplit_once('.')
            && (self.paths.contains(stem) || self.filter.skips(extension))
        {
            return true;
        }
        self.is_in_excluded_folder(path)
    }

    /// Tells whether nothing in `folder` is wanted, so that it need not be looked into.
    pub(crate) fn covers_folder(&self, folder: &RelativePath) -> bool {
        self.filter.excludes_folder(folder)
            || (self.is_in_excluded_folder(folder) && !self.keeps_path_below(folder))
    }

    pub(crate) fn covers_repository(&self, folder: &RelativePath) -> bool {
        let repomd = folder.resolve(Repomd::PATH);
        !self.filter.may_want_repository(folder)
            || repomd.is_ok_and(|repomd| self.covers_file(&repomd))
    }

    /// The nearest folder that the metadata named decides. Where there is none, the path does.
    fn is_in_excluded_folder(&self, path: &RelativePath) -> bool {
        if !self.paths.is_empty() {
            // An add-on shares its parent's tree, so for packages the nearest repository counts.
            let is_in_repository = is_in_repository(path);
            for folder in iter::once(path.clone()).chain(path.folders()) {
                let repomd = format!("{folder}/{}", Repomd::PATH);
                if self.paths.contains(&folder)
                    || (is_in_repository && self.paths.contains(repomd.as_str()))
                {
                    return true;
                }
                if self.kept.contains(&folder) || self.kept.contains(repomd.as_str()) {
                    return false;
                }
            }
        }
        self.layout.leaves_out(path)
    }

    fn keeps_path_below(&self, folder: &RelativePath) -> bool {
        let prefix = format!("{folder}/");
        let from_prefix = (Bound::Included(prefix.as_str()), Bound::Unbounded);

        let first = self.kept.range::<str, _>(from_prefix).next();
        first.is_some_and(|path| path.as_str().starts_with(&prefix))
    }
}
