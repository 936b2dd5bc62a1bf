//! The command line of `oci-attach`.

use std::{path::PathBuf, time::Duration};

use clap::{Args, Parser, Subcommand, ValueEnum, builder::NonEmptyStringValueParser};
use cli_support::{ManifestArgs, parse_duration};
use productmd_model::{PipelineStatus, RelativePath};

use crate::{
    moving::{CopyArgs, DeleteArgs, DetachArgs, TagArgs},
    session::{GlobalArgs, Target},
};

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
    #[command(flatten)]
    pub global: GlobalArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Push the core metadata, and print its digest
    #[command(
        after_help = "Example:\n  oci-attach push registry.example.com/compose:44 --compose v2"
    )]
    Push(PushArgs),
    /// Check a file against the core, attach it, and print its digest
    #[command(
        after_help = "Example:\n  oci-attach attach registry.example.com/compose:44 cloud-images.json"
    )]
    Attach {
        #[command(flatten)]
        target: Target,
        /// The JSON file to attach: images or other metadata, a pipeline status or a pipeline manifest
        #[arg(value_parser = cli_support::local_path())]
        file: PathBuf,
        #[command(flatten)]
        manifest: ManifestArgs,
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
        /// The names of the pipelines. A pipeline without a name goes by its id
        #[arg(value_name = "NAME", required = true, value_parser = NonEmptyStringValueParser::new())]
        names: Vec<String>,
        #[command(flatten)]
        manifest: ManifestArgs,
    },
    /// Print the attachments and the pipelines
    #[command(
        after_help = "Example:\n  oci-attach show registry.example.com/compose:44 --format json"
    )]
    Show(Target),
    /// Wait until all expected pipelines have finished
    #[command(
        after_help = "The exit code is 0 if all pipelines succeeded, 1 if one of them or the registry failed, \
                            and 3 if the timeout came first.\n\n\
                            Example:\n  oci-attach wait registry.example.com/compose:44 --timeout 2h"
    )]
    Wait(WaitArgs),
    /// Copy a compose with its content and attachments, and keep its digest
    #[command(
        after_help = "Example:\n  oci-attach copy staging.example.com/compose:44 registry.example.com/compose:44"
    )]
    Copy(CopyArgs),
    /// Set or move a further tag of a compose
    #[command(after_help = "Example:\n  oci-attach tag registry.example.com/compose:44 latest")]
    Tag(TagArgs),
    /// Remove one attachment
    #[command(
        after_help = "Example:\n  oci-attach detach registry.example.com/compose:44 sha256:6819c683a826"
    )]
    Detach(DetachArgs),
    /// Delete a compose with all its tags and attachments, and the content that only it uses
    #[command(after_help = "Example:\n  oci-attach delete registry.example.com/compose:43 --yes")]
    Delete(DeleteArgs),
}

#[derive(Args)]
pub struct PushArgs {
    #[command(flatten)]
    pub target: Target,
    /// The folder of the compose, or its metadata folder
    #[arg(long, value_name = "DIR")]
    pub compose: PathBuf,
    /// Push the compose even if its STATUS file says that it is not finished
    #[arg(long)]
    pub allow_unfinished: bool,
    #[command(flatten)]
    pub manifest: ManifestArgs,
}

#[derive(Args)]
pub struct WaitArgs {
    #[command(flatten)]
    pub target: Target,
    /// Give up after this long, such as 90s, 5m or 2h. A bare number means seconds
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub timeout: Option<Duration>,
    /// Pause at most this long between two checks of the registry
    #[arg(
        long,
        visible_alias = "poll-interval",
        value_name = "DURATION",
        default_value = "10s",
        value_parser = parse_duration
    )]
    pub interval: Duration,
    /// Succeed even if a status or declaration is not valid
    #[arg(long)]
    pub skip_invalid_attachments: bool,
}

#[derive(Args)]
pub struct ImageArgs {
    #[command(flatten)]
    pub target: Target,
    /// The image file
    #[arg(value_parser = cli_support::local_path())]
    pub file: PathBuf,
    /// The variant that the image belongs to. The core must have it
    #[arg(long, value_name = "UID")]
    pub variant: String,
    /// The architecture of the image. The variant must have it
    #[arg(long, short)]
    pub arch: String,
    /// What the image holds. This tells apart a variant's images of the same type [default: the variant]
    #[arg(long, value_name = "NAME")]
    pub subvariant: Option<String>,
    /// The format of the image, such as raw.xz [default: the end of the file's name]
    #[arg(long, value_name = "FORMAT", value_parser = NonEmptyStringValueParser::new())]
    pub image_format: Option<String>,
    /// The type of the image, such as live [default: dvd for an ISO, or else the format]
    #[arg(long, value_name = "TYPE", value_parser = NonEmptyStringValueParser::new())]
    pub image_type: Option<String>,
    /// The path of the image in a local compose [default: VARIANT/ARCH/images/NAME]
    #[arg(long, value_parser = parse_file_path)]
    pub path: Option<RelativePath>,
    /// The URL that already serves the image. It is read and compared with the file, and the file is not uploaded
    #[arg(long)]
    pub url: Option<String>,
    /// Accept the URL without reading it
    #[arg(long, requires = "url")]
    pub trust_url: bool,
    #[command(flatten)]
    pub manifest: ManifestArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Step {
    Start,
    Complete,
    Fail,
}

#[derive(Args)]
pub struct StatusArgs {
    /// What has happened to the pipeline
    pub step: Step,
    #[command(flatten)]
    pub target: Target,
    /// An id for this run that no other run of the compose has
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    pub pipeline_id: String,
    /// The name that the pipeline is expected under, if that is not its id
    #[arg(long, value_name = "NAME", visible_alias = "name", value_parser = NonEmptyStringValueParser::new())]
    pub pipeline_name: Option<String>,
    /// Count the pipeline as failed if it runs for longer than this [default: 4]
    #[arg(long, value_name = "HOURS", value_parser = parse_hours)]
    pub max_duration_hours: Option<f64>,
    /// The reason why the pipeline failed
    #[arg(long, value_name = "TEXT")]
    pub error: Option<String>,
    /// The URL of the pipeline's logs
    #[arg(long, value_name = "URL")]
    pub logs_url: Option<String>,
    /// The version of the tool that the pipeline builds with
    #[arg(long, value_name = "VERSION")]
    pub builder_version: Option<String>,
    /// Add any other field to the status, as text. This flag can be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_field)]
    pub field: Vec<(String, String)>,
    #[command(flatten)]
    pub manifest: ManifestArgs,
}

fn parse_file_path(text: &str) -> Result<RelativePath, String> {
    if text.ends_with('/') {
        return Err("found a folder, expected a path that ends in the file's name".to_owned());
    }
    text.parse::<RelativePath>()
        .map_err(|error| error.to_string())
}

fn parse_hours(text: &str) -> Result<f64, String> {
    match text.parse::<f64>() {
        // `inf` parses as a number, and JSON cannot hold it.
        Ok(hours) if hours > 0.0 && hours.is_finite() => Ok(hours),
        _ => Err("expected a number above 0".to_owned()),
    }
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
