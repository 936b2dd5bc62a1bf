//! Runs each command: arguments in, one library call, result out.

use std::{env, path::Path};

use anyhow::{Context, Result};
use artifact_tree::{Bucket, Error, ExportOptions, ImportOptions, Keyring, PushOptions};
use cli_support::{OutputArgs, UsageError, Verdict, annotate_error, source_date_epoch, with_cure};

use crate::{
    arguments::{Arguments, Command, ExportArgs, ImportArgs, PushArgs},
    text,
};

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let output = &arguments.output;
    match &arguments.command {
        Command::Check { folder } => return check(folder, output),
        Command::Export(arguments) => export(arguments, output)?,
        Command::Import(arguments) => import(arguments, output)?,
        Command::Push(arguments) => push(arguments, output)?,
    }
    Ok(Verdict::Passed)
}

fn check(folder: &Path, output: &OutputArgs) -> Result<Verdict> {
    let report = artifact_tree::check(folder, &output.local_client()?)?;

    for finding in &report.damaged {
        annotate_error(&format!("damaged: {}: {}", finding.path, finding.message));
    }
    for path in &report.missing {
        annotate_error(&format!("missing: {path}"));
    }

    output.result(&report, || text::check(&report, output.is_quiet()))?;
    let has_refused_files = output.is_strict() && !report.unknown.is_empty();
    Ok(Verdict::passed_if(report.is_sound() && !has_refused_files))
}

fn export(arguments: &ExportArgs, output: &OutputArgs) -> Result<()> {
    let options = ExportOptions::default()
        .with_since(arguments.since.clone())
        .with_key(arguments.sign.key()?)
        .with_time(source_date_epoch()?);

    let client = output.local_client()?;
    let report = artifact_tree::export(&arguments.folder, &arguments.output, &options, &client)
        .map_err(name_the_cure)?;

    output.summary(&report, || text::export(&report, &arguments.output))
}

fn import(arguments: &ImportArgs, output: &OutputArgs) -> Result<()> {
    let mut options = ImportOptions::default()
        .with_allow_rollback(arguments.allow_rollback)
        .with_force(arguments.force)
        .with_dry_run(arguments.dry_run);
    if let Some(path) = &arguments.keyring {
        let keyring = Keyring::open(path).with_context(|| path.display().to_string())?;
        options = options.with_keyring(keyring);
    }

    let client = output.local_client()?;
    let report = artifact_tree::import(&arguments.bundle, &arguments.folder, &options, &client)
        .map_err(name_the_cure)?;

    output.summary(&report, || {
        text::import(&report, &arguments.folder, arguments.dry_run)
    })
}

fn push(arguments: &PushArgs, output: &OutputArgs) -> Result<()> {
    // `env::vars` would panic on any variable that is not UTF-8.
    let variables = env::vars_os()
        .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
    let bucket = Bucket::new(&arguments.url, variables, arguments.instance_credentials)
        .map_err(name_the_cure)?;
    let options = PushOptions::default()
        .with_prune(arguments.prune)
        .with_force(arguments.force)
        .with_verify(arguments.verify)
        .with_dry_run(arguments.dry_run)
        .with_workers(arguments.jobs);

    let client = output.local_client()?;
    let report = artifact_tree::push(&arguments.folder, &bucket, &options, &client)
        .map_err(name_the_cure)?;

    output.summary(&report, || text::push(&report, &bucket, arguments.dry_run))
}

/// The library knows nothing of flags, so the way round each of its refusals is added here.
fn name_the_cure(error: Error) -> anyhow::Error {
    let cure = match &error {
        Error::Damaged { .. } => {
            "run `artifact-tree check`, and then the program that wrote the tree"
        }
        Error::OlderBundle { .. } => "--allow-rollback takes it",
        Error::OtherTree { .. } => "choose another folder, or add --force",
        Error::NoCredentials { .. } => "on an instance with a role, add --instance-credentials",
        Error::BucketSetup { .. } => return UsageError::new(error).into(),
        _ => return error.into(),
    };
    with_cure(error, cure)
}
