//! Applies a filter to what is known of a compose before its indexes are read.
//!
//! The metadata itself is cut down, so everything after this sees a smaller compose. What only the
//! indexes and the listings name is judged later, with the [`Excluded`] that comes out of this.

mod excluded;
mod extra_files;
mod layout;
mod names;
mod options;
mod selection;

use std::collections::BTreeSet;

use productmd_model::Compose;

pub use self::options::{Filter, Part};
pub(crate) use self::{
    excluded::Excluded,
    extra_files::retain_in_bundles,
    layout::{arch_in, variant_in},
};
use self::{
    layout::Layout,
    names::{Names, check_known, warn_of_unknown_type},
    selection::Selection,
};
use crate::{error::Error, loaded::LoadedCompose};

impl Filter {
    /// Fails if the filter names a variant, an arch or a subvariant that none of `composes` has.
    pub(crate) fn check_names_in_any(&self, composes: &[&Compose]) -> Result<(), Error> {
        let mut all = Names::default();
        for compose in composes {
            all.add(compose, &Selection::new(self, compose.info.as_ref()));
        }
        all.check(self)
    }
}

impl LoadedCompose {
    /// Checks the names in `filter`, and cuts the metadata down to what it wants.
    pub(crate) fn apply_filter(&mut self, filter: &Filter) -> Result<Excluded, Error> {
        if self.compose.identity().is_none() {
            self.check_names_in_paths(filter)?;
        } else if !filter.is_empty() {
            filter.check_names_in_any(&[&self.compose])?;
            warn_of_unknown_type(filter, &self.compose, &self.client);
        }
        self.cut_metadata(filter)
    }

    pub(crate) fn cut_metadata(&mut self, filter: &Filter) -> Result<Excluded, Error> {
        let selection = Selection::new(filter, self.compose.info.as_ref());
        let mut other_variants = self.variant_names();
        other_variants.retain(|uid| !selection.wants_variant(uid));

        let layout = Layout::new(filter, other_variants, &self.extent.arches);
        let mut excluded = Excluded::new(filter, layout);
        if !filter.is_empty() {
            selection.apply(&mut self.compose, &mut excluded)?;
        }
        Ok(excluded)
    }

    /// Without metadata, the top folders stand for the variants.
    fn variant_names(&self) -> BTreeSet<String> {
        if let Some(info) = &self.compose.info {
            return info.variants.keys().cloned().collect();
        }
        let folders = self.extent.trees.iter().chain(&self.extent.image_folders);
        folders.filter_map(variant_in).map(str::to_owned).collect()
    }

    fn check_names_in_paths(&self, filter: &Filter) -> Result<(), Error> {
        let picks_trees = !filter.variants.is_empty() || !filter.arches.is_empty();
        let is_one_tree =
            self.lone_treeinfo.is_some() || self.extent.trees.iter().any(|tree| tree.is_root());
        if picks_trees && is_one_tree {
            return Err(Error::Incomplete(
                "variants and arches are chosen from a compose, and the input is one tree",
            ));
        }
        if !filter.subvariants.is_empty() {
            return Err(Error::Incomplete(
                "only images.json knows subvariants, and the input has none; choose images by path",
            ));
        }

        let folders = self.extent.trees.iter().chain(&self.extent.image_folders);
        let variants = folders.clone().filter_map(variant_in).collect();
        let arches = folders.filter_map(arch_in).collect();
        check_known("variant", &filter.variants, &variants)?;
        check_known("arch", &filter.arches, &arches)
    }
}
