//! Judges single paths by a filter, once the trees of the compose are known.

use std::collections::BTreeSet;

use artifact_types::RelativePath;
use productmd_model::{ArtifactKind, Compose};

use crate::{
    filter::{Excluded, Part},
    paths::{METADATA_FOLDER, is_in_repository},
};

pub(crate) struct Wanted {
    pub(crate) excluded: Excluded,
    trees: BTreeSet<RelativePath>,
    /// The images and the modulemd files that the filter has left in the metadata.
    chosen: BTreeSet<RelativePath>,
    image_folders: BTreeSet<RelativePath>,
}

impl Wanted {
    pub(crate) fn new(
        excluded: Excluded,
        trees: &BTreeSet<RelativePath>,
        compose: &Compose,
    ) -> Self {
        let mut chosen = BTreeSet::new();
        let mut image_folders = BTreeSet::new();
        for artifact in compose.artifacts() {
            let path = artifact.location.local_path();
            if matches!(artifact.kind, ArtifactKind::Image | ArtifactKind::Module) {
                chosen.insert(path.clone());
            }
            if artifact.kind == ArtifactKind::Image {
                image_folders.insert(path.parent());
            }
        }

        Self {
            excluded,
            trees: trees.clone(),
            chosen,
            image_folders,
        }
    }

    /// Tells whether a file is wanted for its own sake.
    pub(super) fn wants(&self, path: &RelativePath) -> bool {
        self.allows(path) && self.excluded.filter.wants_path(path)
    }

    /// Tells whether a file may come along with another, although no pattern includes it.
    pub(super) fn allows(&self, path: &RelativePath) -> bool {
        !self.is_refused(path) && self.is_of_wanted_part(path)
    }

    pub(crate) fn is_refused(&self, path: &RelativePath) -> bool {
        self.excluded.contains(path) || self.excluded.filter.excludes_path(path)
    }

    /// Tells whether the filter is the reason, or could be, that a plan lacks this file.
    pub(crate) fn leaves_out(&self, path: &RelativePath) -> bool {
        !self.wants(path) || self.excluded.covers_file(path)
    }

    fn is_of_wanted_part(&self, path: &RelativePath) -> bool {
        let filter = &self.excluded.filter;
        if (filter.parts.is_empty() && filter.subvariants.is_empty()) || self.chosen.contains(path)
        {
            return true;
        }
        if is_in_repository(path) {
            return filter.wants_part(Part::Repositories);
        }

        let folder = path.parent();
        if self.trees.contains(&folder) {
            return filter.wants_trees();
        }
        if path.folders().any(|above| self.trees.contains(&above)) {
            return filter.wants_part(Part::Boot);
        }
        if self.describes_compose(path) {
            return true;
        }

        let is_beside_wanted_image =
            filter.subvariants.is_empty() || self.image_folders.contains(&folder);
        filter.wants_part(Part::Images) && is_beside_wanted_image
    }

    fn describes_compose(&self, path: &RelativePath) -> bool {
        path.parent().is_root() || path.components().next() == Some(METADATA_FOLDER)
    }
}
