//! Writes suites as an apt repository.
//!
//! Under the folder's lock, a run builds all indexes in memory. Each suite then becomes an update of
//! the folder's tree, and all of them are committed together.

mod contents;
mod dates;
mod folder;
mod old_ledger;
mod options;
mod packages;
mod packing;
mod plan;
mod suite;

use std::{collections::HashSet, iter::zip, path::Path};

use apt_format::{IndexFile, SuiteFile};
use artifact_transfer::{
    Client, ClientOptions, Error as TransferError, FillOptions, Origin, Tree, Update,
    UpdateOptions, both,
};
use artifact_types::{Checksum, RelativePath};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::{
    dates::Dates, folder::Folder, old_ledger::Ledger, plan::supersede_old_indexes, suite::Suite,
};
pub use self::{old_ledger::ledger_schema, options::PublishOptions};
use crate::{Category, CollectionName, Error, Item, ItemCategory, Store, Time, store::check_local};

/// What publishing did, or would do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PublishReport {
    /// The names of the suites.
    pub suites: Vec<String>,
    /// The number of packages in them.
    pub packages: usize,
    /// Files that are new or changed.
    pub written: usize,
    /// Files that were right already.
    pub unchanged: usize,
    /// Files of earlier runs that were deleted.
    pub deleted: usize,
}

impl From<TransferError> for Error {
    fn from(error: TransferError) -> Self {
        Error::cannot("transfer the files", error)
    }
}

impl Store {
    /// Makes `output` an apt repository of a suite or an archive.
    ///
    /// The same state gives the same bytes. Only what changed is written, and each `Release` is
    /// replaced last. Other suites that were published to `output` stay.
    ///
    /// # Errors
    ///
    /// - [`Error::LostLedger`] if `output` holds a repository without a record.
    /// - [`Error::File`] if a record or a stored file is damaged, or writing fails.
    /// - [`Error::Refused`] if another suite in `output` has a different file at a pool path.
    /// - [`Error::NotFound`] if the collection or its files do not exist at the chosen time.
    pub fn publish(
        &self,
        name: &CollectionName,
        output: &Path,
        options: &PublishOptions,
        client: &Client,
    ) -> Result<PublishReport, Error> {
        check_local(output)?;
        self.check_publishable(name, options.at)?;

        // The state is read under the folder's lock, so the later of two runs has the later state.
        let tree = if options.dry_run {
            Tree::without_lock(output, client)
        } else {
            Tree::lock(output, client)?
        };
        let suites = self
            .database
            .reading(|| Suite::all_of(self, name, options.at))?;
        let (indexes, folder) = self.build_indexes(&suites, &tree, options)?;
        let has_old_ledger = folder.has_old_ledger;
        if options.key.is_none() {
            warn_of_lost_signatures(&suites, output, client);
        }

        let mut report = PublishReport {
            suites: suites.iter().map(|suite| suite.name().to_owned()).collect(),
            packages: suites.iter().map(Suite::len).sum(),
            ..PublishReport::default()
        };
        let update_options = self.update_options(options);
        let mut updates = Vec::new();
        for (record, mut plan) in self.plan_folder(name, &suites, indexes, folder, &tree)? {
            report.deleted += supersede_old_indexes(&record, &mut plan);
            updates.push(Update::new(&tree, record, plan, &update_options));
        }

        if !options.dry_run {
            for update in &mut updates {
                update.fetch_all()?;
            }
        }
        count_files(&updates, &mut report);

        let summaries = if options.dry_run {
            Update::preview(&updates)?
        } else {
            Update::commit_all(updates)?
        };
        if has_old_ledger && !options.dry_run {
            Ledger::retire(&tree)?;
        }

        let pruned: u64 = summaries.iter().map(|summary| summary.pruned).sum();
        report.deleted += pruned as usize;
        Ok(report)
    }

    /// Returns the files below `dists` for each suite, and what the output has so far.
    fn build_indexes(
        &self,
        suites: &[Suite],
        tree: &Tree,
        options: &PublishOptions,
    ) -> Result<(Vec<Vec<SuiteFile>>, Folder), Error> {
        // Packing `Packages` with xz takes as long as all the rest, and needs no database.
        let ((contents, folder), packages) = both(
            || {
                let contents = self.contents_indexes(suites, options, tree.client());
                (contents, Folder::read(tree, options.adopt))
            },
            || {
                suites
                    .par_iter()
                    .map(Suite::package_indexes)
                    .collect::<Vec<_>>()
            },
        );

        let mut indexes = Vec::new();
        for (suite, (packages, contents)) in zip(suites, zip(packages, contents?)) {
            let dates =
                Dates::choose(&suite.collection, suite.last_change, tree.output(), options)?;
            indexes.push(suite.with_release(packages?, contents, &dates, options.key.as_ref())?);
            for warning in &dates.warnings {
                tree.client().warn(warning);
            }
        }
        Ok((indexes, folder?))
    }

