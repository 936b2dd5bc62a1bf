//! Makes the `.treeinfo` and the `extra_files.json` of a tree name only what the copy has.

use artifact_types::{Checksum, RelativePath};
use config_input::Input;
use productmd_model::{Location, TreeExtraFiles, TreeInfo, TreeVariant};
use rpm_md::Repomd;

use super::Trim;
use crate::{cause::Cause, discovery::IndexRecord};

impl Trim<'_> {
    pub(super) fn adjust_treeinfo(&mut self, record: &IndexRecord) -> Result<(), Cause> {
        let tree = record.path.parent();
        if self.wanted.allows(&record.path) && self.takes_anything_in(&tree) {
            self.removed.remove(&record.path);
        }
        if !self.is_taken(&record.path) {
            return Ok(());
        }

        let original = TreeInfo::read(&input_of(record))?;
        let mut treeinfo = original.clone();
        treeinfo.retain_files(|reference| !self.is_lost_from(&tree, reference));
        self.drop_lost_repositories(&tree, &mut treeinfo);
        for (reference, checksum) in &mut treeinfo.checksums {
            if let Ok(path) = tree.resolve(reference)
                && let Some(new_checksum) = self.checksum_if_rewritten(&path)
            {
                *checksum = new_checksum;
            }
        }

        // The source's bytes are kept unless the filter has changed something.
        if treeinfo != original {
            self.rewrite(&record.path, treeinfo.to_string().into_bytes());
        }
        Ok(())
    }

    pub(super) fn adjust_extra_files(&mut self, record: &IndexRecord) -> Result<(), Cause> {
        if record.files.iter().any(|file| self.is_taken(&file.path)) {
            self.take_unless_refused(&record.path);
        }
        if !self.is_taken(&record.path) {
            return Ok(());
        }

        let tree = record.path.parent();
        let original = TreeExtraFiles::read(&input_of(record))?;
        let mut extra_files = original.clone();
        extra_files
            .files
            .retain(|file| self.is_copied_unchanged(&tree, &file.location));

        if extra_files != original {
            self.rewrite(&record.path, extra_files.to_json().into_bytes());
        }
        Ok(())
    }

    fn is_copied_unchanged(&self, tree: &RelativePath, file: &Location) -> bool {
        let path = tree.join(file.local_path());
        !self.is_lost(&path) && !self.inventory.rewritten.contains(&path)
    }

    fn takes_anything_in(&self, tree: &RelativePath) -> bool {
        self.inventory.plan.items().iter().any(|item| {
            !self.removed.contains(&item.path)
                && self.inventory.is_expected(item)
                && item.path.strip_prefix(tree).is_some()
        })
    }

    fn is_lost_from(&self, tree: &RelativePath, reference: &str) -> bool {
        tree.resolve(reference)
            .is_ok_and(|path| self.is_lost(&path))
    }

    fn checksum_if_rewritten(&self, path: &RelativePath) -> Option<Checksum> {
        if !self.inventory.rewritten.contains(path) {
            return None;
        }
        self.inventory.plan.get(path)?.expected.checksum.clone()
    }

    fn drop_lost_repositories(&self, tree: &RelativePath, treeinfo: &mut TreeInfo) {
        let main_uid = self.main_variant(tree, treeinfo);

        let mut emptied = Vec::new();
        for (uid, variant) in &mut treeinfo.variants {
            let had_paths = !variant.paths.is_empty();
            self.drop_lost_paths(tree, variant);
            if had_paths && variant.paths.is_empty() && Some(uid) != main_uid.as_ref() {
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

    /// Returns the variant that must stay, also without packages. Older Pungi names the first
    /// variant in `[general]` whether or not the tree is its own, and then none must.
    fn main_variant(&self, tree: &RelativePath, treeinfo: &TreeInfo) -> Option<String> {
        let uid = treeinfo.main_variant()?;
        let mut paths = treeinfo.variants[uid].paths.values();
        let is_elsewhere =
            paths.any(|path| path.starts_with("../") && self.is_lost_from(tree, &repomd_in(path)));

        if is_elsewhere {
            None
        } else {
            Some(uid.to_owned())
        }
    }

    fn drop_lost_paths(&self, tree: &RelativePath, variant: &mut TreeVariant) {
        for prefix in ["", "source_", "debug_"] {
            let category = format!("{prefix}repository");
            if let Some(folder) = variant.paths.get(&category)
                && self.is_lost_from(tree, &repomd_in(folder))
            {
                variant.paths.remove(&category);
                variant.paths.remove(&format!("{prefix}packages"));
            }
        }

        if variant
            .paths
            .get("identity")
            .is_some_and(|file| self.is_lost_from(tree, file))
        {
            variant.paths.remove("identity");
        }
    }
}

fn repomd_in(folder: &str) -> String {
    format!("{folder}/{}", Repomd::PATH)
}

fn input_of(record: &IndexRecord) -> Input {
    Input::from_bytes(record.path.as_str(), record.bytes.clone())
}
