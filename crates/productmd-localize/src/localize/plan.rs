//! Plans a local copy of a compose. Nothing is written here.

use std::{
    fmt,
    fs::File,
    path::{Path, PathBuf},
};

use artifact_transfer::Plan;
use artifact_types::{ErrorKind, RelativePath};
use productmd_model::DocumentKind;

use super::{options::LocalizeOptions, package_list::PackageList};
use crate::{
    discovery::{DiscoveryOptions, Inventory, discover_more},
    earlier::EarlierCopy,
    error::Error,
    loaded::{LoadedCompose, ReadFrom},
    paths::{
        COMPOSE_FOLDER, METADATA_FOLDER, metadata_file_names, metadata_folder, metadata_path,
        path_in,
    },
    proof::Proof,
    report::Failure,
    trim::{Drained, Signatures, Wanted, trim},
    unlisted::real_path_below,
};

/// Every file that localizing will fetch. Nothing has been written yet.
#[must_use = "nothing is fetched until the plan is executed"]
pub struct LocalizePlan {
    pub(super) loaded: LoadedCompose,
    pub(super) inventory: Inventory,
    pub(super) output: PathBuf,
    pub(super) options: LocalizeOptions,
    pub(super) wanted: Wanted,
    pub(super) earlier: EarlierCopy,
    pub(super) has_added_up: bool,
    pub(super) signatures: Signatures,
    pub(super) proof: Option<Proof>,
    /// `rpms.json` as it is to be written, if the metadata no longer has all packages.
    pub(super) package_list: Option<File>,
}

