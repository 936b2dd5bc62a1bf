//! Reads the files that the command line names, and describes the job for the library.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use artifact_transfer::Client;
use cli_support::UsageError;
use repo_mirror::Mirror;
use repo_spec::{Checked, Input, Problems, Repositories, Requirements, Variables};

use crate::arguments::SpecArgs;

/// What `-r` and `-R` name, as far as they are given.
pub struct Files {
    pub repositories: Option<Repositories>,
    pub requirements: Option<Requirements>,
}

impl SpecArgs {
    /// Reads both files, and reports the problems of both at once.
    pub fn read_files(&self, client: &Client) -> Result<Files> {
        let variables = self.variables()?;
        let repositories = read_file(
            self.repositories.as_deref(),
            Repositories::read,
            &variables,
            client,
        );
        let requirements = read_file(
            self.requirements.as_deref(),
            Requirements::read,
            &variables,
            client,
        );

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

    pub fn mirror(&self, client: &Client) -> Result<Mirror> {
        let files = self.read_files(client)?;
        let Some(mut repositories) = files.repositories else {
            bail!(UsageError::new("give the repositories with -r FILE"));
        };
        if let Some(kind) = self.kind {
            repositories = repositories.of_kind(kind);
            ensure!(
                !repositories.is_empty(),
                "no repository is of the type that -t names"
            );
        }

        let mut mirror = Mirror::new(repositories, client)
            .with_requirements(files.requirements)
            .with_arches(&self.arch)
            .with_sources(self.sources)
            .with_locales(self.locales)
            .with_recommends(self.recommends)
            .with_allow_sha1(self.allow_sha1);
        if let Some(folder) = &self.destination {
            mirror = mirror.with_destination(folder);
        }
        Ok(mirror)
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

fn read_file<T>(
    path: Option<&Path>,
    read: fn(&Input, &Variables) -> Result<Checked<T>, Problems>,
    variables: &Variables,
    client: &Client,
) -> Result<Option<T>, Problems> {
    let Some(path) = path else {
        return Ok(None);
    };

    let checked = read(&Input::open(path)?, variables)?;
    for warning in &checked.warnings {
        client.warn(warning);
    }
    Ok(Some(checked.value))
}
