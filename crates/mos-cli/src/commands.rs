use anyhow::{Result, bail};
use cli_support::{MirroringArgs, OutputArgs, UsageError, Verdict, lines, print, write_file};
use config_input::Input;
use mos_release::Scope;
use mos_versioning::{Expectation, Kind, Policy, Report, Severity, Sources};
use repo_mirror::CloneOptions;

use crate::{
    arguments::{Arguments, BaseArgs, Command, MirrorArgs, ScopeArgs},
    version::VersionCommand,
};

/// What every command has.
pub struct Context {
    pub policy: Policy,
    pub kind: Option<Kind>,
    pub output: OutputArgs,
}

pub fn run(
    Arguments {
        command,
        policy,
        kind,
        output,
    }: Arguments,
) -> Result<Verdict> {
    let has_findings = matches!(
        command,
        Command::Lint { .. }
            | Command::Audit { .. }
            | Command::Version(VersionCommand::Check { .. })
    );
    if output.wants_junit() && !has_findings {
        bail!(UsageError::new(
            "--format junit is only for lint, audit and version check"
        ));
    }
    let checked = policy
        .map(|path| Policy::read(&Input::open(path)?))
        .transpose()?;
    checked
        .iter()
        .flat_map(|own| &own.warnings)
        .for_each(|warning| output.warn(warning));
    Context {
        policy: checked.map(|own| own.value).unwrap_or_default(),
        kind,
        output,
    }
    .run(command)
}

impl Context {
    fn run(&self, command: Command) -> Result<Verdict> {
        let Self { policy, output, .. } = self;
        match command {
            Command::Version(command) => return command.run(self),
            Command::Lint {
                paths,
                release,
                backport,
            } => {
                let (mut expected, mut report) = (Expectation::default(), Report::default());
                (expected.release, expected.is_backport) = (
                    release.map(|own| policy.release(&own)).transpose()?,
                    backport,
                );
                for path in paths {
                    report.append(mos_release::lint(policy, &path, &expected)?);
                }
                return self.report("lint", &report);
            }
            Command::Audit {
                scope,
                strict,
                network,
            } => {
                let mut report = mos_release::audit(
                    policy,
                    &self.scope(scope)?,
                    &network.client(output.reporter())?,
                )?;
                report
                    .findings
                    .iter_mut()
                    .filter(|_| strict)
                    .for_each(|finding| finding.severity = Severity::Error);
                return self.report("audit", &report);
            }
            Command::Status(args) => return args.run(self),
            Command::Changelog(args) => args.run(self),
            Command::Release(args) => args.run(self),
            Command::Repos {
                release,
                mirror,
                developer,
                proposed,
                output: file,
            } => {
                let (mut sources, release) = (Sources::from(mirror), policy.release(&release)?);
                (sources.developer, sources.proposed) = (developer, proposed);
                let first = policy
                    .platforms_of(&release)
                    .first()
                    .map_or(Kind::Deb, |platform| platform.kind);
                let repositories =
                    policy.repositories(self.kind.unwrap_or(first), &release, &sources)?;
                match file {
                    Some(path) => write_file(&path, &repositories.to_yaml()),
                    None => output.result(&repositories, || repositories.to_yaml()),
                }
            }
            Command::Mirror {
                scope,
                destination,
                sources,
                mirroring,
                network,
            } => {
                let MirroringArgs {
                    prune,
                    dry_run,
                    parallel_downloads,
                    shard,
                    ..
                } = mirroring;
                let (mut options, client) =
                    (CloneOptions::default(), network.client(output.reporter())?);
                (
                    options.prune,
                    options.dry_run,
                    options.workers,
                    options.shard,
                ) = (prune, dry_run, parallel_downloads, shard);
                let reports = mos_release::mirror(
                    policy,
                    &self.scope(scope)?,
                    &destination,
                    sources,
                    &options,
                    &client,
                )?;
                output.summary(&reports, || {
                    lines(&reports, |report| {
                        report.describe(dry_run, cli_support::human_bytes)
                    })
                })
            }
        }?;
        Ok(Verdict::Passed)
    }

    fn scope(&self, ScopeArgs { mirror, release }: ScopeArgs) -> Result<Scope> {
        let mut scope = Scope::default();
        scope.releases = release
            .iter()
            .map(|own| self.policy.release(own))
            .collect::<Result<_, _>>()?;
        (scope.sources, scope.kind) = (mirror.into(), self.kind);
        Ok(scope)
    }

    pub fn report(&self, name: &str, report: &Report) -> Result<Verdict> {
        if self.output.wants_junit() {
            print(report.to_junit(&format!("mos {name}")))?;
        } else {
            self.output.result(report, || {
                let classified = report.packages.iter().filter_map(|own| {
                    Some(format!(
                        "{}: {} {}: {}\n",
                        own.place, own.name, own.version, own.class?
                    ))
                });
                classified
                    .chain(report.findings.iter().map(|finding| format!("{finding}\n")))
                    .collect::<String>()
            })?;
        }
        let errors = report
            .findings
            .iter()
            .filter(|finding| finding.severity == Severity::Error)
            .count();
        if !report.packages.is_empty() || name == "audit" {
            let (packages, warnings) = (report.packages.len(), report.findings.len() - errors);
            self.output.progress(format_args!(
                "{packages} package(s): {errors} error(s), {warnings} warning(s)"
            ));
        }
        Ok(Verdict::passed_if(report.passes()))
    }
}

impl From<BaseArgs> for Sources {
    fn from(BaseArgs { base, base_keyring }: BaseArgs) -> Self {
        let mut sources = Self::default();
        (sources.base, sources.base_keyring) = (base, base_keyring);
        sources
    }
}

impl From<MirrorArgs> for Sources {
    fn from(
        MirrorArgs {
            mos,
            keyring,
            base,
            base_proposed,
        }: MirrorArgs,
    ) -> Self {
        let mut sources = Self::from(base);
        (sources.mirror, sources.keyring, sources.base_proposed) = (mos, keyring, base_proposed);
        sources
    }
}
