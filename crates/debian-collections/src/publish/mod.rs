//! Writes suites as an apt repository.
//!
//! Under the folder's lock, a run builds all indexes in memory and compares them and the pool with
//! what is there. It then writes the pool, the indexes, each `Release` and last the ledger.

mod ledger;
mod suite;

use std::{
    collections::{BTreeMap, HashSet},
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
use serde::{Deserialize, Serialize};

pub use self::ledger::ledger_schema;
use self::{
    ledger::Ledger,
    suite::{Index, Suite},
};
use crate::{
    Category, CollectionName, Error, ItemFile, Store, Time, error::About, store::check_local,
};

/// The settings for publishing a collection.
#[derive(Debug)]
#[non_exhaustive]
pub struct PublishOptions {
    /// Publishes the state at this time in the past, instead of the present one.
    pub at: Option<Time>,
    /// The key that signs each `Release`. Without it, the suites are not signed.
    pub key: Option<SigningKey>,
    /// The `Date` of each `Release`, in place of the time of the suite's last change.
    pub date: Option<Time>,
    /// How long a file stays for clients with older indexes, once no index names it. The default is
    /// a day.
    pub grace: Duration,
    /// Whether the pool has hard links to the store's files, where the file system allows, and not
    /// copies.
    pub link: bool,
    /// Whether to write nothing, and only report what would be written.
    pub dry_run: bool,
    /// Whether a folder whose ledger is missing or damaged gets a new one. The files that are
    /// there and are not published again stay for good.
    pub adopt: bool,
    /// Whether every file of the pool is hashed. By default one is trusted if its size and time
    /// are as the last run left them.
    pub verify: bool,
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
            adopt: false,
            verify: false,
        }
    }
}

impl PublishOptions {
    /// Sets [`at`](Self::at).
    #[must_use]
    pub fn with_at(mut self, at: Time) -> Self {
        self.at = Some(at);
        self
    }

    /// Sets [`key`](Self::key).
    #[must_use]
    pub fn with_key(mut self, key: SigningKey) -> Self {
        self.key = Some(key);
        self
    }

    /// Sets [`date`](Self::date).
    #[must_use]
    pub fn with_date(mut self, date: Time) -> Self {
        self.date = Some(date);
        self
    }

    /// Sets [`grace`](Self::grace).
    #[must_use]
    pub fn with_grace(mut self, grace: Duration) -> Self {
        self.grace = grace;
        self
    }

    /// Sets [`link`](Self::link).
    #[must_use]
    pub fn with_link(mut self, link: bool) -> Self {
        self.link = link;
        self
    }

    /// Sets [`dry_run`](Self::dry_run).
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }

    /// Sets [`adopt`](Self::adopt).
    #[must_use]
    pub fn with_adopt(mut self, adopt: bool) -> Self {
        self.adopt = adopt;
        self
    }

    /// Sets [`verify`](Self::verify).
    #[must_use]
    pub fn with_verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }
}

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

/// What a run has to do to the output folder.
struct Update<'a> {
    /// The files of the pool that are new, or may have changed since they were verified.
    unverified: Vec<(&'a str, &'a ItemFile)>,
    changed_indexes: Vec<&'a Index>,
    stale: Vec<RelativePath>,
    /// The new ledger, if it differs from the old one.
    ledger: Option<Ledger>,
}

