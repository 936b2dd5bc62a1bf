//! `productmd downgrade` and `productmd-downgrade`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use cli_support::{Verdict, local_path};
use productmd_localize::{DowngradeOptions, Error};

use crate::{access::AccessArgs, dialect::Dialect, filter::FilterArgs, localize::DownloadArgs};

#[derive(Args)]
#[command(mut_group("DownloadArgs", |group| group.requires("download_artifacts")))]
#[command(mut_group("FilterArgs", |group| group.requires("download_artifacts")))]
pub(crate) struct DowngradeArgs {
    /// Write the JSON files into this folder. With --download-artifacts it gets a compose/ folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    output: PathBuf,

    /// Fetch the artifacts too, as localize does
    #[arg(long)]
    download_artifacts: bool,

    /// Write the metadata even if its artifacts are remote
    #[arg(long, conflicts_with = "download_artifacts")]
    metadata_only: bool,

    #[command(flatten)]
    access: AccessArgs,

    #[command(flatten)]
    download: DownloadArgs,

    #[command(flatten)]
    filter: FilterArgs,
}

impl DowngradeArgs {
    pub(crate) fn run(self, input: &Path, dialect: Dialect) -> Result<Verdict> {
        if self.download_artifacts {
            return self
                .download
                .run(input, &self.output, &self.access, &self.filter);
        }

        let is_single_file = dialect == Dialect::Python && input.is_file();
        let open_options = self.access.open_options().with_single_file(is_single_file);
        let loaded = self.access.open(input, &open_options)?;

        let options = DowngradeOptions::default()
            .with_allow_remote(self.metadata_only || dialect == Dialect::Python);
        let report = match loaded.downgrade(&self.output, &options) {
            Ok(report) => report,
            Err(error @ Error::RemoteLocations { .. }) => {
                return Err(cli_support::with_cure(
                    error,
                    "add --download-artifacts or --metadata-only",
                ));
            }
            Err(error) => return Err(error.into()),
        };

        self.access.output.summary(&report, || {
            format!(
                "Downgraded {} metadata file(s) to v1.2 in {}",
                report.files.len(),
                self.output.display()
            )
        })?;
        Ok(Verdict::Passed)
    }
}
