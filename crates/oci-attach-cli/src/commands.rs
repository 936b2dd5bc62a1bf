use std::{os::unix::fs::MetadataExt, path::Path, time::Duration};

use anyhow::{Context, Result};
use artifact_transfer::Client;
use cli_support::{OutputArgs, UsageError, Verdict, source_date_epoch};
use oci_attach::{
    NewImage, PublishedCompose, PushReport, Reference, Registries, RegistryOptions, WaitOptions,
};
use productmd_localize::{LoadedCompose, OpenOptions};
use productmd_model::{Outcome, PipelineState, Progress, Timestamp};

use crate::{
    arguments::{Arguments, Command, ImageArgs, StatusArgs, Step, Target},
    text,
};

const SHORTEST_INTERVAL: Duration = Duration::from_millis(50);
const TIMED_OUT: Verdict = Verdict::Other(3);

pub fn run(
    Arguments {
        command,
        plain_http,
        dry_run,
        output,
        network,
    }: Arguments,
) -> Result<Verdict> {
    let client = Client::new(network.options(output.reporter()))?;
    let mut options = RegistryOptions::default();
    (options.plain_http, options.dry_run) = (plain_http, dry_run);
    let registries = Registries::new(&client, options.clone());
    let open = |target: &Target| {
        Ok::<_, anyhow::Error>(PublishedCompose::open(&registries, &target.parse()?)?)
    };
    let pushed = match command {
        Command::Push {
            target,
            compose,
            allow_unfinished,
        } => {
            let mut open_options = OpenOptions::default();
            open_options.registry = options;
            open_options.allow_unfinished = allow_unfinished;
            push(&target.parse()?, &compose, &open_options, &client)?
        }
        Command::Attach { target, file } => open(&target)?.attach_file(&file)?,
        Command::Image(args) => open(&args.target)?.attach_image(&describe(args)?)?,
        Command::Status(args) => report(&open(&args.target)?, args)?,
        Command::Expect { target, names } => open(&target)?.expect(names, now()?)?,
        Command::Show(target) => {
            let report = open(&target)?.show(now()?)?;
            output.result(&report, || text::compose(&report))?;
            return Ok(Verdict::Passed);
        }
        Command::Wait {
            target,
            timeout,
            interval,
            skip_invalid_attachments,
        } => {
            let mut options = WaitOptions::default();
            options.timeout = timeout;
            options.interval = interval.max(SHORTEST_INTERVAL);
            options.skip_invalid_attachments = skip_invalid_attachments;
            return wait(&open(&target)?, &options, &output);
        }
    };
    output.result(&pushed, || &pushed.digest)?;
    Ok(Verdict::Passed)
}

impl Target {
    fn parse(&self) -> Result<Reference, UsageError> {
        self.reference.parse().map_err(UsageError::new)
    }
}

fn now() -> Result<Timestamp> {
    Ok(source_date_epoch()?.map_or_else(|| Ok(Timestamp::now()), Timestamp::from_second)?)
}

fn push(
    to: &Reference,
    folder: &Path,
    options: &OpenOptions,
    client: &Client,
) -> Result<PushReport> {
    let loaded = match LoadedCompose::open(folder, options, client) {
        Ok(loaded) => loaded,
        Err(error @ productmd_localize::Error::Unfinished { .. }) => {
            anyhow::bail!("{error}; --allow-unfinished takes it as it is")
        }
        Err(error) => return Err(error.into()),
    };
    loaded
        .findings()
        .into_iter()
        .for_each(|finding| client.warn(finding));
    Ok(loaded.push_metadata(to)?)
}

fn describe(args: ImageArgs) -> Result<NewImage> {
    let found = args
        .file
        .metadata()
        .with_context(|| format!("cannot read {}", args.file.display()))?;
    let mut image = NewImage::new(&args.file, &args.variant, &args.arch);
    (image.subvariant, image.format, image.image_type) =
        (args.subvariant, args.image_format, args.image_type);
    (image.path, image.url, image.trusts_url) = (args.path, args.url, args.trust_url);
    image.mtime = source_date_epoch()?
        .unwrap_or(found.mtime())
        .try_into()
        .unwrap_or(0);
    Ok(image)
}

fn report(published: &PublishedCompose, args: StatusArgs) -> Result<PushReport> {
    let progress = match args.step {
        Step::Start => Progress::InProgress,
        Step::Complete => Progress::Complete,
        Step::Fail => Progress::Failed,
    };
    Ok(
        published.report(&args.pipeline_id, progress, now()?, |status| {
            status.pipeline_name = args.pipeline_name.or(status.pipeline_name.take());
            status.max_duration_hours = args.max_duration_hours.or(status.max_duration_hours);
            status.logs_url = args.logs_url.or(status.logs_url.take());
            status.error = args.error;
            for (key, value) in args.field.into_iter().chain(
                args.builder_version
                    .map(|version| ("builder_version".to_owned(), version)),
            ) {
                status.unknown.insert(key, value.into());
            }
        })?,
    )
}

fn wait(
    published: &PublishedCompose,
    options: &WaitOptions,
    output: &OutputArgs,
) -> Result<Verdict> {
    let overview = published.wait(options, now()?, |overview| {
        if overview.outcome == Outcome::Unfinished {
            output.progress(format_args!(
                "Waiting for {}",
                text::names_of(overview, |state| !text::has_ended(state))
            ));
        }
    })?;
    output.summary(&overview, || text::pipelines(&overview))?;
    let (verdict, lead, names) = match overview.outcome {
        Outcome::Complete => return Ok(Verdict::Passed),
        Outcome::Unfinished => (
            TIMED_OUT,
            "timed out waiting for",
            text::names_of(&overview, |state| !text::has_ended(state)),
        ),
        _ => (
            Verdict::Failed,
            "failed:",
            text::names_of(&overview, |state| state != PipelineState::Complete),
        ),
    };
    cli_support::print_error_line(format_args!("{lead} {names}"));
    Ok(verdict)
}
