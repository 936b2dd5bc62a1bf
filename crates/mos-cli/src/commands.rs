//! Loads the policy, and hands over to the chosen command.

use std::path::Path;

use anyhow::{Result, bail};
use cli_support::{OutputArgs, UsageError, Verdict, with_cures};
use config_input::Input;
use mos_versioning::{Expectation, Policy, Report};

use crate::{
    arguments::{Arguments, Command, LintArgs},
    context::Context,
    version::VersionCommand,
};

/// The library knows nothing of flags, so the way round each of its refusals is added here.
const CURES: [(&str, &str); 2] = [
    (mos_release::SHA1_REFUSAL, "--allow-sha1 accepts it"),
    (
        mos_release::OLDER_THAN_MIRROR,
        "--allow-rollback accepts them",
    ),
];

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let Arguments {
        command,
        policy,
        kind,
        output,
    } = arguments;

    let has_findings = matches!(
        command,
        Command::Lint(_) | Command::Audit(_) | Command::Version(VersionCommand::Check(_))
    );
    if output.wants_junit() && !has_findings {
        bail!(UsageError::new(
            "--format junit is only for lint, audit and version check"
        ));
    }

    // Scripts count on a strict audit to pass a clean mirror, even if no keyring was given.
    if matches!(command, Command::Audit(_)) {
        cli_support::let_warnings_pass();
    }

    let policy = match policy {
        Some(path) => read_policy(&path, &output)?,
        None => Policy::default(),
    };
    let context = Context {
        policy,
        kind,
        output,
    };

    dispatch(command, &context).map_err(|error| with_cures(error, &CURES))
}

fn dispatch(command: Command, context: &Context) -> Result<Verdict> {
    match command {
        Command::Version(command) => return command.run(context),
        Command::Lint(args) => return lint(context, &args),
        Command::Audit(args) => return args.run(context),
        Command::Status(args) => return args.run(context),

        Command::Changelog(args) => args.run(context)?,
        Command::Release(args) => args.run(context)?,
        Command::Repos(args) => args.run(context)?,
        Command::Mirror(args) => args.run(context)?,
    }
    Ok(Verdict::Passed)
}

fn read_policy(path: &Path, output: &OutputArgs) -> Result<Policy> {
    let checked = Policy::read(&Input::open(path)?)?;
    for warning in &checked.warnings {
        output.warn(warning);
    }
    Ok(checked.value)
}

fn lint(context: &Context, args: &LintArgs) -> Result<Verdict> {
    let expected = Expectation::default()
        .with_release(context.optional_release(args.release.as_deref())?)
        .with_backport(args.backport);

    let mut report = Report::default();
    for path in &args.paths {
        report.append(mos_release::lint(&context.policy, path, &expected)?);
    }

    let verdict = context.print_report("lint", &mut report)?;
    context.print_totals(&report);
    Ok(verdict)
}
