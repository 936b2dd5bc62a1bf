//! Works on several projects side by side. One that fails does not stop the others.

use std::collections::HashSet;

use artifact_transfer::{Event, parallel_map};
use config_input::Problem;
use upstreams_registry::record::{
    FetchPlan, FetchRecord, ProjectFailure, ProjectReport, Provenance, Resolution,
};

use crate::{
    Error,
    options::{FetchOptions, Selection},
    upstreams::Upstreams,
};

/// How the work on one of several projects came out. It converts into a [`ProjectReport`], which
/// can be serialized.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "the work may have failed"]
pub struct ProjectResult<T> {
    /// The project's name.
    pub project: String,
    /// What the job for this project alone would have returned.
    pub result: Result<T, Error>,
    /// Whether it is a deliverable of a whole series that has nothing to resolve. Its error is
    /// then no fault.
    pub skipped: bool,
}

impl<T> From<ProjectResult<T>> for ProjectReport<T> {
    fn from(outcome: ProjectResult<T>) -> Self {
        match outcome.result {
            Ok(value) => Self::Done(value),
            Err(error) => {
                let mut failure = ProjectFailure::new(outcome.project, error.kind(), error);
                failure.skipped = outcome.skipped;
                Self::Failed(failure)
            }
        }
    }
}

impl Upstreams {
    /// Does [`resolve`](Self::resolve) for each of `names`, for `workers` of them at once. The
    /// results are in the order of the names, and a name that is repeated counts once.
    pub fn resolve_all(
        &self,
        names: &[impl AsRef<str>],
        selection: &Selection,
        workers: usize,
    ) -> Vec<ProjectResult<Resolution>> {
        self.run_batch("Resolving", &distinct(names), workers, |name| {
            self.resolve(name, selection)
        })
    }

    /// Does [`plan`](Self::plan) for each of `names`, in the manner of
    /// [`resolve_all`](Self::resolve_all).
    ///
    /// # Errors
    ///
    /// Fails as [`fetch_all`](Self::fetch_all) does.
    pub fn plan_all(
        &self,
        names: &[impl AsRef<str>],
        selection: &Selection,
        options: &FetchOptions,
        workers: usize,
    ) -> Result<Vec<ProjectResult<FetchPlan>>, Error> {
        let names = distinct(names);
        check_one_project_for_debian_dir(&names, options)?;
        Ok(self.run_batch("Resolving", &names, workers, |name| {
            self.plan(name, selection, options)
        }))
    }

    /// Does [`fetch`](Self::fetch) for each of `names`, in the manner of
    /// [`resolve_all`](Self::resolve_all).
    ///
    /// # Errors
    ///
    /// Returns [`Error::Input`] if `options` has a `debian` folder and there are several projects.
    /// The failure of a project is in its result.
    pub fn fetch_all(
        &self,
        names: &[impl AsRef<str>],
        selection: &Selection,
        options: &FetchOptions,
        workers: usize,
    ) -> Result<Vec<ProjectResult<Provenance>>, Error> {
        let names = distinct(names);
        check_one_project_for_debian_dir(&names, options)?;
        Ok(self.run_batch("Fetching", &names, workers, |name| {
            self.fetch(name, selection, options)
        }))
    }

    /// Does [`fetch_record`](Self::fetch_record) for each of `names`, in the manner of
    /// [`resolve_all`](Self::resolve_all).
    ///
    /// # Errors
    ///
    /// Fails as [`fetch_all`](Self::fetch_all) does.
    pub fn fetch_records(
        &self,
        names: &[impl AsRef<str>],
        selection: &Selection,
        options: &FetchOptions,
        workers: usize,
    ) -> Result<Vec<ProjectResult<FetchRecord>>, Error> {
        let names = distinct(names);
        check_one_project_for_debian_dir(&names, options)?;
        Ok(self.run_batch("Fetching", &names, workers, |name| {
            self.fetch_record(name, selection, options)
        }))
    }

    /// Reports progress to the client's observer, with each project as one file.
    pub(crate) fn run_batch<T: Send>(
        &self,
        activity: &str,
        names: &[&str],
        workers: usize,
        job: impl Fn(&str) -> Result<T, Error> + Sync,
    ) -> Vec<ProjectResult<T>> {
        self.client.notify(Event::Started {
            activity,
            files: names.len() as u64,
            bytes: 0,
        });

        let results = parallel_map(names, workers, |name| {
            let result = job(name);
            self.client.notify(Event::FileDone);
            // A name that is refused may be a URL with a login.
            ProjectResult {
                project: artifact_types::redact_url(name),
                result,
                skipped: false,
            }
        });

        self.client.notify(Event::Finished);
        results
    }
}

fn distinct(names: &[impl AsRef<str>]) -> Vec<&str> {
    let mut seen = HashSet::new();
    let mut names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    names.retain(|name| seen.insert(*name));
    names
}

/// Every tarball would be named after that one package, and any of the projects could remove its
/// key.
fn check_one_project_for_debian_dir(names: &[&str], options: &FetchOptions) -> Result<(), Error> {
    if options.debian_dir.is_some() && names.len() > 1 {
        let message = format!(
            "found {} projects, expected one for a debian folder",
            names.len()
        );
        return Err(Problem::new(message).into());
    }
    Ok(())
}
