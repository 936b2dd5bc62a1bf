//! `productmd localize` and `productmd-localize`, and the download flags that downgrade shares.

use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact_transfer::Shard;
use clap::Args;
use cli_support::{Verdict, local_path, parse_downloads, source_date_epoch};
use productmd_localize::{FillOptions, LocalizeOptions, localize, localize_dry_run};

use crate::{
    access::{AccessArgs, with_advice},
    failures::report_copy_failures,
    filter::FilterArgs,
    summary::{describe_plan, describe_run},
};

#[derive(Args)]
pub(crate) struct LocalizeArgs {
    /// Write the copy to compose/ in this folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    output: PathBuf,

    #[command(flatten)]
    access: AccessArgs,

    #[command(flatten)]
    download: DownloadArgs,

    #[command(flatten)]
    filter: FilterArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Download")]
pub(crate) struct DownloadArgs {
    /// Fetch at most N files at once; auto starts with 4 and adapts to each server
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N")]
    #[arg(default_value = "auto", value_parser = parse_downloads)]
    parallel_downloads: usize,

    /// Also fetch from this copy of the compose, a URL or a folder. May be repeated
    #[arg(long, value_name = "URL")]
    mirror: Vec<String>,

    /// Compare every file with its checksum. This is the default
    #[arg(long, overrides_with = "no_verify_checksums")]
    verify_checksums: bool,

    /// Do not compare files with their checksums
    #[arg(long, overrides_with = "verify_checksums", conflicts_with = "keyring")]
    no_verify_checksums: bool,

    /// Fail if no checksum is known for an artifact
    #[arg(long, conflicts_with = "no_verify_checksums")]
    require_checksums: bool,

    /// Fetch only what has changed since the last run, and trust the files whose size and time have not
    #[arg(long, short, conflicts_with = "skip_existing")]
    update: bool,

    /// Delete the files that earlier runs put there and the compose no longer has
    #[arg(long, conflicts_with = "shard")]
    prune: bool,

    /// Prune even if the compose has lost most of its files
    #[arg(long, requires = "prune")]
    force: bool,

    /// Hash the files that are there already, and keep those that have the right checksum
    #[arg(long)]
    skip_existing: bool,

    /// Take the files that have the right checksum from the earlier compose in this folder
    #[arg(long, value_name = "DIR", value_parser = local_path())]
    reuse: Vec<PathBuf>,

    /// Go on with the other files when one fails
    #[arg(long)]
    no_fail_fast: bool,

    /// Copy only what the metadata and the indexes name, and search for no other file
    #[arg(long)]
    listed_only: bool,

    /// Also copy Pungi's logs/
    #[arg(long, conflicts_with = "listed_only")]
    with_logs: bool,

    /// Also copy Pungi's work/
    #[arg(long, conflicts_with = "listed_only")]
    with_work: bool,

    /// Fetch only part K of N of the files, while other runs fetch the rest. A last run without
    /// this flag completes the tree
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    /// List what would be fetched and deleted, and write nothing
    #[arg(long)]
    dry_run: bool,
}

impl LocalizeArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        self.download
            .run(input, &self.output, &self.access, &self.filter)
    }
}

impl DownloadArgs {
    pub(crate) fn run(
        &self,
        input: &Path,
        folder: &Path,
        access: &AccessArgs,
        filter: &FilterArgs,
    ) -> Result<Verdict> {
        let mut open_options = filter.narrow(access.options_for(input)?);
        for mirror in &self.mirror {
            open_options = open_options.with_mirror(mirror);
        }
        let options = self.options()?.with_filter(filter.filter());
        let client = access.client(input)?;
        let output = &access.output;

        if self.dry_run {
            let outcome = localize_dry_run(input, folder, &open_options, &options, &client);
            let report = outcome.map_err(|error| with_advice(error, input))?;

            output.result(&report, || {
                describe_plan(&report, self.skip_existing || self.update)
            })?;
            return Ok(report_copy_failures(&report.errors));
        }

        let outcome = localize(input, folder, &open_options, &options, &client);
        let report = outcome.map_err(|error| with_advice(error, input))?;

        output.summary(&report, || describe_run(&report, folder))?;
        Ok(report_copy_failures(&report.errors))
    }

    fn options(&self) -> Result<LocalizeOptions> {
        let mut options = LocalizeOptions::default()
            .with_listed_only(self.listed_only)
            .with_update(self.update)
            .with_prune(self.prune)
            .with_force(self.force)
            .with_logs(self.with_logs)
            .with_work(self.with_work)
            .with_fill(self.fill_options())
            .with_require_checksums(self.require_checksums);

        if let Some(shard) = self.shard {
            options = options.with_shard(shard);
        }
        if let Some(seconds) = source_date_epoch()? {
            options = options.with_build_timestamp(seconds.try_into()?);
        }
        Ok(options)
    }

    fn fill_options(&self) -> FillOptions {
        let mut options = FillOptions::default()
            .with_workers(self.parallel_downloads)
            .with_verify(self.verify_checksums || !self.no_verify_checksums)
            .with_skip_existing(self.skip_existing)
            .with_fail_fast(!self.no_fail_fast);

        for folder in &self.reuse {
            options = options.with_reuse(folder);
        }
        options
    }
}
