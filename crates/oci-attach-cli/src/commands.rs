//! Runs each command, and prints its result.

use std::{os::unix::fs::MetadataExt, time::Duration};

use anyhow::{Context, Result};
use cli_support::{ManifestArgs, OutputArgs, Verdict, source_date_epoch};
use oci_attach::{NewImage, PublishedCompose, PushReport, WaitOptions};
use productmd_localize::{LoadedCompose, OpenOptions};
use productmd_model::{Outcome, PipelineState, PipelineStatus, Progress, Timestamp};

use crate::{
    arguments::{Arguments, Command, ImageArgs, PushArgs, StatusArgs, Step, WaitArgs},
    session::{Session, Target},
    text,
};

/// Keeps `--interval 0` from flooding the registry.
const MIN_INTERVAL: Duration = Duration::from_millis(50);
const TIMED_OUT: Verdict = Verdict::Other(3);

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let session = Session::new(arguments.global)?;
    let open_to_attach = |target: &Target, manifest: &ManifestArgs| -> Result<PublishedCompose> {
        let options = manifest.options()?;
        Ok(session.open(target)?.with_push_options(options))
    };

    let pushed = match arguments.command {
        Command::Push(args) => push(&args, &session)?,
        Command::Attach {
            target,
            file,
            manifest,
        } => open_to_attach(&target, &manifest)?.attach_file(&file)?,
        Command::Image(args) => {
            let published = open_to_attach(&args.target, &args.manifest)?;
            published.attach_image(&new_image(args)?)?
        }
        Command::Status(args) => post_status(&open_to_attach(&args.target, &args.manifest)?, args)?,
        Command::Expect {
            target,
            names,
            manifest,
        } => open_to_attach(&target, &manifest)?.expect(names, now()?)?,
        Command::Show(target) => return show(&session.open(&target)?, &session.output),
        Command::Wait(args) => return wait(&session.open(&args.target)?, &args, &session.output),
        Command::Copy(args) => return args.run(&session),
        Command::Tag(args) => return args.run(&session),
        Command::Detach(args) => return args.run(&session),
        Command::Delete(args) => return args.run(&session),
    };

    session.output.result(&pushed, || &pushed.digest)?;
    Ok(Verdict::Passed)
}

fn now() -> Result<Timestamp> {
    match source_date_epoch()? {
        Some(seconds) => Ok(Timestamp::from_second(seconds)?),
        None => Ok(Timestamp::now()),
    }
}

fn push(args: &PushArgs, session: &Session) -> Result<PushReport> {
    let reference = args.target.parse()?;
    let push_options = args.manifest.options()?;
    let client = &session.client;

    let mut options = OpenOptions::default();
    options.registry = session.registry_options(&reference)?;
    options.allow_unfinished = args.allow_unfinished;

    let loaded = match LoadedCompose::open(&args.compose, &options, client) {
        Ok(loaded) => loaded,
        Err(error @ productmd_localize::Error::Unfinished { .. }) => {
            return Err(cli_support::with_cure(
                error,
                "--allow-unfinished takes it as it is",
            ));
        }
        Err(error) => return Err(error.into()),
    };
    for finding in loaded.findings() {
        client.warn(finding);
    }

    Ok(loaded.push_metadata_with(&reference, &push_options)?)
}

fn new_image(args: ImageArgs) -> Result<NewImage> {
    let metadata = args
        .file
        .metadata()
        .with_context(|| format!("cannot read {}", args.file.display()))?;
    let mtime = source_date_epoch()?.unwrap_or(metadata.mtime());

    let mut image = NewImage::new(&args.file, &args.variant, &args.arch);
    image.subvariant = args.subvariant;
    image.format = args.image_format;
    image.image_type = args.image_type;
    image.path = args.path;
    image.url = args.url;
    image.trusts_url = args.trust_url;
    // The metadata cannot hold a time before 1970.
    image.mtime = mtime.try_into().unwrap_or(0);
    Ok(image)
}

fn post_status(published: &PublishedCompose, args: StatusArgs) -> Result<PushReport> {
    let progress = match args.step {
        Step::Start => Progress::InProgress,
        Step::Complete => Progress::Complete,
        Step::Fail => Progress::Failed,
    };
    let pipeline_id = args.pipeline_id.clone();

    let pushed = published.report(&pipeline_id, progress, now()?, |status| {
        apply_flags(status, args)
    })?;
    Ok(pushed)
}

/// Sets the fields that have been given. The others keep their value from the previous status.
fn apply_flags(status: &mut PipelineStatus, args: StatusArgs) {
    if let Some(name) = args.pipeline_name {
        status.pipeline_name = Some(name);
    }
    if let Some(hours) = args.max_duration_hours {
        status.max_duration_hours = Some(hours);
    }
    if let Some(url) = args.logs_url {
        status.logs_url = Some(url);
    }

    // An error belongs to one status, and must not carry over to a later success.
    status.error = args.error;

    for (key, value) in args.field {
        status.unknown.insert(key, value.into());
    }
    if let Some(version) = args.builder_version {
        status
            .unknown
            .insert("builder_version".to_owned(), version.into());
    }
}

fn show(published: &PublishedCompose, output: &OutputArgs) -> Result<Verdict> {
    let report = published.show(now()?)?;

    output.result(&report, || text::compose(&report))?;
    Ok(Verdict::Passed)
}

fn wait(published: &PublishedCompose, args: &WaitArgs, output: &OutputArgs) -> Result<Verdict> {
    let options = WaitOptions::default()
        .with_timeout(args.timeout)
        .with_interval(args.interval.max(MIN_INTERVAL))
        .with_skip_invalid_attachments(args.skip_invalid_attachments);

    let overview = published.wait(&options, now()?, |overview| {
        if overview.outcome == Outcome::Unfinished {
            let names = text::names_of(overview, is_unfinished);
            output.progress(format_args!("Waiting for {names}"));
        }
    })?;
    output.summary(&overview, || text::pipelines(&overview))?;

    match overview.outcome {
        Outcome::Complete => Ok(Verdict::Passed),
        Outcome::Unfinished => {
            let names = text::names_of(&overview, is_unfinished);
            print_failure(&format!("timed out waiting for {names}"));
            Ok(TIMED_OUT)
        }
        _ => {
            let names = text::names_of(&overview, |state| state != PipelineState::Complete);
            print_failure(&format!("failed: {names}"));
            Ok(Verdict::Failed)
        }
    }
}

fn print_failure(line: &str) {
    cli_support::print_error_line(line);
    cli_support::annotate_error(line);
}

fn is_unfinished(state: PipelineState) -> bool {
    matches!(state, PipelineState::Pending | PipelineState::InProgress)
}
