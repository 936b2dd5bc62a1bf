//! What earlier runs of the same compose have left in the output, so that runs with different
//! filters add up.

use std::path::{Path, PathBuf};

use artifact_types::RelativePath;
use productmd_model::{Compose, ComposeInfo, Document, DocumentKind};
use rpm_md::Repomd;

use crate::{
    discovery::Inventory, error::Error, filter::Filter, loaded::LoadedCompose,
    paths::metadata_path, trim::Wanted,
};

pub(crate) struct EarlierCopy {
    root: PathBuf,
    pub(crate) compose_match: ComposeMatch,
}

/// Whether the output holds the compose that is being copied.
#[derive(PartialEq, Eq)]
pub(crate) enum ComposeMatch {
    Same,
    /// Trees without metadata have no id to compare.
    Unknown,
    Other,
}

impl EarlierCopy {
    pub(crate) fn at(root: &Path, compose: &Compose) -> Result<Self, Error> {
        let earlier = ComposeInfo::open(metadata_path(DocumentKind::ComposeInfo)?.under(root));

        let compose_match = match (&compose.info, earlier) {
            (Some(info), Ok(earlier)) if info.compose.id == earlier.compose.id => {
                ComposeMatch::Same
            }
            (None, Err(_)) => ComposeMatch::Unknown,
            _ => ComposeMatch::Other,
        };
        Ok(Self {
            root: root.to_owned(),
            compose_match,
        })
    }

    /// Tells whether a run with `filter` adds to the output's metadata, and does not replace it.
    pub(crate) fn adds_to(&self, filter: &Filter) -> bool {
        self.compose_match == ComposeMatch::Same && !filter.is_empty()
    }

    /// Tells whether the output has the file at `path`, and an index may go on naming it.
    pub(crate) fn has(&self, path: &RelativePath) -> bool {
        match self.compose_match {
            ComposeMatch::Same => path.under(&self.root).is_file(),
            // A repository of another day is still a repository. Any other file may have changed.
            ComposeMatch::Unknown => {
                path.as_str().ends_with(Repomd::PATH) && path.under(&self.root).is_file()
            }
            ComposeMatch::Other => false,
        }
    }

    /// Adds to the compose what the output's metadata has, and this run's filter has left out.
    /// Returns `false` if that metadata is damaged.
    pub(crate) fn add_to(
        &self,
        loaded: &mut LoadedCompose,
        inventory: &Inventory,
        wanted: &Wanted,
    ) -> bool {
        if !self.adds_to(&wanted.excluded.filter) {
            return true;
        }

        // A source package is in this run's plan, and also listed under the earlier run's arch.
        let stays = |path: &RelativePath| {
            inventory.plan.get(path).is_some() || (wanted.leaves_out(path) && self.has(path))
        };

        let mut earlier = match Compose::open(&self.root) {
            Ok(earlier) => earlier,
            Err(problems) => {
                loaded.client.warn(format_args!(
                    "{problems}; the metadata will have only this run's part, until the others \
                     are run again"
                ));
                return false;
            }
        };
        if let Some(rpms) = &mut earlier.rpms {
            rpms.retain(|_, _, rpm| stays(rpm.location.local_path()));
        }
        if let Some(images) = &mut earlier.images {
            images.retain(|_, _, image| stays(image.location.local_path()));
        }
        if let Some(files) = &mut earlier.extra_files {
            files.retain(|_, _, file| stays(file.location.local_path()));
        }
        if let Some(modules) = &mut earlier.modules {
            modules.retain(|_, _, module| stays(module.location.local_path()));
        }
        if let Some(info) = &mut earlier.info {
            self.drop_missing_folders(info);
        }

        loaded.compose.unite(earlier);
        true
    }

    /// People delete the folder of an arch that they are done with.
    fn drop_missing_folders(&self, info: &mut ComposeInfo) {
        for variant in info.variants.values_mut() {
            variant.paths.retain(|_, by_arch| {
                by_arch.retain(|_, folder| folder.local_path().under(&self.root).exists());
                !by_arch.is_empty()
            });
        }
    }
}
