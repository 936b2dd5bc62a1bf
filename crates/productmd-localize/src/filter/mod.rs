//! Cuts the metadata down to the part of a compose that is wanted.
//!
//! The filter changes the metadata itself, so everything after it sees a smaller compose. What went
//! is found by comparing the paths before and after, because variants and arches share folders: a
//! folder is only gone when nothing that stays names it.

mod excluded;

use std::{collections::BTreeSet, iter};

use artifact_transfer::Client;
use artifact_types::RelativePath;
use productmd_model::{
    ArtifactKind, Compose, ComposeInfo, ExtraFiles, FileEntry, Image, Location, Rpm, RpmCategory,
    Variant,
};
use rpm_md::Repomd;

pub(crate) use self::excluded::Excluded;
use crate::error::Error;

const SOURCE_ARCH: &str = "src";

/// The words in `skip_types` that name repositories and not images.
const REPOSITORY_TYPES: [&str; 2] = ["debug", "source"];

/// Which part of a compose is wanted. An empty list leaves nothing out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Filter {
    /// The UIDs of the variants to keep. A variant brings its children along.
    pub variants: Vec<String>,
    /// The arches to keep. Their sources come along.
    pub arches: Vec<String>,
    /// Image types or formats to leave out, or `debug` or `source` for those repositories.
    pub skip_types: Vec<String>,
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

    pub(crate) fn apply(&self, compose: &mut Compose, client: &Client) -> Result<Excluded, Error> {
        let picks_trees = !self.variants.is_empty() || !self.arches.is_empty();
        if !picks_trees && self.skip_types.is_empty() {
            return Ok(Excluded::default());
        }

        let selection = Selection::new(self, compose.info.as_ref());
        if compose.identity().is_some() {
            selection.check_names(compose)?;
            selection.warn_of_unknown_type(compose, client);
        } else if picks_trees {
            return Err(Error::Incomplete(
                "variants and arches are chosen from a compose, and the input is one tree",
            ));
        }

        let before = image_and_folder_paths(compose);
        selection.filter_documents(compose);
        let after = image_and_folder_paths(compose);

        let mut excluded = Excluded {
            paths: &before - &after,
            extra_files: BTreeSet::new(),
            skip_types: self.skip_types.clone(),
        };
        if let Some(files) = &mut compose.extra_files {
            selection.filter_extra_files(files, &before, &mut excluded)?;
        }
        Ok(excluded)
    }
}

/// A filter as it applies to one compose.
struct Selection<'a> {
    filter: &'a Filter,
    /// The chosen variants with their descendants. If this is empty, all are wanted.
    variants: BTreeSet<String>,
}

impl<'a> Selection<'a> {
    fn new(filter: &'a Filter, info: Option<&ComposeInfo>) -> Self {
        let mut variants: BTreeSet<String> = filter.variants.iter().cloned().collect();

        if let Some(info) = info {
            for variant in info.variants.values() {
                let mut lineage = with_ancestors(info, variant);
                if lineage.any(|ancestor| filter.variants.contains(&ancestor.uid)) {
                    variants.insert(variant.uid.clone());
                }
            }
        }
        Self { filter, variants }
    }

    fn wants_variant(&self, uid: &str) -> bool {
        self.variants.is_empty() || self.variants.contains(uid)
    }

    fn wants_arch(&self, arch: &str) -> bool {
        let arches = &self.filter.arches;
        arches.is_empty() || arch == SOURCE_ARCH || arches.iter().any(|wanted| wanted == arch)
    }

    fn wants_tree(&self, uid: &str, arch: &str) -> bool {
        self.wants_variant(uid) && self.wants_arch(arch)
    }

    fn skips(&self, word: &str) -> bool {
        self.filter.skip_types.iter().any(|skipped| skipped == word)
    }

    fn skips_rpm(&self, rpm: &Rpm) -> bool {
        rpm.category != RpmCategory::Binary && self.skips(rpm.category.name())
    }

    fn skips_image(&self, image: &Image) -> bool {
        let is_skipped_source = image.arch == SOURCE_ARCH && self.skips("source");
        self.skips(&image.image_type) || self.skips(&image.format) || is_skipped_source
    }

    /// Takes a category of a variant's paths, such as `debug_repository`.
    fn skips_category(&self, category: &str) -> bool {
        REPOSITORY_TYPES
            .iter()
            .any(|word| category.starts_with(word) && self.skips(word))
    }

    fn filter_documents(&self, compose: &mut Compose) {
        if let Some(info) = &mut compose.info {
            self.filter_variants(info);
        }
        if let Some(rpms) = &mut compose.rpms {
            rpms.retain(|uid, arch, rpm| self.wants_tree(uid, arch) && !self.skips_rpm(rpm));
        }
        if let Some(images) = &mut compose.images {
            images
                .retain(|uid, arch, image| self.wants_tree(uid, arch) && !self.skips_image(image));
        }
        if let Some(modules) = &mut compose.modules {
            modules.retain(|uid, arch, _| self.wants_tree(uid, arch));
        }
    }

    fn filter_variants(&self, info: &mut ComposeInfo) {
        // A parent stays for the sake of its child, without any folder.
        let mut kept = BTreeSet::new();
        for variant in info.variants.values() {
            let mut arches = variant.arches.iter();
            if arches.any(|arch| self.wants_tree(&variant.uid, arch)) {
                kept.extend(with_ancestors(info, variant).map(|ancestor| ancestor.uid.clone()));
            }
        }
        info.variants
            .retain(|_, variant| kept.contains(&variant.uid));

        for variant in info.variants.values_mut() {
            let uid = &variant.uid;
            variant.arches.retain(|arch| self.wants_arch(arch));
            variant
                .children
                .retain(|id| kept.contains(&format!("{uid}-{id}")));

            variant.paths.retain(|category, by_arch| {
                by_arch.retain(|arch, _| self.wants_tree(uid, arch));
                !by_arch.is_empty() && !self.skips_category(category)
            });
        }
    }

