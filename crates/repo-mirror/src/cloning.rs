//! Runs a clone: locks the mirrors' folders, reads the upstreams, fetches and commits.
//!
//! Whole mirrors are independent, so each is committed on its own. The repositories of a subset
//! depend on each other, and are committed all together or not at all.

use std::{collections::HashMap, slice, time::Duration};

use artifact_transfer::{Client, Event, Origin, Update, UpdateSummary};
use artifact_types::RelativePath;
use repo_spec::{Repository, Uri};

use crate::{
    CloneFailure, CloneOptions, CloneReport, Error,
    closure::Selection,
    jobs::Purpose,
    mirror::Mirror,
    output::{self, Fingerprint, Trees},
    upstream::{self, Loaded, RootFile, Upstream},
};

/// How often a clone reads an upstream that changes under it.
const MAX_ATTEMPTS: u32 = 3;

impl Mirror {
    /// Brings the mirror of each repository up to date. Nothing is written unless every request can
    /// be met.
    ///
    /// If a whole repository fails, the others are still mirrored.
    /// [`clone_each`](Self::clone_each) tells how each of them fared.
    ///
    /// # Errors
    ///
    /// Fails as [`packages`](Self::packages) does, and also with:
    ///
    /// - [`Error::Unclear`] if a mirror has no folder, or its folder is a URL or holds a source.
    /// - [`Error::Transfer`] if a package cannot be fetched or written, or has the wrong checksum,
    ///   or if pruning would delete most of a mirror.
    /// - [`Error::Invalid`] if upstream is older than its mirror, if a record is damaged, if pruning
    ///   could break a suite whose record is lost, or if a file without a checksum would be signed.
    /// - [`Error::Transfer`] with [`Interrupted`](artifact_transfer::Error::Interrupted) if the
    ///   client is cancelled. A mirror that was not finished by then keeps its old indexes.
    pub fn clone_repositories(&self, options: &CloneOptions) -> Result<Vec<CloneReport>, Error> {
        let mut reports = Vec::new();
        for job in Run::carry_out(self, options)? {
            if let Some(failure) = job.failures.into_iter().next() {
                return Err(failure.error);
            }
            reports.push(job.report);
        }
        Ok(reports)
    }

    /// Does [`clone_repositories`](Self::clone_repositories), and reports on every repository. Each
    /// report has all that went wrong for it in [`errors`](CloneReport::errors).
    ///
    /// # Errors
    ///
    /// Fails for what concerns all repositories: a folder that cannot be locked, a subset that
    /// cannot be selected, or a cancelled client.
    pub fn clone_each(&self, options: &CloneOptions) -> Result<Vec<CloneReport>, Error> {
        let jobs = Run::carry_out(self, options)?;
        Ok(jobs.into_iter().map(Job::into_report).collect())
    }

    /// Does [`clone_repositories`](Self::clone_repositories) on a thread of the client's, for any
    /// executor. Dropping the future cancels the clone, and the next one resumes it.
    ///
    /// [`Client::run_async`] does the same for the other jobs.
    ///
    /// # Errors
    ///
    /// Fails as [`clone_repositories`](Self::clone_repositories) does.
    pub async fn clone_repositories_async(
        &self,
        options: &CloneOptions,
    ) -> Result<Vec<CloneReport>, Error> {
        let mut mirror = self.clone();
        let options = options.clone();

        let clone = move |client: &Client| {
            mirror.client = client.clone();
            mirror.clone_repositories(&options)
        };
        self.client.run_async(clone).await
    }

    /// A subset that is written over its own source would lose the packages that it leaves out.
    fn check_folder(&self, repository: &Repository) -> Result<(), Error> {
        // A folder that does not exist yet is nobody's source.
        let Ok(folder) = self.folder_of(repository)?.canonicalize() else {
            return Ok(());
        };

        for other in self.repositories.iter() {
            if let Uri::Folder(source) = &other.uri
                && source.canonicalize().is_ok_and(|source| source == folder)
            {
                return Err(Error::Unclear(format!(
                    "the mirror of {} would overwrite the source of {} in {}; choose another \
                     folder",
                    repository.name,
                    other.name,
                    folder.display()
                )));
            }
        }
        Ok(())
    }
}

/// One clone, with its folders locked.
struct Run<'a> {
    mirror: &'a Mirror,
    options: &'a CloneOptions,
    trees: &'a Trees,
}

/// The work on one repository, over all attempts.
struct Job<'a> {
    repository: &'a Repository,
    report: CloneReport,
    is_done: bool,
    /// For a whole mirror, what the last attempt has been made from.
    fingerprint: Option<Fingerprint>,
    /// What went wrong in the last attempt.
    failures: Vec<Failure>,
    /// The size of each file that an attempt has fetched and not committed.
    fetched_earlier: HashMap<RelativePath, u64>,
}

