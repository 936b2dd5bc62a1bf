//! Reads what a tree says of itself: its `.treeinfo` and its `extra_files.json`.

use std::error::Error;

use artifact_transfer::{Expected, Item, Plan, Source};
use artifact_types::{Algorithm, Checksum, RelativePath};
use config_input::Input;
use productmd_model::{TreeExtraFiles, TreeInfo, TreeVariant};

use rpm_md::Repomd;

use super::{Folder, Found, Survey, Surveyor};
use crate::{Failure, base::Base, locate::expected_of, open::TREEINFO_NAMES};

const MEDIA_FILES: [&str; 2] = [".discinfo", "media.repo"];

type Step<T> = Result<T, Box<dyn Error>>;

impl Surveyor<'_> {
    pub(super) fn survey_tree(&self, tree: &Folder, listed: &Plan) -> Found {
        let mut found = Found {
            named: tree.sidecars(&MEDIA_FILES, listed),
            ..Found::default()
        };
        let name = self
            .loaded
            .lone_treeinfo
            .as_ref()
            .map_or(TREEINFO_NAMES[0], RelativePath::file_name);
        if let Ok(path) = tree.path.resolve(name)
            && let Err(error) = self.read_treeinfo(tree, &path, listed, &mut found)
        {
            found.failures.push(Failure::new(path, error));
        }
        // At the root of a compose, a file of this name is the compose's own.
        if let Ok(path) = tree.path.resolve("extra_files.json")
            && (!tree.path.is_root() || self.loaded.lone_treeinfo.is_some())
            && let Err(error) = self.read_extra_files(tree, &path, listed, &mut found)
        {
            found.failures.push(Failure::new(path, error));
        }
        found
    }

    /// A tree that `composeinfo.json` does not know, as a kickstart tree, has all its files listed. Its `.treeinfo`
    /// still has to match the filter.
    pub(super) fn cut_other_treeinfos(&self, known: &[Folder], survey: &mut Survey) {
        let paths = survey
            .plan
            .items()
            .iter()
            .map(|item| &item.path)
            .filter(|_| !self.excluded.is_empty());
        let paths = paths.filter(|path| {
            path.file_name() == TREEINFO_NAMES[0]
                && known.iter().all(|tree| tree.path != path.parent())
        });
        for path in paths.cloned().collect::<Vec<_>>() {
            let tree = Folder {
                path: path.parent(),
                base: Base::packed(path.to_string(), Vec::new(), None),
            };
            let mut found = Found::default();
            // If it cannot be read, that shows when it is fetched like any other file.
            let _ = self.read_treeinfo(&tree, &path, &survey.plan, &mut found);
            survey.absorb(Found {
                read: found.read,
                rewritten: found.rewritten,
                ..Found::default()
            });
        }
    }

    fn read_treeinfo(
        &self,
        tree: &Folder,
        path: &RelativePath,
        listed: &Plan,
        found: &mut Found,
    ) -> Step<()> {
        let Some((mut item, bytes)) =
            self.read_index(tree, path, Expected::default(), listed, found)?
        else {
            return if self.loaded.lone_treeinfo.is_some() {
                Err("there is no such file".into())
            } else {
                Ok(())
            };
        };
        let whole = match TreeInfo::read(&Input::from_bytes(item.source.to_string(), bytes)) {
            Ok(whole) => whole,
            // The compose's metadata vouches for the file, so the copy is right even if we can make nothing of it.
            Err(problems) if item.expected.checksum.is_some() => {
                self.loaded.client.warn(problems);
                found.read.push(item);
                return Ok(());
            }
            Err(problems) => return Err(problems.into()),
        };
        let treeinfo = self.without_excluded(tree, whole.clone());
        if treeinfo != whole {
            let text = treeinfo.to_string();
            item.expected = Expected::new(
                Some(text.len() as u64),
                Some(Checksum::of(Algorithm::Sha256, text.as_bytes())),
            );
            item.source = Source::bytes(item.source.to_string(), text);
            found.rewritten = Some(path.clone());
        }
        found.read.push(item);
        for reference in treeinfo.files() {
            let checksum = treeinfo.checksums.get(reference).cloned();
            let is_required = checksum.is_some();
            match (tree.path.resolve(reference), is_required) {
                (Ok(file), true) => {
                    found
                        .named
                        .push(tree.file(&file, listed, Expected::new(None, checksum))?)
                }
                (Ok(_), false) => found.promised.extend(tree.sidecars(&[reference], listed)),
                (Err(error), true) => found.failures.push(Failure::new(path, error)),
                (Err(_), false) => self.warn_of_outside(path, reference),
            }
        }
        for reference in treeinfo.variants.values().flat_map(repositories) {
            let Ok(repository) = tree.path.resolve(reference) else {
                self.warn_of_outside(path, reference);
                continue;
            };
            let base = tree.base.folder(&repository.relative_to(&tree.path));
            let base = base.unwrap_or_else(|_| Base::packed(path.to_string(), Vec::new(), None));
            found.repositories.push(Folder {
                path: repository,
                base,
            });
        }
        Ok(())
    }

    fn warn_of_outside(&self, treeinfo: &RelativePath, reference: &str) {
        self.loaded.client.warn(format_args!(
            "{treeinfo} names {reference}, which is outside the compose; it is left out"
        ));
    }

    fn without_excluded(&self, tree: &Folder, mut treeinfo: TreeInfo) -> TreeInfo {
        let is_excluded = |reference: &str| {
            tree.path
                .resolve(reference)
                .is_ok_and(|path| self.excluded.contains(&path))
        };
        treeinfo.retain_files(|reference| !is_excluded(reference));
        let mut emptied = Vec::new();
        for (uid, variant) in &mut treeinfo.variants {
            for prefix in ["", "source_", "debug_"] {
                let [repository, packages] =
                    ["repository", "packages"].map(|category| format!("{prefix}{category}"));
                if variant
                    .paths
                    .get(&repository)
                    .is_some_and(|reference| is_excluded(&format!("{reference}/{}", Repomd::PATH)))
                {
                    variant
                        .paths
                        .retain(|category, _| *category != repository && *category != packages);
                    emptied.extend(variant.paths.is_empty().then(|| uid.clone()));
                }
            }
        }
        // A parent stays for the sake of its add-on, and a tree has at least one variant.
        for uid in emptied.iter().rev() {
            if treeinfo.variants.len() > 1
                && treeinfo
                    .variants
                    .values()
                    .all(|other| other.parent.as_ref() != Some(uid))
            {
                treeinfo.variants.remove(uid);
            }
        }
        treeinfo
    }

    fn read_extra_files(
        &self,
        tree: &Folder,
        path: &RelativePath,
        listed: &Plan,
        found: &mut Found,
    ) -> Step<()> {
        let Some((item, bytes)) =
            self.read_index(tree, path, Expected::default(), listed, found)?
        else {
            return Ok(());
        };
        match TreeExtraFiles::read(&Input::from_bytes(item.source.to_string(), bytes)) {
            Ok(extra) => {
                for file in extra.files {
                    let path = tree.path.join(file.location.local_path());
                    found.promised.extend(
                        tree.file(&path, listed, expected_of(&file.location))
                            .map(Item::optional),
                    );
                }
            }
            Err(problems) => self.loaded.client.warn(problems),
        }
        found.read.push(item);
        Ok(())
    }
}

fn repositories(variant: &TreeVariant) -> impl Iterator<Item = &String> {
    variant
        .paths
        .iter()
        .filter(|(category, _)| category.ends_with("repository"))
        .map(|(_, reference)| reference)
}
