use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::{Verdict, human_bytes};
use productmd_localize::{PublishOptions, Reference};

use crate::access::{AccessArgs, parse_workers};

#[derive(Args)]
pub(crate) struct PublishArgs {
    /// A whole compose on disk, in format 1.2 or 2.0
    #[arg(value_name = "INPUT", required_unless_present = "input")]
    folder: Option<PathBuf>,
    /// The same, as a flag
    #[arg(long, short, value_name = "DIR", conflicts_with = "folder")]
    input: Option<PathBuf>,
    /// Where to publish it: oci://host/name:tag
    #[arg(long, value_name = "REF")]
    to: String,
    /// How many files are uploaded at once
    #[arg(long, short = 'j', value_name = "N", default_value_t = 8, value_parser = parse_workers)]
    parallel_uploads: usize,
    #[command(flatten)]
    access: AccessArgs,
}

impl PublishArgs {
    pub(crate) fn run(self) -> Result<Verdict> {
        let to: Reference = self.to.parse().map_err(cli_support::UsageError::new)?;
        let mut options = PublishOptions::default();
        options.workers = self.parallel_uploads;
        let report =
            self.access.open(&self.folder.or(self.input).unwrap_or_default(), false)?.publish(&to, &options)?;
        self.access.output.result(&report, || {
            let bytes = human_bytes(report.uploaded_bytes);
            format!("Uploaded: {}  Skipped: {}  Sent: {bytes}\n{}", report.uploaded, report.skipped, report.reference)
        })?;
        Ok(Verdict::Passed)
    }
}
