//! Runs each command: one call of the library, and its result as text or JSON.

use anyhow::{Result, bail};
use artifact_transfer::Client;
use cli_support::{
    OutputArgs, Refusal, UsageError, Verdict, human_bytes, lines, source_date_epoch, with_cures,
    write_file,
};
use repo_mirror::{CloneOptions, CloneReport, ConfigTarget, ErrorKind, Stamp, ValidateReport};

use crate::{
    arguments::{
        Arguments, ClientConfigArgs, CloneArgs, Command, CreateArgs, LockArgs, SpecArgs, StampArgs,
    },
    locks,
};

/// The library knows nothing of flags, so the way round each of its refusals is added here.
const CURES: [(&str, &str); 2] = [
    (repo_mirror::SHA1_REFUSAL, "--allow-sha1 accepts it"),
    (
        repo_mirror::OLDER_THAN_MIRROR,
        "--allow-rollback accepts them",
    ),
];

/// What every command works with.
struct Context {
    spec: SpecArgs,
    output: OutputArgs,
    client: Client,
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let context = Context {
        client: arguments.network.client(arguments.output.reporter())?,
        spec: arguments.spec,
        output: arguments.output,
    };

    dispatch(arguments.command, context).map_err(|error| with_cures(error, &CURES))
}

fn dispatch(command: Command, mut context: Context) -> Result<Verdict> {
    match command {
        Command::Unresolved { exit_code } => return context.unresolved(exit_code),
        Command::Diff(arguments) => return locks::diff(&arguments, &context.output),

        Command::Validate => context.validate()?,
        Command::Sort => context.sort()?,
        Command::Convert { files } => {
            context.spec.repositories.extend(files);
            context.convert()?;
        }
        Command::Packages { why: None } => context.packages()?,
        Command::Packages { why: Some(name) } => context.why(&name)?,
        Command::Clone(arguments) => context.clone_repositories(&arguments)?,
        Command::Lock(arguments) => context.lock(&arguments)?,
        Command::Sbom(arguments) => locks::sbom(&arguments)?,
        Command::Create(arguments) => context.create(&arguments)?,
        Command::ClientConfig(arguments) => context.client_config(arguments)?,
    }
    Ok(Verdict::Passed)
}

impl Context {
    fn validate(&self) -> Result<()> {
        if self.spec.repositories.is_empty() && self.spec.requirements.is_none() {
            bail!(UsageError::new("give a file to check with -r or -R"));
        }
        let files = self.spec.read_files(&self.client)?;

        if let Some(repositories) = &files.repositories
            && let Some(requirements) = &files.requirements
        {
            for wanted in &requirements.repositories {
                let name = &wanted.name;
                if !repositories
                    .iter()
                    .any(|repository| repository.name == *name)
                {
                    let message =
                        format!("the requirements name the repository {name:?}, and there is none");
                    bail!(Refusal::new(ErrorKind::InvalidInput, message));
                }
            }
        }

        let repositories = files.repositories.as_deref().unwrap_or_default();
        let report = ValidateReport::new(repositories, files.requirements.as_ref());
        self.output.summary(&report, || {
            format!(
                "Valid: {} repositories, {} requested packages",
                report.repositories, report.packages
            )
        })
    }

    fn sort(&self) -> Result<()> {
        let mirror = self.spec.mirror(&self.client)?;
        let repositories = mirror.repositories();

        self.output.result(&repositories, || {
            lines(repositories, |repository| {
                format!(
                    "{}  {}  {}  {}",
                    repository.name, repository.kind, repository.priority, repository.uri
                )
            })
        })
    }

    fn convert(&self) -> Result<()> {
        let files = self.spec.read_files(&self.client)?;
        let repositories = self.spec.chosen(files.repositories)?;

        for repository in &repositories {
            if repository.uri.to_string() != repository.uri.to_string_with_login() {
                self.client.warn(format_args!(
                    "the login of {} is left out; put it into ~/.netrc",
                    repository.name
                ));
            }
        }
        self.output.result(&repositories, || {
            repositories.to_yaml().trim_end().to_owned()
        })
    }

    fn packages(&self) -> Result<()> {
        let packages = self.spec.mirror(&self.client)?.packages()?;

        self.output.result(&packages, || {
            lines(&packages, |package| {
                format!(
                    "{}  {}  {}  {}",
                    package.name, package.version, package.arch, package.repository
                )
            })
        })
    }

