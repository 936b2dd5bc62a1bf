//! Checks the names in a filter against those that a compose has, so that a typo is no empty copy.

use std::collections::BTreeSet;

use artifact_transfer::Client;
use productmd_model::{Compose, RpmCategory};

use super::{
    options::{Filter, SOURCE_ARCH},
    selection::{REPOSITORY_TYPES, Selection},
};
use crate::error::Error;

#[derive(Default)]
pub(super) struct Names<'a> {
    variants: BTreeSet<&'a str>,
    /// Those of the variants that are wanted.
    arches: BTreeSet<&'a str>,
    subvariants: BTreeSet<&'a str>,
    has_sources: bool,
}

impl<'a> Names<'a> {
    pub(super) fn add(&mut self, compose: &'a Compose, selection: &Selection<'_>) {
        let mut add_tree = |uid: &'a str, arch: &'a str| {
            self.variants.insert(uid);
            if selection.wants_variant(uid) {
                self.arches.insert(arch);
            }
        };

        for artifact in compose.artifacts() {
            add_tree(artifact.variant, artifact.arch);
        }
        for variant in compose.info.iter().flat_map(|info| info.variants.values()) {
            for arch in &variant.arches {
                add_tree(&variant.uid, arch);
            }
        }

        for (_, _, image) in compose.images.iter().flat_map(|images| images.iter()) {
            self.subvariants.insert(&image.subvariant);
        }
        self.has_sources |= has_sources(compose);
    }

    pub(super) fn check(&self, filter: &Filter) -> Result<(), Error> {
        let arch = if filter.variants.is_empty() {
            "arch"
        } else {
            "such variant for the arch"
        };

        check_known("variant", &filter.variants, &self.variants)?;
        let mut arches = filter.arches.clone();
        arches.retain(|name| name != SOURCE_ARCH || !self.has_sources);
        check_known(arch, &arches, &self.arches)?;
        check_known("subvariant", &filter.subvariants, &self.subvariants)
    }
}

fn has_sources(compose: &Compose) -> bool {
    let mut folders = compose.artifacts().filter_map(|artifact| artifact.category);
    let mut rpms = compose.rpms.iter().flat_map(|rpms| rpms.iter());
    let mut images = compose.images.iter().flat_map(|images| images.iter());

    folders.any(|category| category.starts_with("source"))
        || rpms.any(|(_, _, rpm)| rpm.category == RpmCategory::Source)
        || images.any(|(_, _, image)| image.arch == SOURCE_ARCH)
}

/// Today's compose may lack a type that yesterday's had, and one command must work for both.
pub(super) fn warn_of_unknown_type(filter: &Filter, compose: &Compose, client: &Client) {
    let mut types = BTreeSet::from(REPOSITORY_TYPES);
    for (_, _, image) in compose.images.iter().flat_map(|images| images.iter()) {
        types.insert(&image.image_type);
        types.insert(&image.format);
    }

    if let Err(unknown) = check_known("type", &filter.skip_types, &types) {
        client.warn(unknown);
    }
}

pub(super) fn check_known(
    what: &'static str,
    names: &[String],
    known: &BTreeSet<&str>,
) -> Result<(), Error> {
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