impl Store {
    /// Makes `output` an apt repository of a suite or an archive.
    ///
    /// The same state gives the same bytes. Only what changed is written, and each `Release` is
    /// replaced last. Other suites that were published to `output` stay.
    ///
    /// # Errors
    ///
    /// - [`Error::LostLedger`] if `output` holds a repository without a ledger.
    /// - [`Error::File`] if the ledger or a stored file is damaged, or writing fails.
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
            None
        } else {
            Some(OutputTree::open(output, &RelativePath::root(), client)?)
        };
        let suites = self
            .database
            .reading(|| Suite::all_of(self, name, options.at))?;
        let (indexes, old_ledger) = rayon::join(
            || build_indexes(&suites, options),
            || Ledger::read(output, options.adopt),
        );
        let indexes = indexes?;
        let old_ledger = old_ledger?;
        let (ledger, stale) = old_ledger.after(name, &suites, &indexes, options.grace)?;
        if options.key.is_none() {
            warn_of_lost_signatures(&suites, output, client);
        }

        let pool: BTreeMap<&str, &ItemFile> = suites.iter().flat_map(Suite::pool).collect();
        let all_indexes = indexes.iter().flatten();
        let update = Update {
            unverified: unverified_files(&pool, &old_ledger, output, options),
            changed_indexes: all_indexes.filter(|index| !index.is_in(output)).collect(),
            stale,
            // Adopting must replace a damaged ledger, even if there is nothing to record.
            ledger: (options.adopt || ledger != old_ledger).then_some(ledger),
        };

        let mut written = update.unverified.len() + update.changed_indexes.len();
        // The pool comes first, so that no index ever lists a file that is not there yet.
        if let Some(tree) = tree {
            written -= self.fill_pool(&tree, &update.unverified, options.link)?;
            update.commit(tree, output)?;
        }

        let total = pool.len() + indexes.iter().map(Vec::len).sum::<usize>();
        Ok(PublishReport {
            suites: suites.iter().map(|suite| suite.name().to_owned()).collect(),
            packages: suites.iter().map(Suite::len).sum(),
            written,
            unchanged: total - written,
            deleted: update.stale.len(),
        })
    }

    /// Returns the files published in `output` that their suites have never had in this store, each
    /// as `SUITE: PATH`.
    ///
    /// If only this store publishes there, any result means that its database is older than the
    /// folder, and that publishing would withdraw those files.
    ///
    /// # Errors
    ///
    /// Fails like [`publish`](Self::publish) if the ledger is missing or damaged.
    pub fn unknown_published_files(&self, output: &Path) -> Result<Vec<String>, Error> {
        let mut unknown = Vec::new();
        for (suite, pool) in Ledger::read(output, false)?.pools() {
            let name = CollectionName::new(suite, Category::Suite)?;
            let items = match self.database.collection(&name)? {
                Some(collection) => self.database.every_item(&collection)?,
                None => Vec::new(),
            };

            // Removed items count too: the folder may simply not have been published since.
            let files = items.iter().flat_map(|item| &item.files);
            let known: HashSet<String> = files.map(|file| file.checksum.hex()).collect();
            for (path, digest) in pool {
                if !known.contains(digest) {
                    unknown.push(format!("{suite}: {path}"));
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

    /// Verifies or copies files of the pool, and returns how many of them were right already.
    fn fill_pool(
        &self,
        tree: &OutputTree,
        files: &[(&str, &ItemFile)],
        link: bool,
    ) -> Result<usize, Error> {
        let mut plan = Plan::default();
        for (path, file) in files {
            let path = path.parse().about(Path::new(path))?;
            let source = Source::path(self.files.path(&file.checksum));
            let expected = Expected::new(Some(file.size), Some(file.checksum.clone()));
            plan.add(artifact_transfer::Item::new(path, source, expected))?;
        }

        let mut options = FillOptions::default();
        options.workers = rayon::current_num_threads();
        options.skip_existing = true;
        if link {
            // The tree links to a file that it finds here with the right checksum.
            options.reuse.push(self.files.root.clone());
        }
        let placed = tree.fill_all(&plan, &options)?;

        // If marking a file fails, the next run only hashes it again.
        let root = tree.root();
        let _marked: Vec<_> = files
            .par_iter()
            .map(|(path, file)| set_modified(&root.join(path), verified_mark(file)))
            .collect();

        Ok(placed
            .iter()
            .flatten()
            .filter(|file| file.origin == Origin::Existing)
            .count())
    }
}

impl Update<'_> {
    /// Swaps in the indexes and the ledger, and deletes the stale files.
    fn commit(&self, mut tree: OutputTree, output: &Path) -> Result<(), Error> {
        Ledger::create_if_missing(output)?;

        let mut replaced = Vec::new();
        for index in &self.changed_indexes {
            let path = index.path.under(output);
            tree.stage(&index.path, |writer| {
                writer.write_all(&index.bytes).about(&path)
            })?;
            if let Some(time) = modified(&path) {
                replaced.push((path, time));
            }
        }
        for path in &self.stale {
            tree.remove_at_commit(path.clone());
        }
        // What is staged last gets its name last. After a crash, the old ledger still names the
        // stale files, so the next run deletes them.
        if let Some(ledger) = &self.ledger {
            ledger.stage(&mut tree)?;
        }
        tree.commit()?;

        for (path, previous) in replaced {
            make_newer(&path, previous)?;
        }
        for folder in self.stale.iter().flat_map(RelativePath::folders) {
            if !folder.is_root() {
                // This fails for a folder that still holds anything.
                let _ = std::fs::remove_dir(folder.under(output));
            }
        }
        Ok(())
    }
}

/// Returns the files of the pool that must be hashed, and copied if they are missing or wrong.
fn unverified_files<'a>(
    pool: &BTreeMap<&'a str, &'a ItemFile>,
    ledger: &Ledger,
    output: &Path,
    options: &PublishOptions,
) -> Vec<(&'a str, &'a ItemFile)> {
    let files = pool.par_iter().map(|(path, file)| (*path, *file));
    if options.verify {
        return files.collect();
    }

    // Hashing the whole pool would make adding one package as slow as publishing all of them.
    let is_verified = |path: &str, file: &ItemFile| {
        ledger.has(path, file) && is_untouched(&output.join(path), file)
    };
    files
        .filter(|(path, file)| !is_verified(path, file))
        .collect()
}

fn build_indexes(suites: &[Suite], options: &PublishOptions) -> Result<Vec<Vec<Index>>, Error> {
    suites
        .iter()
        .map(|suite| suite.indexes(options.date, options.key.as_ref()))
        .collect()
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

/// Returns the modification time that marks a file of the pool as verified.
///
/// Keeping the real time in the ledger instead would make two copies of a repository differ.
fn verified_mark(file: &ItemFile) -> SystemTime {
    let microseconds = file.stored.map_or(0, |time| time.0.unsigned_abs());
    UNIX_EPOCH + Duration::from_micros(microseconds)
}

fn is_untouched(path: &Path, file: &ItemFile) -> bool {
    let Ok(found) = path.symlink_metadata() else {
        return false;
    };
    found.is_file()
        && found.len() == file.size
        && found.modified().ok() == Some(verified_mark(file))
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.modified().ok()
}

fn set_modified(path: &Path, time: SystemTime) -> std::io::Result<()> {
    File::open(path)?.set_modified(time)
}

/// `If-Modified-Since` has whole seconds, so clients would miss the second of two quick runs.
fn make_newer(path: &Path, previous: SystemTime) -> Result<(), Error> {
    let earliest = previous + Duration::from_secs(1);
    if modified(path).is_some_and(|time| time < earliest) {
        set_modified(path, earliest).about(path)?;
    }
    Ok(())
}