    fn why(&self, name: &str) -> Result<()> {
        let chain = self.spec.mirror(&self.client)?.why(name)?;

        self.output.result(&chain, || {
            lines(&chain, |step| {
                format!(
                    "{} {}  ({})",
                    step.package.name, step.package.version, step.reason
                )
            })
        })
    }

    fn unresolved(&self, exit_code: bool) -> Result<Verdict> {
        let unresolved = self.spec.mirror(&self.client)?.unresolved()?;

        self.output.result(&unresolved, || {
            lines(&unresolved, |missing| {
                format!(
                    "{}  needed by {}",
                    missing.dependency,
                    missing.needed_by.join(", ")
                )
            })
        })?;
        Ok(Verdict::passed_if(unresolved.is_empty() || !exit_code))
    }

    fn clone_repositories(&self, arguments: &CloneArgs) -> Result<()> {
        let mirroring = &arguments.mirroring;
        let options = CloneOptions::default()
            .with_stamp(stamp(&arguments.stamp)?)
            .with_prune(mirroring.prune)
            .with_force(mirroring.force)
            .with_grace(mirroring.grace)
            .with_allow_rollback(mirroring.allow_rollback)
            .with_skip_missing(arguments.skip_missing)
            .with_dry_run(mirroring.dry_run)
            .with_workers(mirroring.parallel_downloads)
            .with_shard(mirroring.shard);

        let mirror = match &arguments.locked {
            Some(path) => self
                .spec
                .locked_mirror(locks::read_lock(path)?, &self.client)?,
            None => self.spec.mirror(&self.client)?,
        };

        // The library refuses this too, but here it is wrong usage, and the message can name the
        // flag.
        for repository in mirror.repositories() {
            if repository.copy && repository.path.is_none() && mirror.destination.is_none() {
                bail!(UsageError::new(format_args!(
                    "the repository {} has no path; give a folder with -d",
                    repository.name
                )));
            }
        }

        let reports = mirror.clone_each(&options)?;
        self.output.summary(&reports, || {
            lines(&reports, |report| {
                report.describe(options.dry_run, human_bytes)
            })
        })?;

        let failures: Vec<String> = reports.iter().flat_map(CloneReport::error_lines).collect();
        let mut errors = reports.iter().flat_map(|report| &report.errors);
        if !arguments.skip_missing
            && errors.any(|error| error.path.is_some() && error.kind == ErrorKind::NotFound)
        {
            cli_support::hint("--skip-missing goes past packages that upstream lacks");
        }
        if !failures.is_empty() {
            bail!("{}", failures.join("\n"));
        }
        Ok(())
    }

    fn lock(&self, arguments: &LockArgs) -> Result<()> {
        if self.spec.locales {
            self.client
                .warn("a lock has no translated descriptions, so --locales is ignored");
        }
        locks::lock(arguments, &self.spec.mirror(&self.client)?, &self.output)
    }

    fn create(&self, arguments: &CreateArgs) -> Result<()> {
        let folder = &arguments.folder;
        let report = repo_mirror::create(
            folder,
            self.spec.kind,
            stamp(&arguments.stamp)?,
            &self.client,
        )?;

        self.output.summary(&report, || {
            format!(
                "Indexed {} package(s) in {}",
                report.packages,
                folder.display()
            )
        })
    }

    fn client_config(&self, arguments: ClientConfigArgs) -> Result<()> {
        let uses_mirror =
            arguments.mirror || arguments.base_url.is_some() || self.spec.destination.is_some();
        let mut target = ConfigTarget::default()
            .with_mirror(uses_mirror)
            .with_keyrings(arguments.keyring);
        if let Some(url) = arguments.base_url {
            target = target.with_base_url(url);
        }

        let files = self.spec.mirror(&self.client)?.client_config(&target)?;

        let Some(folder) = arguments.output else {
            return self.output.result(&files, || {
                lines(&files, |file| format!("# {}\n{}", file.name, file.content))
            });
        };

        for file in &files {
            write_file(&folder.join(&file.name), &file.content)?;
        }
        self.output.summary(&files, || {
            lines(&files, |file| {
                format!("Wrote {}", folder.join(&file.name).display())
            })
        })
    }
}

fn stamp(arguments: &StampArgs) -> Result<Stamp> {
    let mut stamp = Stamp::default().with_valid_for(arguments.valid_for);
    if let Some(time) = source_date_epoch()? {
        stamp = stamp.with_time(time);
    }
    Ok(stamp.with_key(arguments.sign.key()?))
}
