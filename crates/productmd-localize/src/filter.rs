//! Cuts the metadata down to the part of a compose that is wanted.

use std::collections::BTreeSet;

use artifact_types::RelativePath;
use productmd_model::{
    ArtifactKind, Compose, ComposeInfo, ExtraFiles, FileEntry, Location, RpmCategory, Variant,
};

use rpm_md::Repomd;

use crate::{Client, Error};

const SOURCE_ARCH: &str = "src";

/// Which part of a compose is wanted. An empty list leaves nothing out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Filter {
    /// Variant UIDs. A variant brings its children along.
    pub variants: Vec<String>,
    /// Arches. Their sources come along.
    pub arches: Vec<String>,
    /// Image types or formats to leave out, or `debug` or `source` for those repositories.
    pub skip_types: Vec<String>,
}

/// What a filter took out, so that a `.treeinfo` does not bring it back.
#[derive(Default)]
pub(crate) struct Excluded {
    paths: BTreeSet<RelativePath>,
    /// Extra files that are no longer listed. A tree that stays may still name one.
    pub(crate) extra_files: BTreeSet<RelativePath>,
    skip_types: Vec<String>,
}

impl Excluded {
    pub(crate) fn is_empty(&self) -> bool {
        self.paths.is_empty() && self.skip_types.is_empty()
    }
    pub(crate) fn contains(&self, path: &RelativePath) -> bool {
        self.paths.contains(path) || is_skipped_boot_image(path, &self.skip_types)
    }
}

/// A tree's `images/boot.iso` is an image of the type `boot` and the format `iso`, also where no metadata says so.
fn is_skipped_boot_image(path: &RelativePath, skip_types: &[String]) -> bool {
    path.file_name() == "boot.iso"
        && skip_types
            .iter()
            .any(|skipped| skipped == "iso" || skipped == "boot")
}

impl Filter {
    pub(crate) fn apply(&self, compose: &mut Compose, client: &Client) -> Result<Excluded, Error> {
        if self.variants.is_empty() && self.arches.is_empty() && self.skip_types.is_empty() {
            return Ok(Excluded::default());
        }
        if compose.identity().is_some() {
            self.check_names(compose, client)?;
        } else if !self.variants.is_empty() || !self.arches.is_empty() {
            return Err(Error::Incomplete(
                "variants and arches are chosen from a compose, and the input is one tree",
            ));
        }
        let before = notable_paths(compose);
        let variants = self.wanted_variants(compose.info.as_ref());
        let wants = |variant: &str, arch: &str| {
            (variants.is_empty() || variants.contains(variant)) && self.wants_arch(arch)
        };
        if let Some(info) = &mut compose.info {
            self.cut_variants(info, &wants);
        }
        if let Some(rpms) = &mut compose.rpms {
            rpms.retain(|variant, arch, rpm| {
                wants(variant, arch)
                    && (rpm.category == RpmCategory::Binary || !self.skips(rpm.category.name()))
            });
        }
        if let Some(images) = &mut compose.images {
            images.retain(|variant, arch, image| {
                let is_skipped_source = image.arch == SOURCE_ARCH && self.skips("source");
                wants(variant, arch)
                    && !self.skips(&image.image_type)
                    && !self.skips(&image.format)
                    && !is_skipped_source
            });
        }
        if let Some(modules) = &mut compose.modules {
            modules.retain(|variant, arch, _| wants(variant, arch));
        }
        let kept = notable_paths(compose);
        let mut excluded = Excluded {
            paths: &before - &kept,
            skip_types: self.skip_types.clone(),
            ..Excluded::default()
        };
        if let Some(files) = &mut compose.extra_files {
            let listed = listed_paths(files);
            // Trees are shared, as that of the sources is, so the nearest folder decides before the listing does.
            files.retain(|variant, arch, file| {
                let path = file.location.local_path();
                let mut folders = std::iter::once(path.clone()).chain(path.folders());
                let is_in_kept_folder = folders
                    .find(|folder| before.contains(folder))
                    .is_none_or(|at| kept.contains(&at));
                wants(variant, arch) && is_in_kept_folder && !excluded.contains(path)
            });
            cut_bundles(files, &excluded)?;
            excluded.extra_files = &listed - &listed_paths(files);
            // Some repositories, as those of kickstart trees, are only told of by extra files.
            excluded.paths.extend(
                excluded
                    .extra_files
                    .iter()
                    .filter(|path| path.as_str().ends_with(Repomd::PATH))
                    .cloned(),
            );
        }
        Ok(excluded)
    }

    fn skips(&self, word: &str) -> bool {
        self.skip_types.iter().any(|skipped| skipped == word)
    }

    fn wants_arch(&self, arch: &str) -> bool {
        self.arches.is_empty()
            || arch == SOURCE_ARCH
            || self.arches.iter().any(|wanted| wanted == arch)
    }

    fn wanted_variants(&self, info: Option<&ComposeInfo>) -> BTreeSet<String> {
        let descendants = info.into_iter().flat_map(|info| {
            let is_wanted = |variant: &&Variant| {
                std::iter::successors(Some(*variant), |child| info.parent(child))
                    .any(|kin| self.variants.contains(&kin.uid))
            };
            info.variants
                .values()
                .filter(is_wanted)
                .map(|variant| &variant.uid)
        });
        descendants.chain(&self.variants).cloned().collect()
    }

