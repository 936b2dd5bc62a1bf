//! Reads the files that the command line names, and describes the job for the library.

use anyhow::{Result, bail};
use artifact_transfer::Client;
use cli_support::{ErrorKind, Refusal, UsageError};
use repo_mirror::Mirror;
use repo_spec::{Checked, Input, Lock, Problems, Repositories, Requirements, Variables};

use crate::arguments::SpecArgs;

const DEFAULT_ARCH: &str = "x86_64";

/// What `-r` and `-R` name, as far as they are given.
pub struct Files {
    pub repositories: Option<Repositories>,
    pub requirements: Option<Requirements>,
}

impl SpecArgs {
    /// Reads both files, and reports the problems of both at once.
    pub fn read_files(&self, client: &Client) -> Result<Files> {
        let variables = self.variables()?;
        let mut repositories = Ok(None);
        if !self.repositories.is_empty() {
            let read = Repositories::open(&self.repositories, &variables, &self.given_arches());
            repositories = show_warnings(read, client);
        }
        let mut requirements = Ok(None);
        if let Some(path) = &self.requirements {
            let read = Input::open(path).and_then(|input| Requirements::read(&input, &variables));
            requirements = show_warnings(read, client);
        }

        let problems = match (repositories, requirements) {
            (Ok(repositories), Ok(requirements)) => {
                return Ok(Files {
                    repositories,
                    requirements,
                });
            }
            (Err(first), Err(second)) => first.into_iter().chain(second).collect(),
            (Err(problems), Ok(_)) | (Ok(_), Err(problems)) => problems,
        };
        Err(problems.into())
    }

    /// The repositories of `-r`, as far as `-t` lets them through.
    pub fn chosen(&self, repositories: Option<Repositories>) -> Result<Repositories> {
        let Some(mut repositories) = repositories else {
            bail!(UsageError::new("give the repositories with -r FILE"));
        };
        if let Some(kind) = self.kind {
            repositories = repositories.of_kind(kind);
            if repositories.is_empty() {
                let message = "no repository is of the type that -t names";
                bail!(Refusal::new(ErrorKind::InvalidInput, message));
            }
        }
        Ok(repositories)
    }

    pub fn mirror(&self, client: &Client) -> Result<Mirror> {
        let files = self.read_files(client)?;
        let repositories = self.chosen(files.repositories)?;

        let mirror = if self.arch.is_empty() {
            Mirror::for_stated_arches(repositories, client)
        } else {
            Mirror::new(repositories, client)
                .with_arches(&self.arch)
                .with_filters_arches(true)
        };
        let mut mirror = mirror
            .with_requirements(files.requirements)
            .with_newest(self.newest)
            .with_sources(self.sources)
            .with_locales(self.locales)
            .with_recommends(self.recommends)
            .with_allow_sha1(self.allow_sha1);
        if let Some(folder) = &self.destination {
            mirror = mirror.with_destination(folder);
        }
        Ok(mirror)
    }

    pub fn locked_mirror(&self, mut lock: Lock, client: &Client) -> Result<Mirror> {
        let chooses_packages = self.requirements.is_some() || self.newest.is_some();
        if chooses_packages || self.sources || self.locales || self.recommends {
            bail!(UsageError::new(
                "a lock has its packages already, so --locked takes none of -R, --newest, \
                 --sources, --locales and --recommends"
            ));
        }

        if let Some(repositories) = self.read_files(client)?.repositories {
            lock = lock.with_places_of(&repositories);
        }
        if let Some(kind) = self.kind {
            lock.repositories
                .retain(|locked| locked.repository.kind == kind);
        }

        let mut mirror = Mirror::from_lock(lock, client)?;
        mirror.destination.clone_from(&self.destination);
        Ok(mirror)
    }

    fn given_arches(&self) -> Vec<String> {
        if self.arch.is_empty() {
            return vec![DEFAULT_ARCH.to_owned()];
        }
        self.arch.clone()
    }

    /// This is not left to clap, which would print a refused value. A variable may be a password.
    fn variables(&self) -> Result<Variables> {
        let mut variables = Variables::new();
        for assignment in &self.var {
            let Some((name, value)) = assignment.split_once('=') else {
                bail!(UsageError::new(
                    "found a --var without =, expected NAME=VALUE"
                ));
            };
            variables.insert(name.to_owned(), value.to_owned());
        }
        Ok(variables)
    }
}

fn show_warnings<T>(
    read: Result<Checked<T>, Problems>,
    client: &Client,
) -> Result<Option<T>, Problems> {
    let checked = read?;
    for warning in &checked.warnings {
        client.warn(warning);
    }
    Ok(Some(checked.value))
}
