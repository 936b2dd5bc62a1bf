use std::{path::PathBuf, time::Duration};

use clap::{
    Args, Parser, Subcommand, ValueEnum,
    builder::{BoolishValueParser, NonEmptyStringValueParser},
};
use cli_support::{NetworkArgs, OutputArgs, parse_duration};
use productmd_model::{PipelineStatus, RelativePath};

/// Publishes a compose's core metadata in an OCI registry, and lets independent pipelines add to it
#[derive(Parser)]
#[command(
    name = "oci-attach",
    version,
    after_help = "Example:\n  oci-attach show oci://registry.example.com/compose:44"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Speak to the registry without TLS
    #[arg(long, env = "DISTROKIT_PLAIN_HTTP", value_parser = BoolishValueParser::new(), global = true)]
    pub plain_http: bool,
    /// Make every check, and upload nothing; what is attached cannot be taken back
    #[arg(long, global = true)]
    pub dry_run: bool,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub network: NetworkArgs,
}

#[derive(Args)]
pub struct Target {
    /// The compose: oci://host/name:tag or oci://host/name@digest; the scheme is optional
    #[arg(value_name = "REF")]
    pub reference: String,
}

#[derive(Subcommand)]
pub enum Command {
    /// Push the core metadata, and print its digest
    #[command(
        after_help = "Example:\n  oci-attach push registry.example.com/compose:44 --compose v2"
    )]
    Push {
        #[command(flatten)]
        target: Target,
        /// A compose folder or a metadata folder
        #[arg(long, value_name = "DIR")]
        compose: PathBuf,
        /// Push the compose even if its STATUS file says that it is not finished
        #[arg(long)]
        allow_unfinished: bool,
    },
    /// Check a file against the core, attach it, and print its digest
    #[command(
        after_help = "Example:\n  oci-attach attach registry.example.com/compose:44 cloud-images.json"
    )]
    Attach {
        #[command(flatten)]
        target: Target,
        /// Images or other metadata, a pipeline status or a pipeline manifest
        #[arg(value_parser = cli_support::local_path())]
        file: PathBuf,
    },
    /// Upload an image file, attach its metadata, and print the digest
    #[command(
        after_help = "Example:\n  oci-attach image registry.example.com/compose:44 Cloud-44.qcow2 --variant Cloud --arch x86_64"
    )]
    Image(ImageArgs),
    /// Attach a pipeline's next status, and print its digest
    #[command(
        after_help = "Example:\n  oci-attach status start registry.example.com/compose:44 --pipeline-id cloud-7 --pipeline-name cloud"
    )]
    Status(StatusArgs),
    /// Declare the pipelines to wait for
    #[command(
        after_help = "Example:\n  oci-attach expect registry.example.com/compose:44 cloud containers"
    )]
    Expect {
        #[command(flatten)]
        target: Target,
        /// Each is a pipeline's name, or else its id
        #[arg(value_name = "NAME", required = true, value_parser = NonEmptyStringValueParser::new())]
        names: Vec<String>,
    },
    /// Print the attachments and the pipelines
    #[command(
        after_help = "Example:\n  oci-attach show registry.example.com/compose:44 --format json"
    )]
    Show(Target),
    /// Wait until every expected pipeline has ended
    #[command(
        after_help = "Exit codes: 0 all succeeded, 1 one failed or the registry did, 3 the time-out came first.\n\n\
                            Example:\n  oci-attach wait registry.example.com/compose:44 --timeout 2h"
    )]
    Wait {
        #[command(flatten)]
        target: Target,
        /// Give up after this long, such as 90s, 5m or 2h; a bare number is seconds
        #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
        timeout: Option<Duration>,
        /// The longest pause between two looks
        #[arg(long, visible_alias = "poll-interval", value_name = "DURATION", default_value = "10s", value_parser = parse_duration)]
        interval: Duration,
        /// Succeed even if a status or declaration is not valid
        #[arg(long)]
        skip_invalid_attachments: bool,
    },
}

#[derive(Args)]
pub struct ImageArgs {
    #[command(flatten)]
    pub target: Target,
    /// The image
    #[arg(value_parser = cli_support::local_path())]
    pub file: PathBuf,
    /// One of the core's variants
    #[arg(long, value_name = "UID")]
    pub variant: String,
    /// One of that variant's arches
    #[arg(long, short)]
    pub arch: String,
    /// What it holds, which tells it from the variant's other images of its type [default: the variant]
    #[arg(long, value_name = "NAME")]
    pub subvariant: Option<String>,
    /// Such as raw.xz [default: the end of the file's name]
    #[arg(long, value_name = "FORMAT", value_parser = NonEmptyStringValueParser::new())]
    pub image_format: Option<String>,
    /// Such as live [default: dvd for an ISO, or else the format]
    #[arg(long, value_name = "TYPE", value_parser = NonEmptyStringValueParser::new())]
    pub image_type: Option<String>,
    /// Its place in a local compose [default: VARIANT/ARCH/images/NAME]
    #[arg(long, value_parser = parse_file_path)]
    pub path: Option<RelativePath>,
    /// Where it is served already; it is then read from there and compared, and not uploaded
    #[arg(long)]
    pub url: Option<String>,
    /// Do not read the URL
    #[arg(long, requires = "url")]
    pub trust_url: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Step {
    Start,
    Complete,
    Fail,
}

#[derive(Args)]
pub struct StatusArgs {
    /// What has happened
    pub step: Step,
    #[command(flatten)]
    pub target: Target,
    /// Tells this run from all others of the compose
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    pub pipeline_id: String,
    /// The name that it is expected under, if that is not its id
    #[arg(long, value_name = "NAME", visible_alias = "name", value_parser = NonEmptyStringValueParser::new())]
    pub pipeline_name: Option<String>,
    /// After how long it counts as dead [default: 4]
    #[arg(long, value_name = "HOURS", value_parser = parse_hours)]
    pub max_duration_hours: Option<f64>,
    /// Why it failed
    #[arg(long, value_name = "TEXT")]
    pub error: Option<String>,
    /// Where its logs are
    #[arg(long, value_name = "URL")]
    pub logs_url: Option<String>,
    /// The version of what builds it
    #[arg(long, value_name = "VERSION")]
    pub builder_version: Option<String>,
    /// Any other field, as text; repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_field)]
    pub field: Vec<(String, String)>,
}

fn parse_file_path(text: &str) -> Result<RelativePath, String> {
    if text.ends_with('/') {
        return Err("found a folder, expected a path that ends in the file's name".to_owned());
    }
    text.parse::<RelativePath>()
        .map_err(|error| error.to_string())
}

fn parse_hours(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|hours: &f64| *hours > 0.0 && hours.is_finite())
        .ok_or_else(|| "expected a number above 0".to_owned())
}

fn parse_field(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, _)) if PipelineStatus::KEYS.contains(&key) => {
            Err(format!("{key} is filled in, or has a flag of its own"))
        }
        Some((key, value)) if !key.is_empty() => Ok((key.to_owned(), value.to_owned())),
        _ => Err("expected KEY=VALUE".to_owned()),
    }
}
