//! Writes suites as an apt repository.

mod ledger;
mod suite;

use std::{
    collections::BTreeMap,
    fs::File,
    path::Path,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use artifact_transfer::{
    Client, Error as TransferError, Expected, FillOptions, Origin, OutputTree, Plan, Source,
};
use artifact_types::RelativePath;
use openpgp_signing::SigningKey;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Serialize;

pub use self::ledger::ledger_schema;
use self::{ledger::Ledger, suite::Suite};
use crate::{
    Category, CollectionName, Error, ItemFile, Store, Time,
    error::{About, failed},
};

/// How a collection is published.
#[non_exhaustive]
pub struct PublishOptions {
    /// The past moment whose state is published.
    pub at: Option<Time>,
    /// The key to sign with.
    pub key: Option<SigningKey>,
    /// The `Date` of each `Release`, in place of the time of the suite's last change.
    pub date: Option<Time>,
    /// How long a file stays for clients with older indexes, once no index names it. The default is a day.
    pub grace: Duration,
    /// Whether the pool has hard links to the store's files, where the file system allows, and not copies.
    pub link: bool,
    /// Whether nothing is written, and the report tells what would be.
    pub dry_run: bool,
}

impl Default for PublishOptions {
    fn default() -> Self {
        Self {
            at: None,
            key: None,
            date: None,
            grace: Duration::from_secs(24 * 3600),
            link: false,
            dry_run: false,
        }
    }
}

/// What publishing did, or would do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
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
        failed("transfer the files", error)
    }
}

impl Store {
    /// Makes `output` an apt repository of a suite or an archive. Other suites that were published there stay.
    ///
    /// The same state gives the same bytes. Only what changed is written, and each `Release` is swapped last.
    pub fn publish(
        &self,
        name: &CollectionName,
        output: &Path,
        options: &PublishOptions,
        client: &Client,
    ) -> Result<PublishReport, Error> {
        let (collection, root) = (self.collection(name)?, RelativePath::root());
        if name.category() == Category::Environments {
            return Err(Error::malformed(&name.to_string(), "a suite or an archive"));
        } else if let Some(at) = options.at.filter(|at| *at < collection.created.at) {
            return Err(Error::NotFound(format!(
                "{name} did not exist at {at}; it was created at {}",
                collection.created.at
            )));
        }
        // The state is read under the folder's lock, so that of two runs the later never publishes the older state.
        let tree = (!options.dry_run)
            .then(|| OutputTree::open(output, &root, client))
            .transpose()?;
        let suites = self
            .database
            .reading(|| Suite::all_of(self, name, options.at))?;
        let (indexes, old) = rayon::join(
            || {
                suites
                    .iter()
                    .map(|suite| suite.indexes(options))
                    .collect::<Result<Vec<_>, Error>>()
            },
            || Ledger::read(output),
        );
        let (indexes, old) = (indexes?, old?);
        let (ledger, doomed) = old.after(name, &suites, &indexes, options.grace)?;

        let was_signed = |suite: &&Suite| {
            output
                .join(format!("dists/{}/InRelease", suite.name()))
                .exists()
        };
        for name in suites
            .iter()
            .filter(|_| options.key.is_none())
            .filter(was_signed)
            .map(Suite::name)
        {
            client.warn(format_args!(
                "{name} was signed and its new indexes are not; clients that check will refuse it"
            ));
        }

        let pool: BTreeMap<&str, &ItemFile> = suites.iter().flat_map(Suite::pool).collect();
        let is_doubtful = |(path, file): &(&&str, &&ItemFile)| {
            !(old.has(path, file) && is_untouched(&output.join(path), file))
        };
        let doubtful: Vec<_> = pool
            .par_iter()
            .filter(is_doubtful)
            .map(|(path, file)| (*path, *file))
            .collect();
        let (count, differs) = (
            indexes.iter().map(Vec::len).sum::<usize>(),
            |index: &&suite::Index| !index.is_in(output),
        );
        let changed: Vec<&suite::Index> = indexes.iter().flatten().filter(differs).collect();
        let mut report = PublishReport {
            suites: suites.iter().map(|suite| suite.name().to_owned()).collect(),
            packages: suites.iter().map(Suite::len).sum(),
            written: doubtful.len() + changed.len(),
            unchanged: 0,
            deleted: doomed.len(),
        };
        if let Some(mut tree) = tree {
            report.written -= self.fill_pool(&tree, &doubtful, options.link)?;
            let times: Vec<_> = changed
                .iter()
                .filter_map(|index| Some((&index.path, modified(&index.path.under(output))?)))
                .collect();
            for index in &changed {
                tree.stage(&index.path, |writer| {
                    writer
                        .write_all(&index.bytes)
                        .about(&index.path.under(output))
                })?;
            }
            doomed
                .iter()
                .for_each(|path| tree.remove_at_commit(path.clone()));
            if ledger != old {
                ledger.stage(&mut tree)?;
            }
            tree.commit()?;
            times
                .into_iter()
                .try_for_each(|(path, before)| make_newer(&path.under(output), before))?;
            for folder in doomed
                .iter()
                .flat_map(RelativePath::folders)
                .filter(|folder| !folder.is_root())
            {
                // This fails for a folder that still holds anything.
                let _ = std::fs::remove_dir(folder.under(output));
            }
        }
        report.unchanged = pool.len() + count - report.written;
        Ok(report)
    }

    /// Returns how many of the files proved to be right already.
    fn fill_pool(
        &self,
        tree: &OutputTree,
        files: &[(&str, &ItemFile)],
        link: bool,
    ) -> Result<usize, Error> {
        let (mut plan, mut options) = (Plan::default(), FillOptions::default());
        for (path, file) in files {
            let (source, expected) = (
                Source::path(self.files.path(&file.checksum)),
                Expected::new(Some(file.size), Some(file.checksum.clone())),
            );
            plan.add(artifact_transfer::Item::new(
                path.parse().about(Path::new(path))?,
                source,
                expected,
            ))?;
        }
        (options.workers, options.skip_existing) = (rayon::current_num_threads(), true);
        options.reuse.extend(link.then(|| self.files.root.clone()));
        let existing = tree
            .fill_all(&plan, &options)?
            .iter()
            .flatten()
            .filter(|own| own.origin == Origin::Existing)
            .count();
        let root = tree.root();
        // If this fails, the next run only hashes the file again.
        files.par_iter().for_each(|(path, file)| {
            drop(File::open(root.join(path)).and_then(|own| own.set_modified(mark_of(file))))
        });
        Ok(existing)
    }
}

/// The time of change that a verified file of the pool is given. Keeping the real one in the ledger instead would
/// make two copies of a repository differ.
fn mark_of(file: &ItemFile) -> SystemTime {
    UNIX_EPOCH + Duration::from_micros(file.stored.map_or(0, |time| time.0.unsigned_abs()))
}

fn is_untouched(path: &Path, file: &ItemFile) -> bool {
    path.symlink_metadata().is_ok_and(|found| {
        found.is_file() && found.len() == file.size && found.modified().ok() == Some(mark_of(file))
    })
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.modified().ok()
}

/// Clients ask whether an index has changed since a whole second, and would miss two runs within one.
fn make_newer(path: &Path, before: SystemTime) -> Result<(), Error> {
    let earliest = before + Duration::from_secs(1);
    if modified(path).is_some_and(|now| now < earliest) {
        File::open(path)
            .and_then(|file| file.set_modified(earliest))
            .about(path)?;
    }
    Ok(())
}