    /// `all_paths` are the images and folders that the compose had before the filter.
    fn filter_extra_files(
        &self,
        files: &mut ExtraFiles,
        all_paths: &BTreeSet<RelativePath>,
        excluded: &mut Excluded,
    ) -> Result<(), Error> {
        let listed_before = listed_paths(files);

        // Trees are shared, as that of the sources is. So a file also goes when the nearest folder
        // around it has gone, under whichever variant and arch it is listed.
        files.retain(|uid, arch, file| {
            let path = file.location.local_path();
            let mut upwards = iter::once(path.clone()).chain(path.folders());
            let nearest = upwards.find(|folder| all_paths.contains(folder));
            let has_lost_folder = nearest.is_some_and(|folder| excluded.paths.contains(&folder));

            self.wants_tree(uid, arch) && !has_lost_folder && !excluded.contains(path)
        });
        filter_bundles(files, excluded)?;
        excluded.extra_files = &listed_before - &listed_paths(files);

        // Some repositories, such as those of kickstart trees, are known only as extra files.
        for path in &excluded.extra_files {
            if path.as_str().ends_with(Repomd::PATH) {
                excluded.paths.insert(path.clone());
            }
        }
        Ok(())
    }

    fn check_names(&self, compose: &Compose) -> Result<(), Error> {
        let mut trees: BTreeSet<(&str, &str)> = compose
            .artifacts()
            .map(|artifact| (artifact.variant, artifact.arch))
            .collect();
        if let Some(info) = &compose.info {
            for variant in info.variants.values() {
                for arch in &variant.arches {
                    trees.insert((&variant.uid, arch));
                }
            }
        }

        let variants = trees.iter().map(|&(uid, _)| uid).collect();
        check_known("variant", &self.filter.variants, &variants)?;

        let arches = trees
            .iter()
            .filter(|(uid, _)| self.wants_variant(uid))
            .map(|&(_, arch)| arch)
            .collect();
        let what = if self.variants.is_empty() {
            "arch"
        } else {
            "such variant for the arch"
        };
        check_known(what, &self.filter.arches, &arches)
    }

    /// Today's compose may lack a type that yesterday's had, and one command must work for both.
    fn warn_of_unknown_type(&self, compose: &Compose, client: &Client) {
        let mut types = BTreeSet::from(REPOSITORY_TYPES);
        if let Some(images) = &compose.images {
            for (_, _, image) in images.iter() {
                types.insert(&image.image_type);
                types.insert(&image.format);
            }
        }

        if let Err(unknown) = check_known("type", &self.filter.skip_types, &types) {
            client.warn(unknown);
        }
    }
}

fn with_ancestors<'a>(
    info: &'a ComposeInfo,
    variant: &'a Variant,
) -> impl Iterator<Item = &'a Variant> {
    iter::successors(Some(variant), |child| info.parent(child))
}

fn check_known(what: &'static str, names: &[String], known: &BTreeSet<&str>) -> Result<(), Error> {
    for name in names {
        if !known.contains(name.as_str()) {
            return Err(Error::NoMatch {
                what,
                name: name.clone(),
                choices: known.iter().map(|&choice| choice.to_owned()).collect(),
            });
        }
    }
    Ok(())
}

/// Returns the paths of the images, the folders of the variants, and each `repomd.xml`.
fn image_and_folder_paths(compose: &Compose) -> BTreeSet<RelativePath> {
    let mut paths = BTreeSet::new();
    for artifact in compose.artifacts() {
        let path = artifact.location.local_path();

        // An add-on shares its parent's tree, so a repository is told apart from its folder.
        if artifact.is_repository() {
            paths.extend(path.resolve(Repomd::PATH));
        } else if matches!(
            artifact.kind,
            ArtifactKind::Image | ArtifactKind::VariantPath
        ) {
            paths.insert(path.clone());
        }
    }
    paths
}

/// Returns the paths of the extra files, and of the files in their bundles.
fn listed_paths(files: &ExtraFiles) -> BTreeSet<RelativePath> {
    let mut paths = BTreeSet::new();
    for (_, _, file) in files.iter() {
        let path = file.location.local_path();
        for entry in file.location.contents() {
            paths.insert(path.join(&entry.file));
        }
        paths.insert(path.clone());
    }
    paths
}

fn filter_bundles(files: &mut ExtraFiles, excluded: &Excluded) -> Result<(), Error> {
    // A bundle without contents would be taken for a single file, so it goes as a whole.
    files.retain(|_, _, file| {
        file.location.contents().is_empty() || !kept_entries(&file.location, excluded).is_empty()
    });

    for (_, _, file) in files.iter_mut() {
        if !file.location.contents().is_empty() {
            let entries = kept_entries(&file.location, excluded);
            file.location = file.location.clone().with_contents(entries)?;
        }
    }
    Ok(())
}

fn kept_entries(bundle: &Location, excluded: &Excluded) -> Vec<FileEntry> {
    bundle
        .contents()
        .iter()
        .filter(|entry| !excluded.contains(&bundle.local_path().join(&entry.file)))
        .cloned()
        .collect()
}
