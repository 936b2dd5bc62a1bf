//! `productmd publish`.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use cli_support::{UsageError, Verdict, human_bytes, parse_workers};
use productmd_localize::{PublishOptions, PushReport, Reference};

use crate::access::AccessArgs;

#[derive(Args)]
pub(crate) struct PublishArgs {
    /// Publish the compose under this reference, such as oci://host/name:tag
    // This is parsed in `run`, because clap would quote a refused value with any password in it.
    #[arg(long, value_name = "REF")]
    to: String,

    /// Upload this many files at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N")]
    #[arg(default_value_t = 8, value_parser = parse_workers)]
    parallel_uploads: usize,

    /// Verify the compose and count what would be uploaded, but upload nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    access: AccessArgs,
}

impl PublishArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        let to: Reference = self.to.parse().map_err(UsageError::new)?;

        let registry = self.access.registry_options().with_dry_run(self.dry_run);
        let open_options = self.access.open_options().with_registry(registry);
        let loaded = self.access.open(input, &open_options)?;

        let options = PublishOptions::default().with_workers(self.parallel_uploads);
        let report = loaded.publish(&to, &options)?;

        self.access
            .output
            .result(&report, || self.describe(&report))?;
        Ok(Verdict::Passed)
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