struct Failure {
    path: Option<RelativePath>,
    error: Error,
}

impl Run<'_> {
    fn carry_out<'m>(mirror: &'m Mirror, options: &CloneOptions) -> Result<Vec<Job<'m>>, Error> {
        let mut jobs = Vec::new();
        for repository in upstream::repositories_to_copy(mirror)? {
            mirror.check_folder(repository)?;
            jobs.push(Job::new(mirror, repository, options)?);
        }
        mirror.warn_of_unsigned();

        // The upstreams are read under the locks, so the later of two runs has the later state.
        let trees = Trees::lock(mirror, options)?;
        let mut locked = mirror.clone();
        if let Some(client) = trees.client() {
            locked.client = client.clone();
        }
        let run = Run {
            mirror: &locked,
            options,
            trees: &trees,
        };

        let outcome = run.try_until_settled(&mut jobs);
        if outcome.is_err() || jobs.iter().any(|job| !job.is_done) {
            // Whatever a cancelled step made of its failure, the cause is the cancellation.
            mirror.client.check_cancelled()?;
        }
        outcome.map(|()| jobs)
    }

    /// An upstream that is being updated serves indexes and files of different moments.
    fn try_until_settled(&self, jobs: &mut [Job<'_>]) -> Result<(), Error> {
        let client = &self.mirror.client;

        for _ in 1..MAX_ATTEMPTS {
            let cause = match self.attempt(jobs) {
                Err(error) if may_be_changing(&error) => Some(error.to_string()),
                Err(error) => return Err(error),
                Ok(()) => {
                    let mut failed = jobs.iter().filter(|job| job.is_worth_retrying());
                    failed.next().map(|job| job.failures[0].error.to_string())
                }
            };
            let Some(cause) = cause else {
                return Ok(());
            };

            let notice = format!("{cause}; the upstream may be changing, so it is read again");
            client.notify(Event::Notice(&notice));
            client.sleep(Duration::from_secs(1))?;
        }
        self.attempt(jobs)
    }

    fn attempt(&self, jobs: &mut [Job<'_>]) -> Result<(), Error> {
        if self.mirror.is_subset() {
            return self.clone_subset(jobs);
        }

        let mut open: Vec<&mut Job<'_>> = jobs.iter_mut().collect();
        open.retain(|job| !job.is_done && (job.failures.is_empty() || job.is_worth_retrying()));
        let repositories: Vec<&Repository> = open.iter().map(|job| job.repository).collect();
        let outcomes = upstream::load_each(self.mirror, &repositories, |repository, files| {
            self.summary_if_unchanged(repository, files)
        })?;

        for (job, outcome) in open.into_iter().zip(outcomes) {
            job.failures.clear();
            if let Err(error) = outcome.and_then(|loaded| self.clone_whole(loaded, job)) {
                job.failures.push(Failure { path: None, error });
            }
            if !job.is_done {
                self.mirror.client.check_cancelled()?;
            }
        }
        Ok(())
    }

    fn summary_if_unchanged(
        &self,
        repository: &Repository,
        root_files: &[RootFile],
    ) -> Option<UpdateSummary> {
        let fingerprint = Fingerprint::of(self.mirror, repository, root_files, self.options)?;
        let tree = self.trees.of(&repository.name).ok()?;
        fingerprint.summary_if_unchanged(repository, tree, self.options)
    }

    fn clone_whole(&self, loaded: Loaded<UpdateSummary>, job: &mut Job<'_>) -> Result<(), Error> {
        let upstream: Upstream = match loaded {
            Loaded::Read(upstream) => *upstream,
            Loaded::Skipped(summary) => {
                job.finish(summary);
                return Ok(());
            }
        };

        let mirror = self.mirror;
        job.fingerprint =
            Fingerprint::of(mirror, job.repository, upstream.root_files(), self.options);
        let catalog = mirror.catalog(slice::from_ref(&upstream), Purpose::Fetching)?;
        let selection = Selection::new(mirror, &catalog)?;

        let tree = self.trees.of(&job.repository.name)?;
        let update = output::prepare_update(mirror, &catalog, &selection, 0, tree, self.options)?;
        self.apply(vec![update], slice::from_mut(job))
    }

    fn clone_subset(&self, jobs: &mut [Job<'_>]) -> Result<(), Error> {
        self.mirror.select(Purpose::Fetching, |catalog, selection| {
            // All is planned first, so that a fault in one index stops the run before any write.
            let mut updates = Vec::new();
            let upstreams = catalog.upstreams.iter().enumerate();
            let copied = upstreams.filter(|(_, upstream)| upstream.repository.copy);
            for (job, (position, _)) in jobs.iter_mut().zip(copied) {
                job.failures.clear();
                let tree = self.trees.of(&job.repository.name)?;
                updates.push(output::prepare_update(
                    self.mirror,
                    catalog,
                    selection,
                    position,
                    tree,
                    self.options,
                )?);
            }
            self.apply(updates, jobs)
        })
    }

    /// Fetches the files of `updates`, and commits them together if none has failed.
    fn apply(&self, mut updates: Vec<Update>, jobs: &mut [Job<'_>]) -> Result<(), Error> {
        if self.options.dry_run {
            for (job, summary) in jobs.iter_mut().zip(Update::preview(&updates)?) {
                job.finish(summary);
            }
            return Ok(());
        }

        for (job, update) in jobs.iter_mut().zip(&mut updates) {
            tracing::info!(folder = %update.root().display(), "writing a mirror");
            let fetched = output::fetch(update, self.options, &self.mirror.client)?;
            if fetched.is_complete
                && let Some(fingerprint) = &job.fingerprint
            {
                fingerprint.record_in(update);
            }

            job.report.skipped = fetched.skipped;
            for failed in fetched.failures {
                job.failures.push(Failure {
                    path: Some(failed.path),
                    error: failed.error.into(),
                });
            }
        }

        if jobs.iter().any(|job| !job.failures.is_empty()) {
            for (job, update) in jobs.iter_mut().zip(&updates) {
                job.note_unfinished(update);
            }
            return Ok(());
        }

        for (job, update) in jobs.iter_mut().zip(&updates) {
            job.keep_files_counted_as_unchanged(update);
        }
        for (job, summary) in jobs.iter_mut().zip(Update::commit_all(updates)?) {
            job.finish(summary);
            if self.options.shard.is_none() {
                let name = &job.repository.name;
                output::retire_old_ledger(self.trees.of(name)?, name)?;
            }
        }
        Ok(())
    }
}

fn may_be_changing(error: &Error) -> bool {
    matches!(error, Error::Transfer(error) if error.is_mismatch() || error.is_not_found())
}

impl<'a> Job<'a> {
    fn new(
        mirror: &Mirror,
        repository: &'a Repository,
        options: &CloneOptions,
    ) -> Result<Self, Error> {
        let report = CloneReport {
            repository: repository.name.clone(),
            path: mirror.folder_of(repository)?.display().to_string(),
            shard: options.shard.map(|shard| shard.to_string()),
            ..CloneReport::default()
        };
        Ok(Self {
            repository,
            report,
            is_done: false,
            fingerprint: None,
            failures: Vec::new(),
            fetched_earlier: HashMap::new(),
        })
    }

    fn is_worth_retrying(&self) -> bool {
        let mut failures = self.failures.iter();
        !self.failures.is_empty() && failures.all(|failure| may_be_changing(&failure.error))
    }

    /// Remembers what an attempt has fetched, although it cannot commit.
    fn note_unfinished(&mut self, update: &Update) {
        // Without the note, the next attempt only has to hash these files.
        let _ = update.save_progress();

        let mut in_place = 0;
        for item in update.plan().files().items() {
            let Some(placed) = update.placed(&item.path) else {
                continue;
            };
            if placed.origin != Origin::Existing {
                self.fetched_earlier
                    .insert(item.path.clone(), placed.measured.size);
            } else if !self.fetched_earlier.contains_key(&item.path) {
                in_place += 1;
            }
        }

        self.report.fetched = self.fetched_earlier.len() as u64;
        self.report.fetched_bytes = self.fetched_earlier.values().sum();
        self.report.unchanged = in_place;
    }

    /// Leaves in `fetched_earlier` only what the last attempt has found in place.
    fn keep_files_counted_as_unchanged(&mut self, update: &Update) {
        self.fetched_earlier.retain(|path, _| {
            let placed = update.placed(path);
            placed.is_some_and(|placed| placed.origin == Origin::Existing)
        });
    }

    fn finish(&mut self, summary: UpdateSummary) {
        let count = self.fetched_earlier.len() as u64;
        let bytes: u64 = self.fetched_earlier.values().sum();

        self.report.fetched = summary.fetched + count;
        self.report.fetched_bytes = summary.fetched_bytes.saturating_add(bytes);
        self.report.unchanged = summary.unchanged.saturating_sub(count);
        self.report.pruned = summary.pruned;
        self.report.stale = summary.stale;
        self.is_done = true;
    }

    fn into_report(mut self) -> CloneReport {
        for Failure { path, error } in self.failures {
            self.report.errors.push(CloneFailure::new(path, &error));
        }
        if !self.is_done && self.report.errors.is_empty() {
            self.report.errors.push(CloneFailure::held_back());
        }
        self.report
    }
}
