//! Runs each command: one call of the library, and its result as text or JSON.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use artifact_transfer::Client;
use artifact_types::redact_url;
use cli_support::{
    OutputArgs, UsageError, Verdict, print_error_line, source_date_epoch, with_cures,
};
use openpgp_signing::SHA1_REFUSAL;
use upstreams_fetch::{DependsOptions, FetchOptions, Packaging, Selection, Services, Upstreams};
use upstreams_registry::{
    Input, Project, Registry,
    record::{FetchRecord, Freshness},
};

use crate::{
    arguments::{
        Arguments, Command, DependsArgs, ExactArgs, FetchArgs, OutdatedArgs, ReleaseArgs,
        ReplayArgs, ResolveArgs, VariantArgs,
    },
    report::Report,
    text,
};

/// What every command works with.
struct Context {
    registry_path: Option<PathBuf>,
    output: OutputArgs,
    client: Client,
}

/// The projects and the release that a command line means.
struct Request {
    upstreams: Upstreams,
    projects: Vec<String>,
    selection: Selection,
    /// The `debian` folder, also where the flag names the tree above it.
    debian_dir: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let context = Context {
        client: arguments.network.client(arguments.output.reporter())?,
        registry_path: arguments.registry,
        output: arguments.output,
    };

    dispatch(arguments.command, &context)
        .map_err(|error| with_cures(error, &[(SHA1_REFUSAL, "--allow-sha1 accepts it")]))
}

