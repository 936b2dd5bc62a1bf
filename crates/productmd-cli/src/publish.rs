use std::path::Path;

use anyhow::Result;
use clap::Args;
use cli_support::{Verdict, human_bytes, parse_workers};
use productmd_localize::{PublishOptions, Reference};

use crate::access::AccessArgs;

#[derive(Args)]
pub(crate) struct PublishArgs {
    /// Where to publish it: oci://host/name:tag
    #[arg(long, value_name = "REF")]
    to: String,
    /// How many files are uploaded at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N", default_value_t = 8, value_parser = parse_workers)]
    parallel_uploads: usize,
    /// Verify the compose, tell what would be uploaded, and upload nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    access: AccessArgs,
}

impl PublishArgs {
    pub(crate) fn run(mut self, input: &Path) -> Result<Verdict> {
        let to: Reference = self.to.parse().map_err(cli_support::UsageError::new)?;
        let mut options = PublishOptions::default();
        options.workers = self.parallel_uploads;
        self.access.writes_nothing = self.dry_run;
        let report = self.access.open(input, false)?.publish(&to, &options)?;
        let (bytes, lead) = (
            human_bytes(report.uploaded_bytes),
            if self.dry_run {
                "Would upload"
            } else {
                "Uploaded"
            },
        );
        let summary = format!(
            "{lead}: {}  Skipped: {}  Sent: {bytes}\n",
            report.uploaded, report.skipped
        );
        let summary = if self.access.output.is_quiet() {
            ""
        } else {
            &summary
        };
        self.access
            .output
            .result(&report, || format!("{summary}{}", report.reference))?;
        Ok(Verdict::Passed)
    }
}
