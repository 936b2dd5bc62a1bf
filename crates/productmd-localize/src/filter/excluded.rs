//! What a filter took out of the metadata, so that a `.treeinfo` or a listing cannot bring it back.

use std::collections::BTreeSet;

use artifact_types::RelativePath;
use productmd_model::{TreeInfo, TreeVariant};
use rpm_md::Repomd;

#[derive(Default)]
pub(crate) struct Excluded {
    /// Images, the folders of variants, and the `repomd.xml` of repositories.
    pub(super) paths: BTreeSet<RelativePath>,
    /// Extra files that were taken out. A tree that stays may still name one.
    pub(crate) extra_files: BTreeSet<RelativePath>,
    pub(super) skip_types: Vec<String>,
}

impl Excluded {
    pub(crate) fn is_empty(&self) -> bool {
        self.paths.is_empty() && self.skip_types.is_empty()
    }

    pub(crate) fn contains(&self, path: &RelativePath) -> bool {
        self.paths.contains(path) || self.is_skipped_boot_image(path)
    }

    /// A tree's `images/boot.iso` has the type `boot` and the format `iso`, also where no metadata
    /// says so.
    fn is_skipped_boot_image(&self, path: &RelativePath) -> bool {
        let mut skipped = self.skip_types.iter();
        path.file_name() == "boot.iso" && skipped.any(|word| word == "iso" || word == "boot")
    }

    /// Takes the excluded files and repositories out of the `.treeinfo` of the folder `tree`.
    pub(crate) fn filter_treeinfo(&self, tree: &RelativePath, treeinfo: &mut TreeInfo) {
        treeinfo.retain_files(|reference| !self.contains_reference(tree, reference));

        let mut emptied = Vec::new();
        for (uid, variant) in &mut treeinfo.variants {
            let had_paths = !variant.paths.is_empty();
            self.filter_repositories(tree, variant);
            if had_paths && variant.paths.is_empty() {
                emptied.push(uid.clone());
            }
        }

        // An add-on sorts after its parent, and has to go first: a parent stays for the sake of
        // its add-on. A tree also keeps at least one variant.
        for uid in emptied.iter().rev() {
            let mut variants = treeinfo.variants.values();
            let is_parent = variants.any(|other| other.parent.as_ref() == Some(uid));
            if !is_parent && treeinfo.variants.len() > 1 {
                treeinfo.variants.remove(uid);
            }
        }
    }

    fn filter_repositories(&self, tree: &RelativePath, variant: &mut TreeVariant) {
        for prefix in ["", "source_", "debug_"] {
            let category = format!("{prefix}repository");
            let Some(folder) = variant.paths.get(&category) else {
                continue;
            };

            if self.contains_reference(tree, &format!("{folder}/{}", Repomd::PATH)) {
                variant.paths.remove(&category);
                variant.paths.remove(&format!("{prefix}packages"));
            }
        }
    }

    fn contains_reference(&self, tree: &RelativePath, reference: &str) -> bool {
        tree.resolve(reference)
            .is_ok_and(|path| self.contains(&path))
    }
}
