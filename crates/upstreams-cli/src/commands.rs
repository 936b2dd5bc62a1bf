//! Runs each command: one call of the library, and its result as text or JSON.

use std::path::PathBuf;

use anyhow::{Result, bail};
use artifact_transfer::Client;
use artifact_types::redact_url;
use cli_support::{OutputArgs, UsageError, Verdict, print_error_line, source_date_epoch};
use upstreams_fetch::{FetchOptions, Selection, Services, Upstreams};
use upstreams_registry::{Input, Project, Registry, record::Provenance};

use crate::{
    arguments::{Arguments, Command, FetchArgs, ReleaseArgs, ReplayArgs, ResolveArgs},
    report::Report,
    text,
};

/// What every command works with.
struct Context {
    registry_path: Option<PathBuf>,
    output: OutputArgs,
    client: Client,
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let context = Context {
        client: arguments.network.client(arguments.output.reporter())?,
        registry_path: arguments.registry,
        output: arguments.output,
    };

    match arguments.command {
        Command::Validate => context.validate()?,
        Command::List => context.list()?,
        Command::Show { project } => context.show(&project)?,
        Command::Resolve(arguments) => context.resolve(&arguments)?,
        Command::Fetch(arguments) => context.fetch(arguments)?,
        Command::Replay(arguments) => context.replay(&arguments)?,
    }
    Ok(Verdict::Passed)
}

impl Context {
    fn validate(&self) -> Result<()> {
        let summary = self.read_registry()?.summary();
        self.output.summary(&summary, || text::summary(&summary))
    }

    fn list(&self) -> Result<()> {
        let registry = self.read_registry()?;
        let projects: Vec<&Project> = registry.listed().collect();
        self.output.result(&projects, || text::list(&projects))
    }

    fn show(&self, name: &str) -> Result<()> {
        let project = self.read_registry()?.project(name)?;
        self.output.result(&project, || text::settings(&project))
    }

    fn resolve(&self, arguments: &ResolveArgs) -> Result<()> {
        let ResolveArgs {
            projects,
            all,
            release,
        } = arguments;
        let selection = selection(release, projects)?;
        let upstreams = self.upstreams(release)?;

        let report = if *all {
            Report::of_series(upstreams.resolve_whole_series(release.series.as_deref())?)
        } else {
            Report::of_projects(
                upstreams.resolve_all(projects, &selection, release.jobs),
                projects,
            )
        };
        report.print_as_result(&self.output, &self.client)
    }

    fn fetch(&self, arguments: FetchArgs) -> Result<()> {
        let projects = &arguments.projects;
        if arguments.debian_dir.is_some() && projects.len() > 1 {
            bail!(UsageError::new("--debian-dir is for one project"));
        }
        let selection = selection(&arguments.release, projects)?;
        let upstreams = self.upstreams(&arguments.release)?;
        let workers = arguments.release.jobs;

        let mut options = FetchOptions::new(arguments.output)
            .with_allow_sha1(arguments.allow_sha1)
            .with_attestation(arguments.attestation);
        options.debian_dir = arguments.debian_dir;
        options.keyring = arguments.keyring;
        options.time = source_date_epoch()?;

        if arguments.dry_run {
            let plans = upstreams.plan_all(projects, &selection, &options, workers)?;
            return Report::of_projects(plans, projects)
                .print_as_result(&self.output, &self.client);
        }
        let records = upstreams.fetch_all(projects, &selection, &options, workers)?;
        Report::of_projects(records, projects).print_as_summary(&self.output, &self.client)
    }

    fn replay(&self, arguments: &ReplayArgs) -> Result<()> {
        let mut record = Provenance::read(&Input::open(&arguments.provenance)?)?;
        if !arguments.dry_run {
            upstreams_fetch::replay(&record, &arguments.output, &self.client)?;
        }

        // `fetch` records no login, but someone may have added one.
        record.tarball.url = record.tarball.url.as_deref().map(redact_url);
        record.resolution.url = redact_url(&record.resolution.url);
        self.output.summary(&record.tarball, || {
            text::replayed(&record, arguments.dry_run)
        })
    }

    fn read_registry(&self) -> Result<Registry> {
        let base = match &self.registry_path {
            Some(path) => Input::open(path)?,
            None => Registry::built_in(),
        };

        let local = Registry::find_override().map(Input::open).transpose()?;
        if let Some(local) = &local {
            // Not even --quiet hides this: the results are not those that others get.
            print_error_line(format_args!(
                "note: the override {} is in effect",
                local.name()
            ));
        }

        let checked = Registry::read(&base, local.as_ref())?;
        for warning in &checked.warnings {
            self.client.warn(warning);
        }
        Ok(checked.value)
    }

    fn upstreams(&self, release: &ReleaseArgs) -> Result<Upstreams> {
        let registry = self.read_registry()?;

        let mut services = Services::default();
        services.releases = release.releases.clone();
        services.git = release.git_url.clone().unwrap_or(services.git);
        services.tarballs = release.tarballs_url.clone().unwrap_or(services.tarballs);
        services.pypi = release.pypi_url.clone().unwrap_or(services.pypi);
        services.github = release.github_url.clone().unwrap_or(services.github);
        services.github_token = github_token();

        // Only the URLs of the flags can be wrong here.
        Ok(Upstreams::new(registry, services, &self.client).map_err(UsageError::new)?)
    }
}

fn selection(release: &ReleaseArgs, projects: &[String]) -> Result<Selection> {
    if release.version.is_some() && projects.len() > 1 {
        bail!(UsageError::new("--version is for one project"));
    }

    let mut selection = Selection::default()
        .with_prereleases(release.pre)
        .with_yanked(release.yanked);
    selection.series = release.series.clone();
    selection.version = release.version.clone();
    Ok(selection)
}

/// CI systems set a variable to the empty string where a secret is not available.
fn github_token() -> Option<String> {
    let mut values = ["GITHUB_TOKEN", "GH_TOKEN"]
        .into_iter()
        .filter_map(|name| std::env::var(name).ok());
    values.find(|token| !token.trim().is_empty())
}
