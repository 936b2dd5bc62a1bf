//! Runs a clone: locks the mirrors' folders, reads the upstreams, fetches and commits.
//!
//! Whole mirrors are independent, so each is committed on its own. The repositories of a subset
//! depend on each other, and are committed all together or not at all.

use std::{slice, time::Duration};

use artifact_transfer::{Event, Update, UpdateSummary};
use repo_spec::{Repository, Uri};

use super::task::{Task, may_be_changing};
use crate::{
    CloneOptions, Error,
    closure::Selection,
    jobs::Purpose,
    mirror::Mirror,
    output::{self, Fingerprint, Trees},
    upstream::{self, Loaded, RootFile},
};

/// How often a clone reads an upstream that changes under it.
const MAX_ATTEMPTS: u32 = 3;
const PAUSE_BETWEEN_ATTEMPTS: Duration = Duration::from_secs(1);

/// One clone, with its folders locked.
struct Run<'a> {
    mirror: &'a Mirror,
    options: &'a CloneOptions,
    trees: &'a Trees,
}

/// Clones each repository that gets a mirror, and returns how each has fared.
pub(super) fn clone_all<'a>(
    mirror: &'a Mirror,
    options: &CloneOptions,
) -> Result<Vec<Task<'a>>, Error> {
    let mut tasks = Vec::new();
    for repository in upstream::repositories_to_copy(mirror)? {
        check_not_own_source(mirror, repository)?;
        tasks.push(Task::new(mirror, repository, options)?);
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

    let outcome = run.try_until_settled(&mut tasks);
    if outcome.is_err() || !tasks.iter().all(Task::is_done) {
        // Whatever a cancelled step made of its failure, the cause is the cancellation.
        mirror.client.check_cancelled()?;
    }
    outcome?;
    Ok(tasks)
}

impl Run<'_> {
    /// An upstream that is being updated serves indexes and files of different moments.
    fn try_until_settled(&self, tasks: &mut [Task<'_>]) -> Result<(), Error> {
        let client = &self.mirror.client;

        for _ in 1..MAX_ATTEMPTS {
            let cause = match self.attempt(tasks) {
                Err(error) if may_be_changing(&error) => error.to_string(),
                Err(error) => return Err(error),
                Ok(()) => match tasks.iter().find_map(Task::cause_to_retry) {
                    Some(error) => error.to_string(),
                    None => return Ok(()),
                },
            };

            let notice = format!("{cause}; the upstream may be changing, so it is read again");
            client.notify(Event::Notice(&notice));
            client.sleep(PAUSE_BETWEEN_ATTEMPTS)?;
        }
        self.attempt(tasks)
    }

    fn attempt(&self, tasks: &mut [Task<'_>]) -> Result<(), Error> {
        if self.mirror.is_subset() {
            self.clone_subset(tasks)
        } else {
            self.clone_whole_repositories(tasks)
        }
    }

    /// The failure of one repository goes into its task, and the others go on.
    fn clone_whole_repositories(&self, tasks: &mut [Task<'_>]) -> Result<(), Error> {
        let pending: Vec<&mut Task<'_>> =
            tasks.iter_mut().filter(|task| task.is_pending()).collect();
        let repositories: Vec<&Repository> = pending.iter().map(|task| task.repository).collect();
        let outcomes = upstream::load_each(self.mirror, &repositories, |repository, files| {
            self.summary_if_unchanged(repository, files)
        })?;

        for (task, outcome) in pending.into_iter().zip(outcomes) {
            task.start_attempt();
            if let Err(error) = outcome.and_then(|loaded| self.clone_whole(loaded, task)) {
                task.fail(error);
            }
            if !task.is_done() {
                self.mirror.client.check_cancelled()?;
            }
        }
        Ok(())
    }

    /// What the clone would report, if the root files show that there is nothing to do.
    fn summary_if_unchanged(
        &self,
        repository: &Repository,
        root_files: &[RootFile],
    ) -> Option<UpdateSummary> {
        let fingerprint = Fingerprint::of(self.mirror, repository, root_files, self.options)?;
        let tree = self.trees.of(&repository.name).ok()?;
        fingerprint.summary_if_unchanged(repository, tree, self.options)
    }

    fn clone_whole(&self, loaded: Loaded<UpdateSummary>, task: &mut Task<'_>) -> Result<(), Error> {
        let upstream = match loaded {
            Loaded::Read(upstream) => *upstream,
            Loaded::Skipped(summary) => {
                task.finish(summary);
                return Ok(());
            }
        };

        let mirror = self.mirror;
        task.fingerprint =
            Fingerprint::of(mirror, task.repository, upstream.root_files(), self.options);
        let catalog = mirror.catalog(slice::from_ref(&upstream), Purpose::Fetching)?;
        let selection = Selection::new(mirror, &catalog)?;

        let tree = self.trees.of(&task.repository.name)?;
        let update = output::prepare_update(mirror, &catalog, &selection, 0, tree, self.options)?;
        self.apply(vec![update], slice::from_mut(task))
    }

    fn clone_subset(&self, tasks: &mut [Task<'_>]) -> Result<(), Error> {
        self.mirror.select(Purpose::Fetching, |catalog, selection| {
            // All is planned first, so that a fault in one index stops the run before any write.
            let mut updates = Vec::new();
            for (task, position) in tasks.iter_mut().zip(catalog.copied_upstreams()) {
                task.start_attempt();
                let tree = self.trees.of(&task.repository.name)?;
                updates.push(output::prepare_update(
                    self.mirror,
                    catalog,
                    selection,
                    position,
                    tree,
                    self.options,
                )?);
            }
            self.apply(updates, tasks)
        })
    }

    /// Fetches the files of `updates`, and commits them together if none has failed.
    fn apply(&self, mut updates: Vec<Update>, tasks: &mut [Task<'_>]) -> Result<(), Error> {
        if self.options.dry_run {
            for (task, summary) in tasks.iter_mut().zip(Update::preview(&updates)?) {
                task.finish(summary);
            }
            return Ok(());
        }

        for (task, update) in tasks.iter_mut().zip(&mut updates) {
            tracing::info!(folder = %update.root().display(), "writing a mirror");
            let fetched = output::fetch(update, self.options, &self.mirror.client)?;
            if fetched.is_complete
                && let Some(fingerprint) = &task.fingerprint
            {
                fingerprint.record_in(update);
            }

            task.note_fetched(fetched);
        }

        if tasks.iter().any(Task::has_failed) {
            for (task, update) in tasks.iter_mut().zip(&updates) {
                task.note_unfinished(update);
            }
            return Ok(());
        }

        self.commit(updates, tasks)
    }

    fn commit(&self, updates: Vec<Update>, tasks: &mut [Task<'_>]) -> Result<(), Error> {
        for (task, update) in tasks.iter_mut().zip(&updates) {
            task.keep_files_counted_as_unchanged(update);
        }
        for (task, summary) in tasks.iter_mut().zip(Update::commit_all(updates)?) {
            task.finish(summary);

            // A shard writes no record that could take the ledger's place.
            if self.options.shard.is_none() {
                let name = &task.repository.name;
                output::retire_old_ledger(self.trees.of(name)?, name)?;
            }
        }
        Ok(())
    }
}

/// A subset that is written over its own source would lose the packages that it leaves out.
fn check_not_own_source(mirror: &Mirror, repository: &Repository) -> Result<(), Error> {
    // A folder that does not exist yet is nobody's source.
    let Ok(folder) = mirror.folder_of(repository)?.canonicalize() else {
        return Ok(());
    };

    for other in mirror.repositories.iter() {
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