    /// Returns the `Contents` files of each suite.
    fn contents_indexes(
        &self,
        suites: &[Suite],
        options: &PublishOptions,
        client: &Client,
    ) -> Result<Vec<Vec<IndexFile>>, Error> {
        if !options.contents {
            return Ok(vec![Vec::new(); suites.len()]);
        }

        let items = suites.iter().flat_map(|suite| &suite.items);
        let binaries: Vec<&Item> = items
            .filter(|item| item.category == ItemCategory::BinaryPackage)
            .collect();
        let lists = self.file_lists(&binaries, !options.dry_run)?;
        for warning in &lists.warnings {
            client.warn(warning);
        }

        suites
            .iter()
            .map(|suite| suite.contents_indexes(&lists))
            .collect()
    }

    fn update_options(&self, options: &PublishOptions) -> UpdateOptions {
        let mut fill = FillOptions::default()
            .with_workers(rayon::current_num_threads())
            .with_skip_existing(true);
        if options.link {
            // The tree links to a file that it finds here with the right checksum.
            fill = fill.with_reuse(&self.files.root);
        }

        // The store says what a suite has, so an empty one is empty on purpose.
        UpdateOptions::default()
            .with_fill(fill)
            .with_trust_record(!options.verify)
            .with_prune(true)
            .with_force(true)
            .with_index_grace(options.grace)
            .with_content_grace(options.grace)
    }

    /// Returns the files published in `output` that their suites have never had in this store, each
    /// as `SUITE: PATH`.
    ///
    /// If only this store publishes there, any result means that its database is older than the
    /// folder, and that publishing would withdraw those files.
    ///
    /// # Errors
    ///
    /// Fails like [`publish`](Self::publish) if a record is missing or damaged.
    pub fn unknown_published_files(&self, output: &Path) -> Result<Vec<String>, Error> {
        let mut unknown = Vec::new();
        let client = Client::new(ClientOptions::default())?;
        let folder = Folder::read(&Tree::without_lock(output, &client), false)?;

        for (suite, pool) in folder.pools() {
            let pool: Vec<_> = pool.collect();
            if pool.is_empty() {
                continue;
            }

            let name = CollectionName::new(suite, Category::Suite)?;
            let items = match self.database.collection(&name)? {
                Some(collection) => self.database.every_item(&collection)?,
                None => Vec::new(),
            };

            // Removed items count too: the folder may simply not have been published since.
            let files = items.iter().flat_map(|item| &item.files);
            let known: HashSet<&Checksum> = files.map(|file| &file.checksum).collect();
            for file in pool {
                let sha256 = file.sha256.as_ref();
                if !sha256.is_some_and(|sha256| known.contains(sha256)) {
                    unknown.push(format!("{suite}: {}", file.path));
                }
            }
        }
        Ok(unknown)
    }

    fn check_publishable(&self, name: &CollectionName, at: Option<Time>) -> Result<(), Error> {
        let created = self.collection(name)?.created.at;
        if name.category() == Category::Environments {
            return Err(Error::malformed(&name.to_string(), "a suite or an archive"));
        }
        if let Some(at) = at
            && at < created
        {
            let message = format!("{name} did not exist at {at}; it was created at {created}");
            return Err(Error::NotFound(message));
        }
        Ok(())
    }
}

/// Suites share files of the pool, and each counts once.
fn count_files(updates: &[Update], report: &mut PublishReport) {
    let mut all: HashSet<&RelativePath> = HashSet::new();
    let mut written = HashSet::new();

    for update in updates {
        for item in update.plan().files().items() {
            all.insert(&item.path);
            let placed = update.placed(&item.path);
            if placed.is_none_or(|placed| placed.origin != Origin::Existing) {
                written.insert(&item.path);
            }
        }
    }
    report.written = written.len();
    report.unchanged = all.len() - written.len();
}

fn warn_of_lost_signatures(suites: &[Suite], output: &Path, client: &Client) {
    for name in suites.iter().map(Suite::name) {
        if output.join(format!("dists/{name}/InRelease")).exists() {
            client.warn(format_args!(
                "{name} was signed and its new indexes are not; clients that check will refuse it"
            ));
        }
    }
}
