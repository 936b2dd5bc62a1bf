use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::Args;
use cli_support::Verdict;
use productmd_localize::{DowngradeOptions, Error};

use crate::{Dialect, access::AccessArgs, localize::DownloadArgs};

#[derive(Args)]
#[command(mut_group("DownloadArgs", |group| group.requires("download_artifacts")))]
pub(crate) struct DowngradeArgs {
    /// The folder to write the JSON files into, or with --download-artifacts to put compose/ in
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    /// Fetch the artifacts too, as localize does
    #[arg(long)]
    download_artifacts: bool,
    /// Write the metadata even if its artifacts are remote
    #[arg(long, conflicts_with = "download_artifacts")]
    metadata_only: bool,
    #[command(flatten)]
    download: DownloadArgs,
    #[command(flatten)]
    access: AccessArgs,
}

impl DowngradeArgs {
    pub(crate) fn run(self, input: &Path, dialect: Dialect) -> Result<Verdict> {
        let loaded = self.access.open(
            input,
            dialect == Dialect::Python && !self.download_artifacts,
        )?;
        if self.download_artifacts {
            return self.download.run(loaded, &self.output, &self.access.output);
        }
        let mut options = DowngradeOptions::default();
        options.allow_remote = self.metadata_only || dialect == Dialect::Python;
        let report = loaded
            .downgrade(&self.output, &options)
            .map_err(|error| match error {
                Error::RemoteLocations { .. } => {
                    anyhow!("{error}; add --download-artifacts or --metadata-only")
                }
                other => other.into(),
            })?;
        let text = || {
            format!(
                "Downgraded {} metadata file(s) to v1.2 in {}",
                report.files.len(),
                self.output.display()
            )
        };
        self.access.output.summary(&report, text)?;
        Ok(Verdict::Passed)
    }
}
