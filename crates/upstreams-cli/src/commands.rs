use std::{collections::HashSet, path::Path};

use anyhow::{Result, bail};
use artifact_transfer::{Client, Event, parallel_map};
use cli_support::{OutputArgs, UsageError, Verdict, print_error_line, source_date_epoch};
use serde::Serialize;
use upstreams_fetch::{Error, FetchOptions, Selection, Services, Upstreams};
use upstreams_registry::{
    Input, Registry,
    record::{Failure, Outcome, Provenance},
};

use crate::{
    arguments::{Arguments, Command, FetchArgs, ReleaseArgs},
    text::{self, Described},
};

struct Session {
    client: Client,
    output: OutputArgs,
}

pub fn run(
    Arguments {
        command,
        registry,
        output,
        network,
    }: Arguments,
) -> Result<Verdict> {
    let session = Session {
        client: network.client(output.reporter())?,
        output,
    };
    let (output, registry) = (&session.output, || session.registry(registry.as_deref()));
    match command {
        Command::Validate => {
            let summary = registry()?.summary();
            output.summary(&summary, || text::summary(&summary))?;
        }
        Command::List => {
            let registry = registry()?;
            let listed: Vec<_> = registry.listed().collect();
            output.result(&listed, || text::list(&listed))?;
        }
        Command::Show { project } => {
            let project = registry()?.project(&project)?;
            output.result(&project, || text::settings(&project))?;
        }
        Command::Resolve {
            all: true, release, ..
        } => {
            let outcomes = release
                .upstreams(registry()?, &session.client)?
                .resolve_series(release.series.as_deref())?;
            return session.report(&outcomes, false, false);
        }
        Command::Resolve {
            projects, release, ..
        } => {
            let (selection, upstreams) = (
                release.selection(&projects)?,
                release.upstreams(registry()?, &session.client)?,
            );
            let outcomes = session.each("Resolving", &projects, release.jobs, |name| {
                upstreams.resolve(name, &selection)
            });
            return session.report(&outcomes, projects.len() == 1, false);
        }
        Command::Fetch(arguments) => return session.fetch(registry()?, arguments),
        Command::Replay {
            provenance,
            output: folder,
            dry_run,
        } => {
            let record = Provenance::read(&Input::open(provenance)?)?;
            if !dry_run {
                upstreams_fetch::replay(&record, &folder, &session.client)?;
            }
            output.summary(&record.tarball, || text::replayed(&record, dry_run))?;
        }
    }
    Ok(Verdict::Passed)
}

impl Session {
    fn registry(&self, path: Option<&Path>) -> Result<Registry> {
        let base = path.map_or_else(|| Ok(Registry::built_in()), Input::open)?;
        let local = Registry::find_override().map(Input::open).transpose()?;
        // Not even --quiet hides it: the results are not those that others get.
        local.iter().for_each(|local| {
            print_error_line(format_args!(
                "note: the override {} is in effect",
                local.name()
            ))
        });
        let checked = Registry::read(&base, local.as_ref())?;
        checked
            .warnings
            .iter()
            .for_each(|warning| self.client.warn(warning));
        Ok(checked.value)
    }

    fn fetch(&self, registry: Registry, arguments: FetchArgs) -> Result<Verdict> {
        let FetchArgs {
            projects,
            output,
            debian_dir,
            keyring,
            attestation,
            dry_run,
            release,
        } = arguments;
        let is_single = projects.len() == 1;
        if debian_dir.is_some() && !is_single {
            bail!(UsageError::new("--debian-dir is for one project"));
        }
        let mut options = FetchOptions::new(output);
        (options.debian_dir, options.keyring, options.attestation) =
            (debian_dir, keyring, attestation);
        options.time = source_date_epoch()?;
        let (selection, upstreams) = (
            release.selection(&projects)?,
            release.upstreams(registry, &self.client)?,
        );
        if dry_run {
            let plans = self.each("Resolving", &projects, release.jobs, |name| {
                upstreams.plan(name, &selection, &options)
            });
            return self.report(&plans, is_single, false);
        }
        let records = self.each("Fetching", &projects, release.jobs, |name| {
            upstreams.fetch(name, &selection, &options)
        });
        self.report(&records, is_single, true)
    }

