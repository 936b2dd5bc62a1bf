//! Cuts the metadata down to the part of a compose that is wanted.
//!
//! What went is found by comparing the paths before and after, because variants and arches share
//! folders: a folder is only gone when nothing that stays names it.

use std::{collections::BTreeSet, iter};

use artifact_types::RelativePath;
use productmd_model::{
    ArtifactKind, Compose, ComposeInfo, ExtraFiles, Image, Rpm, RpmCategory, Variant,
};
use rpm_md::Repomd;

use super::{
    excluded::Excluded,
    extra_files::{listed_paths, retain_in_bundles},
    layout::arch_in,
    options::{Filter, Part, SOURCE_ARCH},
};
use crate::error::Error;

/// The words in `skip_types` that name repositories and not images.
pub(super) const REPOSITORY_TYPES: [&str; 2] = ["debug", "source"];

/// A filter as it applies to one compose.
pub(super) struct Selection<'a> {
    filter: &'a Filter,
    /// The chosen variants with their descendants. If this is empty, all are wanted.
    variants: BTreeSet<String>,
}

impl<'a> Selection<'a> {
    pub(super) fn new(filter: &'a Filter, info: Option<&ComposeInfo>) -> Self {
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

    pub(super) fn wants_variant(&self, uid: &str) -> bool {
        self.variants.is_empty() || self.variants.contains(uid)
    }

    /// Filters `compose`, and notes in `excluded` what went.
    pub(super) fn apply(
        &self,
        compose: &mut Compose,
        excluded: &mut Excluded,
    ) -> Result<(), Error> {
        let before = image_and_folder_paths(compose);
        self.filter_documents(compose);
        excluded.kept = image_and_folder_paths(compose);
        excluded.paths = &before - &excluded.kept;

        match &mut compose.extra_files {
            Some(files) => self.filter_extra_files(files, &before, excluded),
            None => Ok(()),
        }
    }

    /// Sources are listed under each binary arch, so `src` picks them from all.
    fn wants_sources_of(&self, uid: &str) -> bool {
        self.wants_variant(uid) && self.filter.picks_sources()
    }

    fn wants_arch(&self, arch: &str) -> bool {
        let arches = &self.filter.arches;
        arches.is_empty() || arch == SOURCE_ARCH || arches.iter().any(|wanted| wanted == arch)
    }

    fn wants_tree(&self, uid: &str, arch: &str) -> bool {
        self.wants_variant(uid) && self.wants_arch(arch)
    }

    fn wants_listed_under(&self, uid: &str, arch: &str, is_source: bool) -> bool {
        self.wants_tree(uid, arch) || (is_source && self.wants_sources_of(uid))
    }

    fn wants_rpm(&self, uid: &str, arch: &str, rpm: &Rpm) -> bool {
        let is_source = rpm.category == RpmCategory::Source;
        let is_skipped =
            rpm.category != RpmCategory::Binary && self.filter.skips(rpm.category.name());

        self.wants_listed_under(uid, arch, is_source)
            && !is_skipped
            && self.filter.wants_part(Part::Repositories)
            && self.filter.wants_path(rpm.location.local_path())
    }

    fn wants_image(&self, uid: &str, arch: &str, image: &Image, trees: &[RelativePath]) -> bool {
        let filter = self.filter;
        let path = image.location.local_path();
        let is_source = image.arch == SOURCE_ARCH;
        let is_skipped = self.filter.skips(&image.image_type)
            || self.filter.skips(&image.format)
            || (is_source && self.filter.skips("source"));

        // `images/boot.iso` is an image, and a boot file of its tree too.
        let is_boot_file = trees
            .iter()
            .any(|tree| !tree.is_root() && path.strip_prefix(tree).is_some());
        let has_subvariant =
            filter.subvariants.is_empty() || filter.subvariants.contains(&image.subvariant);
        let is_of_wanted_part = (filter.wants_part(Part::Images) && has_subvariant)
            || (filter.parts.contains(&Part::Boot) && is_boot_file);

        self.wants_listed_under(uid, arch, is_source)
            && !is_skipped
            && is_of_wanted_part
            && filter.wants_path(path)
    }

    /// Takes a category of a variant's paths, such as `debug_repository`.
    fn wants_folder(&self, uid: &str, arch: &str, category: &str) -> bool {
        let filter = self.filter;
        let is_source = category.starts_with("source");
        let mut types = REPOSITORY_TYPES.iter();
        let is_skipped = types.any(|word| category.starts_with(word) && self.filter.skips(word));

        let is_of_wanted_part = match category.rsplit('_').next().unwrap_or(category) {
            "tree" if category == "os_tree" => filter.wants_trees(),
            "tree" | "repository" | "packages" | "identity" => {
                filter.wants_part(Part::Repositories)
            }
            _ => filter.wants_part(Part::Images),
        };

        self.wants_listed_under(uid, arch, is_source) && !is_skipped && is_of_wanted_part
    }

    fn filter_documents(&self, compose: &mut Compose) {
        let trees: Vec<RelativePath> = compose
            .artifacts()
            .take_while(|artifact| artifact.category.is_some())
            .filter(|artifact| artifact.category == Some("os_tree"))
            .map(|artifact| artifact.location.local_path().clone())
            .collect();

        if let Some(rpms) = &mut compose.rpms {
            rpms.retain(|uid, arch, rpm| self.wants_rpm(uid, arch, rpm));
        }
        if let Some(images) = &mut compose.images {
            images.retain(|uid, arch, image| self.wants_image(uid, arch, image, &trees));
        }
        if let Some(modules) = &mut compose.modules {
            let wants_modules = self.filter.wants_part(Part::Repositories);
            modules.retain(|uid, arch, _| wants_modules && self.wants_tree(uid, arch));
        }

        let with_packages = self.folders_with_packages(compose);
        if let Some(info) = &mut compose.info {
            self.filter_variants(info);
            self.filter_folders(info, with_packages.as_ref());
        }
    }

    /// Returns the folders above the packages that are included, if `rpms.json` can tell. Reading the
    /// repodata of any other repository would be a waste, and the mirror may not even have it.
    fn folders_with_packages(&self, compose: &Compose) -> Option<BTreeSet<RelativePath>> {
        if self.filter.includes.is_empty() {
            return None;
        }

        let mut folders = BTreeSet::new();
        for (_, _, rpm) in compose.rpms.as_ref()?.iter() {
            folders.extend(rpm.location.local_path().folders());
        }
        Some(folders)
    }

    fn filter_variants(&self, info: &mut ComposeInfo) {
        // A parent stays for the sake of its child, without any folder.
        let mut kept = BTreeSet::new();
        for variant in info.variants.values() {
            let uid = &variant.uid;
            if self.wants_sources_of(uid)
                || variant.arches.iter().any(|arch| self.wants_tree(uid, arch))
            {
                kept.extend(with_ancestors(info, variant).map(|ancestor| ancestor.uid.clone()));
            }
        }
        info.variants
            .retain(|_, variant| kept.contains(&variant.uid));

        let keeps_all_arches = self.filter.picks_sources();
        for variant in info.variants.values_mut() {
            let uid = &variant.uid;
            variant
                .arches
                .retain(|arch| keeps_all_arches || self.wants_arch(arch));
            variant
                .children
                .retain(|id| kept.contains(&format!("{uid}-{id}")));
        }
    }

    fn filter_folders(
        &self,
        info: &mut ComposeInfo,
        with_packages: Option<&BTreeSet<RelativePath>>,
    ) {
        let is_needless_repository = |folder: &RelativePath| {
            let has_packages = with_packages.is_none_or(|folders| folders.contains(folder));
            let repomd = folder.resolve(Repomd::PATH);
            !has_packages && !repomd.is_ok_and(|repomd| self.filter.wants_path(&repomd))
        };

        for variant in info.variants.values_mut() {
            let uid = &variant.uid;
            variant.paths.retain(|category, by_arch| {
                by_arch.retain(|arch, location| {
                    let folder = location.local_path();
                    self.wants_folder(uid, arch, category)
                        && !self.filter.excludes_folder(folder)
                        && !(category.ends_with("repository") && is_needless_repository(folder))
                });
                !by_arch.is_empty()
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

            let is_source = arch_in(path) == Some(SOURCE_ARCH);
            let is_wanted = self.wants_listed_under(uid, arch, is_source);

            is_wanted && !has_lost_folder && !excluded.contains(path)
        });
        retain_in_bundles(files, |path| !excluded.contains(path))?;
        excluded.extra_files = &listed_before - &listed_paths(files);

        // Some repositories, such as those of kickstart trees, are known only as extra files.
        for path in &excluded.extra_files {
            if path.as_str().ends_with(Repomd::PATH) {
                excluded.paths.insert(path.clone());
            }
        }
        Ok(())
    }
}

fn with_ancestors<'a>(
    info: &'a ComposeInfo,
    variant: &'a Variant,
) -> impl Iterator<Item = &'a Variant> {
    iter::successors(Some(variant), |child| info.parent(child))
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