fn dispatch(command: Command, context: &Context) -> Result<Verdict> {
    match command {
        Command::Validate => context.validate()?,
        Command::List => context.list()?,
        Command::Show { project, variant } => context.show(&project, &variant)?,
        Command::Resolve(arguments) => context.resolve(&arguments)?,
        Command::Fetch(arguments) => context.fetch(arguments)?,
        Command::Outdated(arguments) => return context.outdated(&arguments),
        Command::Depends(arguments) => return context.depends(arguments),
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

    fn show(&self, name: &str, variant: &VariantArgs) -> Result<()> {
        let project = self.read_registry()?.variant_of(
            name,
            variant.ubuntu_series.as_deref(),
            variant.fork.as_deref(),
        )?;
        self.output.result(&project, || text::settings(&project))
    }

    fn resolve(&self, arguments: &ResolveArgs) -> Result<()> {
        let ResolveArgs {
            projects,
            all,
            debian_dir,
            exact,
            release,
        } = arguments;
        let Request {
            upstreams,
            projects,
            selection,
            ..
        } = &self.request(projects, debian_dir.as_deref(), exact, release)?;

        let report = if *all {
            Report::of_list(upstreams.resolve_whole_series(release.series.as_deref())?)
        } else {
            Report::of_projects(
                upstreams.resolve_all(projects, selection, release.jobs),
                projects,
            )
        };
        report.print_as_result(&self.output, &self.client)
    }

    fn fetch(&self, arguments: FetchArgs) -> Result<()> {
        let Request {
            upstreams,
            projects,
            selection,
            debian_dir,
        } = &self.request(
            &arguments.projects,
            arguments.debian_dir.as_deref(),
            &arguments.exact,
            &arguments.release,
        )?;
        let workers = arguments.release.jobs;

        let mut options = FetchOptions::new(arguments.output)
            .with_repack(true)
            .with_allow_sha1(arguments.allow_sha1)
            .with_attestation(arguments.attestation);
        options.debian_dir = debian_dir.clone();
        options.keyring = arguments.keyring;
        options.time = source_date_epoch()?;

        if arguments.dry_run {
            let plans = upstreams.plan_all(projects, selection, &options, workers)?;
            return Report::of_projects(plans, projects)
                .print_as_result(&self.output, &self.client);
        }
        let records = upstreams.fetch_records(projects, selection, &options, workers)?;
        Report::of_projects(records, projects).print_as_summary(&self.output, &self.client)
    }

    fn outdated(&self, arguments: &OutdatedArgs) -> Result<Verdict> {
        let release = &arguments.release;
        let results =
            self.upstreams(release)?
                .outdated(&arguments.trees, &selection(release), release.jobs);
        let mut trees = results.iter().filter_map(|tree| tree.result.as_ref().ok());
        let is_any_behind = trees.any(|tree| tree.status == Freshness::Behind);

        Report::of_list(results).print_as_result(&self.output, &self.client)?;
        Ok(Verdict::passed_if(!(arguments.exit_code && is_any_behind)))
    }

    fn depends(&self, arguments: DependsArgs) -> Result<Verdict> {
        let request = self.request(
            arguments.project.as_slice(),
            arguments.debian_dir.as_deref(),
            &arguments.exact,
            &arguments.release,
        )?;
        let project = &request.projects[0];

        let mut options = DependsOptions::default().with_python(arguments.python);
        options.debian_dir = request.debian_dir;
        options.keyring = arguments.keyring;
        options.cache_dir = arguments.cache_dir;
        let report = request
            .upstreams
            .depends(project, &request.selection, &options)
            .map_err(|error| anyhow!(error).context(redact_url(project)))?;

        for warning in &report.upstream.warnings {
            self.client.warn(format_args!("{project}: {warning}"));
        }
        self.output
            .result(&report, || text::dependencies(&report))?;

        let is_behind = report.behind.is_some_and(|gaps| !gaps.is_empty());
        Ok(Verdict::passed_if(!(arguments.exit_code && is_behind)))
    }

    fn replay(&self, arguments: &ReplayArgs) -> Result<()> {
        let record = FetchRecord::read(&Input::open(&arguments.provenance)?)?;
        if !arguments.dry_run {
            upstreams_fetch::replay_record(&record, &arguments.output, &self.client)?;
        }

        // `fetch` records no login, but someone may have added one.
        let mut record = record.provenance;
        record.tarball.url = record.tarball.url.as_deref().map(redact_url);
        record.resolution.url = redact_url(&record.resolution.url);
        self.output.summary(&record.tarball, || {
            text::replayed(&record, arguments.dry_run)
        })
    }

    fn request(
        &self,
        names: &[String],
        debian_dir: Option<&Path>,
        exact: &ExactArgs,
        release: &ReleaseArgs,
    ) -> Result<Request> {
        for (flag, is_given) in [
            ("--debian-dir", debian_dir.is_some()),
            ("--version", exact.version.is_some()),
        ] {
            if is_given && names.len() > 1 {
                bail!(UsageError::new(format!("{flag} is for one project")));
            }
        }
        let upstreams = self.upstreams(release)?;

        let mut projects = names.to_vec();
        let mut selection = selection(release);
        selection.version = exact.version.clone();
        selection.snapshot = exact.snapshot.clone();

        let mut debian_dir = debian_dir.map(Path::to_owned);
        match debian_dir.as_deref().map(Packaging::open) {
            Some(Ok(packaging)) => {
                selection = selection.with_series_of(&packaging);
                if exact.current {
                    selection = selection.with_version_of(&packaging);
                }
                if names.is_empty() {
                    projects.push(packaging.source);
                }
                debian_dir = Some(packaging.debian_dir);
            }
            // A new package has no changelog yet, and needs none if its project is named.
            Some(Err(error)) if names.is_empty() || exact.current => return Err(error.into()),
            _ => {}
        }

        // Without a package at hand, a name that is not upstream's is a slip, and is not guessed at.
        if debian_dir.is_some() {
            projects = vec![upstreams.project_named(&projects[0])];
        }
        Ok(Request {
            upstreams,
            projects,
            selection,
            debian_dir,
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
        services.releases = given(&release.releases);
        services.git = given(&release.git_url).unwrap_or(services.git);
        services.tarballs = given(&release.tarballs_url).unwrap_or(services.tarballs);
        services.pypi = given(&release.pypi_url).unwrap_or(services.pypi);
        services.github = given(&release.github_url).unwrap_or(services.github);
        services.github_token = github_token();

        // Only the URLs of the flags can be wrong here.
        Ok(Upstreams::new(registry, services, &self.client).map_err(UsageError::new)?)
    }
}

fn selection(release: &ReleaseArgs) -> Selection {
    let mut selection = Selection::default()
        .with_prereleases(release.pre)
        .with_yanked(release.yanked);
    selection.series = release.series.clone();
    selection.ubuntu_series = release.variant.ubuntu_series.clone();
    selection.fork = release.variant.fork.clone();
    selection
}

/// An empty variable counts as unset.
fn given(place: &Option<String>) -> Option<String> {
    place.clone().filter(|text| !text.is_empty())
}

/// CI systems set a variable to the empty string where a secret is not available.
fn github_token() -> Option<String> {
    let mut values = ["GITHUB_TOKEN", "GH_TOKEN"]
        .into_iter()
        .filter_map(|name| std::env::var(name).ok());
    values.find(|token| !token.trim().is_empty())
}