    /// Works on each project once. One that fails does not stop the others.
    fn each<T: Send>(
        &self,
        activity: &str,
        names: &[String],
        jobs: usize,
        work: impl Fn(&str) -> Result<T, Error> + Sync,
    ) -> Vec<Outcome<T>> {
        let mut seen = HashSet::new();
        let names: Vec<&String> = names.iter().filter(|name| seen.insert(*name)).collect();
        self.client.notify(Event::Started {
            activity,
            files: names.len() as u64,
            bytes: 0,
        });
        let outcomes = parallel_map(&names, jobs, |name| {
            let outcome = work(name);
            self.client.notify(Event::FileDone);
            let failure = |error: Error| Failure {
                project: name.to_string(),
                error: error.to_string(),
                skipped: false,
            };
            outcome.map_or_else(|error| Outcome::Failed(failure(error)), Outcome::Done)
        });
        self.client.notify(Event::Finished);
        outcomes
    }

    /// Prints one object for a single project, and otherwise a list. Failures come last, as errors.
    fn report<T: Described + Serialize>(
        &self,
        outcomes: &[Outcome<T>],
        is_single: bool,
        is_summary: bool,
    ) -> Result<Verdict> {
        let (mut rows, mut errors) = (Vec::new(), Vec::new());
        for outcome in outcomes {
            match outcome {
                Outcome::Done(done) => {
                    done.warnings().iter().for_each(|text| {
                        self.client
                            .warn(format_args!("{}: {text}", done.resolution().project))
                    });
                    rows.push(done.row());
                }
                Outcome::Failed(Failure {
                    project,
                    error,
                    skipped: true,
                }) => {
                    rows.push(vec![project.clone(), format!("skipped: {error}")]);
                }
                Outcome::Failed(Failure { project, error, .. }) => {
                    errors.push(format!("{project}: {error}"))
                }
            }
        }
        let report = if is_single {
            Report::One(&outcomes[0])
        } else {
            Report::Several(outcomes)
        };
        let text = || text::table(&rows);
        if is_summary {
            self.output.summary(&report, text)
        } else {
            self.output.result(&report, text)
        }?;
        if errors.is_empty() {
            Ok(Verdict::Passed)
        } else {
            bail!(errors.join("\n"))
        }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Report<'a, T> {
    One(&'a T),
    Several(&'a [T]),
}

impl ReleaseArgs {
    fn selection(&self, projects: &[String]) -> Result<Selection> {
        if self.version.is_some() && projects.len() > 1 {
            bail!(UsageError::new("--version is for one project"));
        }
        let mut selection = Selection::default();
        (selection.series, selection.version) = (self.series.clone(), self.version.clone());
        (selection.prereleases, selection.yanked) = (self.pre, self.yanked);
        Ok(selection)
    }

    fn upstreams(&self, registry: Registry, client: &Client) -> Result<Upstreams> {
        let mut services = Services::default();
        services.releases = self.releases.clone();
        services.git = self.git_url.clone().unwrap_or(services.git);
        services.tarballs = self.tarballs_url.clone().unwrap_or(services.tarballs);
        services.pypi = self.pypi_url.clone().unwrap_or(services.pypi);
        services.github = self.github_url.clone().unwrap_or(services.github);
        let variable = |name| {
            std::env::var(name)
                .ok()
                .filter(|token| !token.trim().is_empty())
        };
        services.github_token = variable("GITHUB_TOKEN").or_else(|| variable("GH_TOKEN"));
        Ok(Upstreams::new(registry, services, client).map_err(UsageError::new)?)
    }
}
