//! The job that writes mirrors.
//!
//! [`run`] locks the folders, reads the upstreams, fetches and commits. [`task`] keeps count of how
//! each repository fares.

mod run;
mod task;

use artifact_transfer::Client;

use self::task::Task;
use crate::{CloneOptions, CloneReport, Error, mirror::Mirror};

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
        let tasks = run::clone_all(self, options)?;
        tasks.into_iter().map(Task::into_result).collect()
    }

    /// Does [`clone_repositories`](Self::clone_repositories), and reports on every repository. Each
    /// report has all that went wrong for it in [`errors`](CloneReport::errors).
    ///
    /// # Errors
    ///
    /// Fails for what concerns all repositories: a folder that cannot be locked, a subset that
    /// cannot be selected, or a cancelled client.
    pub fn clone_each(&self, options: &CloneOptions) -> Result<Vec<CloneReport>, Error> {
        let tasks = run::clone_all(self, options)?;
        Ok(tasks.into_iter().map(Task::into_report).collect())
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
}
