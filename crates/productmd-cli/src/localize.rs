use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact_transfer::Shard;
use clap::Args;
use cli_support::{OutputArgs, Verdict, human_bytes, parse_workers, print_error_line};
use productmd_localize::{Failure, LoadedCompose, LocalizeOptions, LocalizeReport, PlanReport};

use crate::access::AccessArgs;

#[derive(Args)]
pub(crate) struct LocalizeArgs {
    /// The folder to put compose/ in
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    download: DownloadArgs,
    #[command(flatten)]
    access: AccessArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Download")]
pub(crate) struct DownloadArgs {
    /// How many files are fetched at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N", default_value_t = 4, value_parser = parse_workers)]
    parallel_downloads: usize,
    /// Compare every file with its checksum; this is the default
    #[arg(long, overrides_with = "no_verify_checksums")]
    verify_checksums: bool,
    /// Take files as they come
    #[arg(long, overrides_with = "verify_checksums")]
    no_verify_checksums: bool,
    /// Fail if no checksum is known for an artifact
    #[arg(long, conflicts_with = "no_verify_checksums")]
    require_checksums: bool,
    /// Keep files that are there already and have the right checksum
    #[arg(long)]
    skip_existing: bool,
    /// Take unchanged files from an earlier compose, verified
    #[arg(long, value_name = "DIR")]
    reuse: Vec<PathBuf>,
    /// Go on with the other files when one fails
    #[arg(long)]
    no_fail_fast: bool,
    /// Only this variant and its children; repeatable
    #[arg(long, value_name = "UID", value_delimiter = ',')]
    variant: Vec<String>,
    /// Only this arch; repeatable
    #[arg(long, short, value_delimiter = ',')]
    arch: Vec<String>,
    /// Leave out images of this type or format, or the debug or source repositories; repeatable
    #[arg(long, value_name = "TYPE", value_delimiter = ',')]
    skip_type: Vec<String>,
    /// Only part K of N of the files, beside other runs; a last run without it completes the tree
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// List what would be fetched, and write nothing
    #[arg(long)]
    dry_run: bool,
}

impl LocalizeArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        self.download.run(
            self.access.open(input, false)?,
            &self.output,
            &self.access.output,
        )
    }
}

impl DownloadArgs {
    pub(crate) fn run(
        self,
        loaded: LoadedCompose,
        folder: &Path,
        output: &OutputArgs,
    ) -> Result<Verdict> {
        let (is_dry_run, shard) = (self.dry_run, self.shard);
        let plan = loaded.plan(folder, &self.into_options())?;
        if is_dry_run {
            let report = plan.report();
            output.result(&report, || describe_plan(&report))?;
            return Ok(verdict_on(&report.errors));
        }
        let report = plan.execute()?;
        output.summary(&report, || describe(&report, folder, shard))?;
        Ok(verdict_on(&report.errors))
    }

    fn into_options(self) -> LocalizeOptions {
        let mut options = LocalizeOptions::default();
        options.require_checksums = self.require_checksums;
        options.shard = self.shard;
        options.filter.variants = self.variant;
        options.filter.arches = self.arch;
        options.filter.skip_types = self.skip_type;
        options.fill.workers = self.parallel_downloads;
        options.fill.verify = self.verify_checksums || !self.no_verify_checksums;
        options.fill.skip_existing = self.skip_existing;
        options.fill.fail_fast = !self.no_fail_fast;
        options.fill.reuse = self.reuse;
        options
    }
}

/// Prints the failures, which also `--quiet` shows.
pub(crate) fn verdict_on(failures: &[Failure]) -> Verdict {
    failures
        .iter()
        .for_each(|failure| print_error_line(format_args!("  FAILED: {failure}")));
    Verdict::passed_if(failures.is_empty())
}

fn describe(report: &LocalizeReport, folder: &Path, shard: Option<Shard>) -> String {
    let LocalizeReport {
        downloaded,
        skipped,
        failed,
        linked,
        reused,
        unverified,
        ..
    } = report;
    let (bytes, tree) = (human_bytes(report.downloaded_bytes), folder.join("compose"));
    let state = match (failed, shard) {
        (0, None) => "is complete",
        (0, Some(_)) => "has this shard; after the others, a run without --shard completes it",
        _ => "was not completed; once the cause is mended, --skip-existing keeps what is there",
    };
    format!(
        "Downloaded: {downloaded}  Skipped: {skipped}  Failed: {failed}\n\
         Linked: {linked}  Reused: {reused}  Unverified: {unverified}  Fetched: {bytes}\n{} {state}",
        tree.display()
    )
}

fn describe_plan(report: &PlanReport) -> String {
    let lines = report.files.iter().map(|file| {
        let size = file.size.map_or_else(|| "?".to_owned(), human_bytes);
        format!(
            "{size:>11}  {}{}\n",
            file.path,
            if file.optional { "  (if present)" } else { "" }
        )
    });
    lines
        .chain([format!(
            "Would fetch up to {} files, {}",
            report.files.len(),
            human_bytes(report.bytes)
        )])
        .collect()
}
