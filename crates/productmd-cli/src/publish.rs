//! `productmd publish`.

use std::path::Path;

use anyhow::Result;
use clap::{Args, value_parser};
use cli_support::{ManifestArgs, UsageError, Verdict, human_bytes, parse_downloads};
use productmd_localize::{ManifestLimits, PublishOptions, PushReport, Reference};

use crate::access::AccessArgs;

#[derive(Args)]
pub(crate) struct PublishArgs {
    /// Publish the compose under this reference, such as oci://host/name:tag
    // This is parsed in `run`, because clap would quote a refused value with any password in it.
    #[arg(long, value_name = "REF")]
    to: String,

    /// Upload at most this many files at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N")]
    #[arg(default_value = "auto", value_parser = parse_downloads)]
    parallel_uploads: usize,

    /// Put at most this many layers into a manifest, counting its config
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = value_parser!(u32).range(3..))]
    max_layers: u32,

    /// Keep each manifest within this many bytes
    #[arg(long, value_name = "BYTES", default_value_t = 256_000)]
    #[arg(value_parser = value_parser!(u32).range(8192..=4_000_000))]
    max_manifest_size: u32,

    /// Mount files from this repository of the same registry, such as team/nightly, in place of
    /// uploading them. This flag can be repeated
    #[arg(long, value_name = "REPOSITORY")]
    mount_from: Vec<String>,

    /// Ask the registry for every file, also if it has the file's manifest, and upload what it has
    /// lost
    #[arg(long)]
    check_blobs: bool,

    #[command(flatten)]
    manifest: ManifestArgs,

    /// Verify the compose and the right to push, and count what would be uploaded, but upload
    /// nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    access: AccessArgs,
}

impl PublishArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        let to: Reference = self.to.parse().map_err(UsageError::new)?;

        let options = self.options(&to)?;

        let mut open_options = self.access.open_options();
        open_options.registry.dry_run = self.dry_run;
        let loaded = self.access.open_for(input, Some(&to), &open_options)?;
        let report = loaded.publish(&to, &options)?;

        self.access
            .output
            .result(&report, || self.describe(&report))?;
        Ok(Verdict::Passed)
    }

    fn options(&self, to: &Reference) -> Result<PublishOptions> {
        let limits = ManifestLimits::default()
            .with_max_layers(self.max_layers as usize)
            .with_max_size(self.max_manifest_size as usize);
        let mut options = PublishOptions::default()
            .with_workers(self.parallel_uploads)
            .with_limits(limits)
            .with_checks_blobs(self.check_blobs)
            .with_core(self.manifest.options()?);

        for text in &self.mount_from {
            options = options.with_mount_from(repository_name(text, to)?);
        }
        Ok(options)
    }

    fn describe(&self, report: &PushReport) -> String {
        // The pinned reference is the result, which a script wants alone.
        if self.access.output.is_quiet() {
            return report.reference.clone();
        }

        let label = if self.dry_run {
            "Would upload"
        } else {
            "Uploaded"
        };
        format!(
            "{label}: {}  Skipped: {}  Sent: {}\n{}",
            report.uploaded,
            report.skipped,
            human_bytes(report.uploaded_bytes),
            report.reference
        )
    }
}

/// Takes a repository's name, also with the registry of `to` before it or a tag after it.
fn repository_name(text: &str, to: &Reference) -> Result<String, UsageError> {
    let own_registry = format!("{}/", to.registry());
    let name = text.trim_start_matches("oci://");
    let name = name.strip_prefix(&own_registry).unwrap_or(name);

    let without_tag = format!("{own_registry}{name}:any");
    let with_tag = format!("{own_registry}{name}");
    match without_tag.parse::<Reference>().or(with_tag.parse()) {
        Ok(reference) => Ok(reference.repository().to_owned()),
        Err(_) => Err(UsageError::new(format_args!(
            "--mount-from: expected a repository of {}, such as team/nightly",
            to.registry()
        ))),
    }
}