    fn cut_variants(&self, info: &mut ComposeInfo, wants: &dyn Fn(&str, &str) -> bool) {
        let wanted = info
            .variants
            .values()
            .filter(|variant| variant.arches.iter().any(|arch| wants(&variant.uid, arch)));
        // A parent stays for the sake of its child, without any folder.
        let kept: BTreeSet<String> = wanted
            .flat_map(|variant| std::iter::successors(Some(variant), |child| info.parent(child)))
            .map(|variant| variant.uid.clone())
            .collect();
        info.variants
            .retain(|_, variant| kept.contains(&variant.uid));
        for Variant {
            uid,
            arches,
            children,
            paths,
            ..
        } in info.variants.values_mut()
        {
            arches.retain(|arch| self.wants_arch(arch));
            children.retain(|id| kept.contains(&format!("{uid}-{id}")));
            paths.retain(|category, by_arch| {
                by_arch.retain(|arch, _| wants(uid, arch));
                let is_skipped = ["debug", "source"]
                    .iter()
                    .any(|kind| category.starts_with(kind) && self.skips(kind));
                !by_arch.is_empty() && !is_skipped
            });
        }
    }

    fn check_names(&self, compose: &Compose, client: &Client) -> Result<(), Error> {
        let declared = compose.info.iter().flat_map(|info| info.variants.values());
        let declared =
            declared.flat_map(|variant| variant.arches.iter().map(|arch| (&*variant.uid, &**arch)));
        let trees: BTreeSet<(&str, &str)> = compose
            .artifacts()
            .map(|found| (found.variant, found.arch))
            .chain(declared)
            .collect();
        check_known(
            "variant",
            &self.variants,
            trees.iter().map(|(variant, _)| *variant),
        )?;
        let variants = self.wanted_variants(compose.info.as_ref());
        let arches = trees
            .iter()
            .filter(|(variant, _)| variants.is_empty() || variants.contains(*variant));
        let what = if variants.is_empty() {
            "arch"
        } else {
            "such variant for the arch"
        };
        check_known(what, &self.arches, arches.map(|(_, arch)| *arch))?;
        // Today's compose may lack a type that yesterday's had, and the same command must work for both.
        let images = compose.images.iter().flat_map(|images| images.iter());
        let types = images
            .flat_map(|(_, _, image)| [&*image.image_type, &*image.format])
            .chain(["debug", "source"]);
        if let Err(unknown) = check_known("type", &self.skip_types, types) {
            client.warn(unknown);
        }
        Ok(())
    }
}

fn listed_paths(files: &ExtraFiles) -> BTreeSet<RelativePath> {
    let paths = files.iter().flat_map(|(_, _, file)| {
        let own = file.location.local_path();
        file.location
            .contents()
            .iter()
            .map(|entry| own.join(&entry.file))
            .chain([own.clone()])
    });
    paths.collect()
}

fn cut_bundles(files: &mut ExtraFiles, excluded: &Excluded) -> Result<(), Error> {
    let wanted = |bundle: &Location| -> Vec<FileEntry> {
        let is_wanted =
            |entry: &&FileEntry| !excluded.contains(&bundle.local_path().join(&entry.file));
        bundle
            .contents()
            .iter()
            .filter(is_wanted)
            .cloned()
            .collect()
    };
    files.retain(|_, _, file| {
        file.location.contents().is_empty() || !wanted(&file.location).is_empty()
    });
    for (_, _, file) in files
        .iter_mut()
        .filter(|(_, _, file)| !file.location.contents().is_empty())
    {
        file.location = file
            .location
            .clone()
            .with_contents(wanted(&file.location))?;
    }
    Ok(())
}

fn check_known<'a>(
    what: &'static str,
    names: &[String],
    known: impl Iterator<Item = &'a str>,
) -> Result<(), Error> {
    let known: BTreeSet<&str> = known.collect();
    names
        .iter()
        .find(|name| !known.contains(name.as_str()))
        .map_or(Ok(()), |name| {
            Err(Error::NoMatch {
                what,
                name: name.clone(),
                choices: known.into_iter().map(str::to_owned).collect(),
            })
        })
}

/// The images, the folders of variants, and the `repomd.xml` of each repository.
fn notable_paths(compose: &Compose) -> BTreeSet<RelativePath> {
    let (repositories, trees): (Vec<_>, Vec<_>) = compose
        .artifacts()
        .filter(|artifact| {
            matches!(
                artifact.kind,
                ArtifactKind::Image | ArtifactKind::VariantPath
            )
        })
        .partition(|artifact| artifact.is_repository());
    // An add-on shares its parent's tree, so a repository is told apart from the folder that it is in.
    let repositories = repositories
        .iter()
        .filter_map(|found| found.location.local_path().resolve(Repomd::PATH).ok());
    repositories
        .chain(
            trees
                .iter()
                .map(|found| found.location.local_path().clone()),
        )
        .collect()
}
