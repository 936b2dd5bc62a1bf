//! Plans a local copy of a compose. Nothing is written here.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use artifact_transfer::{FillOptions, Item, Shard};
use artifact_types::ErrorKind;

use crate::{
    discovery::{DiscoveryOptions, Inventory, discover},
    error::Error,
    filter::Filter,
    loaded::{LoadedCompose, ReadFrom},
    paths::{COMPOSE_FOLDER, METADATA_FOLDER, metadata_file_names, metadata_folder, path_in},
    report::{Failure, PlanReport, PlannedFile},
};

/// How a compose is localized.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LocalizeOptions {
    /// Which part of the compose is wanted.
    pub filter: Filter,
    /// How its files are fetched. A folder to reuse may be an earlier output, or the `compose`
    /// folder in it.
    pub fill: FillOptions,
    /// Whether an artifact without a known checksum is a failure.
    pub require_checksums: bool,
    /// Fetches only this part of the files, beside other processes, and writes no metadata. A run
    /// without a shard completes the tree.
    pub shard: Option<Shard>,
    /// The time for generated `.treeinfo` files, in seconds since 1970. The default is the date of
    /// the compose.
    pub build_timestamp: Option<u64>,
}

impl LocalizeOptions {
    /// Sets which part of the compose is wanted.
    #[must_use]
    pub fn with_filter(mut self, filter: Filter) -> Self {
        self.filter = filter;
        self
    }

    /// Sets how the files are fetched.
    #[must_use]
    pub fn with_fill(mut self, fill: FillOptions) -> Self {
        self.fill = fill;
        self
    }

    /// Sets whether the files that are in the output already are hashed, and kept if they are
    /// right. It is a setting of [`fill`](Self::fill), so call it after
    /// [`with_fill`](Self::with_fill).
    #[must_use]
    pub fn with_skip_existing(mut self, skip_existing: bool) -> Self {
        self.fill.skip_existing = skip_existing;
        self
    }

    /// Sets whether an artifact without a known checksum is a failure.
    #[must_use]
    pub fn with_require_checksums(mut self, require_checksums: bool) -> Self {
        self.require_checksums = require_checksums;
        self
    }

    /// Fetches only this part of the files, and writes no metadata.
    #[must_use]
    pub fn with_shard(mut self, shard: Shard) -> Self {
        self.shard = Some(shard);
        self
    }

    /// Sets the time for generated `.treeinfo` files, in seconds since 1970.
    #[must_use]
    pub fn with_build_timestamp(mut self, seconds: u64) -> Self {
        self.build_timestamp = Some(seconds);
        self
    }
}

/// Every file that localizing will fetch. Nothing has been written yet.
#[must_use = "nothing is fetched until the plan is executed"]
pub struct LocalizePlan {
    pub(super) loaded: LoadedCompose,
    pub(super) inventory: Inventory,
    pub(super) output: PathBuf,
    pub(super) options: LocalizeOptions,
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
    /// - [`Error::Transfer`] if the client is cancelled.
    pub fn plan(
        mut self,
        output: impl AsRef<Path>,
        options: &LocalizeOptions,
    ) -> Result<LocalizePlan, Error> {
        let output = output.as_ref().to_owned();
        let root = output.join(COMPOSE_FOLDER);
        let mut options = options.clone();
        options.fill.reuse = self.roots_to_reuse(&options.fill.reuse);

        let mut caches = options.fill.reuse.clone();
        if options.fill.skip_existing {
            caches.insert(0, root.clone());
        }
        let discovery = DiscoveryOptions {
            excluded: options.filter.apply(&mut self.compose, &self.client)?,
            caches,
            mirrors: self.mirrors.clone(),
            verify: options.fill.verify,
            ..DiscoveryOptions::new(options.fill.workers)
        };
        let mut inventory = discover(&self, ReadFrom::Urls, &discovery);
        self.client.check_cancelled()?;

        if let Err(error) = self.check_same_id() {
            inventory
                .failures
                .insert(0, Failure::new(METADATA_FOLDER, error));
        }
        refuse_artifacts_over_metadata(&mut inventory)?;
        self.refuse_loss_in_output(&mut inventory, &root);
        if options.require_checksums {
            refuse_files_without_checksum(&mut inventory);
        }
        inventory.drop_unverifiable_files();

        if let Some(shard) = options.shard {
            inventory.plan = inventory.plan.shard(shard);
        }
        inventory.plan.add_mirrors(&self.mirrors)?;

        Ok(LocalizePlan {
            loaded: self,
            inventory,
            output,
            options,
        })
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
        // Files such as `.discinfo` never have a checksum, and nothing says that they exist.
        let is_artifact = !item.is_optional || inventory.named_by_tree.contains(&item.path);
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

impl LocalizePlan {
    /// Lists what [`execute`](Self::execute) would fetch.
    pub fn report(&self) -> PlanReport {
        let plan = &self.inventory.plan;
        let mut files: Vec<PlannedFile> = plan.items().iter().map(planned_file).collect();
        files.sort_by(|left, right| left.path.cmp(&right.path));

        PlanReport {
            files,
            bytes: plan.bytes(),
            errors: self.inventory.failures.clone(),
        }
    }
}

fn planned_file(item: &Item) -> PlannedFile {
    PlannedFile {
        path: item.path.to_string(),
        source: item.source.to_string(),
        size: item.expected.size,
        checksum: item.expected.checksum.as_ref().map(ToString::to_string),
        optional: item.is_optional,
    }
}