impl fmt::Debug for LocalizePlan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("LocalizePlan")
            .field("compose", &self.loaded)
            .field("files", &self.inventory.plan.items().len())
            .field("output", &self.output)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl LoadedCompose {
    /// Reads the indexes of the compose, and plans a copy of it in `output/compose`.
    ///
    /// An index that is missing or wrong is not an error here, and neither are metadata files of
    /// different composes. They are among the failures that the plan's
    /// [`report`](LocalizePlan::report) and [`execute`](LocalizePlan::execute) list.
    ///
    /// # Errors
    ///
    /// - [`Error::NoMatch`] if the filter names a variant or an arch that the compose lacks.
    /// - [`Error::Incomplete`] if it names any, and the input was a `.treeinfo`.
    /// - [`Error::NothingSelected`] if no file passes the filter.
    /// - [`Error::Transfer`] if the client is cancelled.
    pub fn plan(
        self,
        output: impl AsRef<Path>,
        options: &LocalizeOptions,
    ) -> Result<LocalizePlan, Error> {
        self.plan_with(output.as_ref(), options, PackageList::Kept)
    }

    pub(super) fn plan_with(
        mut self,
        output: &Path,
        options: &LocalizeOptions,
        mut list: PackageList,
    ) -> Result<LocalizePlan, Error> {
        let output = output.to_owned();
        let root = output.join(COMPOSE_FOLDER);
        let mut options = options.clone();
        options.fill.reuse = self.roots_to_reuse(&options.fill.reuse);

        // A signed checksum proves nothing unless it is compared.
        options.fill.verify |= self.keyring.is_some();

        let earlier = EarlierCopy::at(&root, &self.compose)?;
        let package_count = self.package_count();
        let discovery = self.discovery_options(&output, &options)?;

        // The packages of an earlier run with another filter are yet to be added to the list.
        if !self.can_drain_packages() || earlier.adds_to(&options.filter) {
            list = PackageList::Kept;
        }
        let drained = match list {
            PackageList::Kept => Drained::No,
            _ if self.package_count() == package_count => Drained::Whole,
            _ => Drained::Filtered,
        };
        let mut package_list = None;
        if list == PackageList::Written {
            package_list = Some(self.write_package_list()?);
        }
        let packages = match list {
            PackageList::Kept => Inventory::default(),
            _ => self.drain_packages(&discovery),
        };

        let mut inventory = discover_more(&self, ReadFrom::Urls, &discovery, packages);
        self.client.check_cancelled()?;

        // The signatures are of the indexes as the source has them, so they come before the filter.
        let mut proof = Proof::trace(&self, &inventory);
        let wanted = Wanted::new(discovery.excluded, &inventory.trees, &self.compose);
        trim(&mut self, &mut inventory, &wanted, &earlier)?;
        let has_added_up = earlier.add_to(&mut self, &inventory, &wanted);
        let signatures = Signatures::settle(&mut self, &mut inventory, drained)?;
        if let Some(proof) = &mut proof {
            proof.enforce(&mut inventory);
        }

        self.refuse_what_is_unsafe(&mut inventory, &root, &options)?;
        if let Some(shard) = options.shard {
            inventory.plan = inventory.plan.shard(shard);
            inventory.beside = Plan::default();
        }
        inventory.plan.add_mirrors(&self.mirrors)?;
        self.client.check_cancelled()?;

        Ok(LocalizePlan {
            loaded: self,
            inventory,
            output,
            options,
            wanted,
            earlier,
            has_added_up,
            signatures,
            proof,
            package_list,
        })
    }

    fn package_count(&self) -> usize {
        self.compose
            .rpms
            .as_ref()
            .map_or(0, |rpms| rpms.iter().count())
    }

    /// This also applies the filter to the metadata.
    fn discovery_options(
        &mut self,
        output: &Path,
        options: &LocalizeOptions,
    ) -> Result<DiscoveryOptions, Error> {
        let root = output.join(COMPOSE_FOLDER);
        let mut caches = options.fill.reuse.clone();
        if options.fill.skip_existing || options.update {
            caches.insert(0, root.clone());
        }

        let has_keyring = self.keyring.is_some();
        Ok(DiscoveryOptions {
            excluded: self.apply_filter(&options.filter)?,
            caches,
            mirrors: self.mirrors.clone(),
            verify: options.fill.verify,
            searches: !options.listed_only || has_keyring,
            listed_only: options.listed_only,
            pungi_folders: options.pungi_folders(),
            outputs: self.paths_in_source(&[output, &root]),
            records_packages: has_keyring || options.filter.has_globs(),
            ..DiscoveryOptions::new(options.fill.workers)
        })
    }

    /// Returns those of `folders` that lie inside the source. A copy must not take in the last one.
    fn paths_in_source(&self, folders: &[&Path]) -> Vec<RelativePath> {
        let Some(source) = self.root.as_path() else {
            return Vec::new();
        };
        let below = folders
            .iter()
            .filter_map(|folder| real_path_below(source, folder));
        below
            .filter_map(|path| path.to_str()?.parse().ok())
            .collect()
    }

    fn refuse_what_is_unsafe(
        &self,
        inventory: &mut Inventory,
        root: &Path,
        options: &LocalizeOptions,
    ) -> Result<(), Error> {
        if let Err(error) = self.check_same_id() {
            inventory
                .failures
                .insert(0, Failure::new(METADATA_FOLDER, error));
        }
        if self.compose.identity().is_some() {
            refuse_artifacts_over_metadata(inventory)?;
        }
        self.refuse_loss_in_output(inventory, root);

        let marker = metadata_path(DocumentKind::ComposeInfo)?;
        if self.compose.identity().is_none()
            && self.lone_treeinfo.is_none()
            && marker.under(root).exists()
        {
            let message = "the source has no metadata; the output has this file, so remove its folder if it is really gone";
            inventory
                .failures
                .push(Failure::of_kind(marker, ErrorKind::NotFound, message));
        }

        if options.require_checksums {
            refuse_files_without_checksum(inventory);
        }
        inventory.drop_unverifiable_files();
        Ok(())
    }

    fn roots_to_reuse(&self, folders: &[PathBuf]) -> Vec<PathBuf> {
        let mut roots = Vec::new();
        for folder in folders {
            let below = folder.join(COMPOSE_FOLDER);
            if below.is_dir() {
                roots.push(below);
            } else if folder.is_dir() {
                roots.push(folder.clone());
            } else {
                // On the first day there is no earlier compose, and the same command must work.
                self.client.warn(format_args!(
                    "there is no folder {} to reuse files from",
                    folder.display()
                ));
            }
        }
        roots
    }

    /// Refuses to go on without an index that the output has. That would drop its metadata, or
    /// replace its verified packages with unverified ones.
    fn refuse_loss_in_output(&self, inventory: &mut Inventory, root: &Path) {
        for file in self.unavailable.iter().chain(&inventory.absent_repomds) {
            if !file.path.under(root).exists() {
                continue;
            }

            let message = format!(
                "{}; the output has this file, so remove it there if it is really gone",
                file.cause
            );
            inventory
                .failures
                .push(Failure::of_kind(&file.path, file.kind, message));
            if file.path.file_name() == "repomd.xml" {
                let repository = file.path.parent().parent();
                inventory.broken_repositories.push(repository);
            }
        }
    }
}

fn refuse_artifacts_over_metadata(inventory: &mut Inventory) -> Result<(), Error> {
    let folder = metadata_folder()?;
    let mut reserved = Vec::new();
    for name in metadata_file_names() {
        reserved.push(path_in(&folder, name)?);
    }
    reserved.push(folder);

    for path in reserved {
        if inventory.plan.get(&path).is_some() {
            let message = "conflict: an artifact has the path of the metadata";
            inventory
                .failures
                .push(Failure::of_kind(path, ErrorKind::Conflict, message));
        }
    }
    Ok(())
}

fn refuse_files_without_checksum(inventory: &mut Inventory) {
    for item in inventory.plan.items() {
        // Files such as `.discinfo` and boot loaders never have a checksum.
        let is_artifact = inventory.is_expected(item) && !inventory.unlisted.contains(&item.path);
        if is_artifact && inventory.lacks_checksum(item) {
            let failure = Failure::of_kind(
                &item.path,
                ErrorKind::InvalidInput,
                "no checksum is known for it",
            );
            inventory.failures.push(failure);
        }
    }
}
