//! `productmd localize` and `productmd-localize`, and the download flags that downgrade shares.

use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact_transfer::Shard;
use clap::Args;
use cli_support::{Verdict, human_bytes, local_path, parse_downloads, source_date_epoch};
use productmd_localize::{FillOptions, Filter, LocalizeOptions, LocalizeReport, PlanReport};

use crate::{access::AccessArgs, failures::report_failures};

#[derive(Args)]
pub(crate) struct LocalizeArgs {
    /// Write the copy to compose/ in this folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    output: PathBuf,

    #[command(flatten)]
    access: AccessArgs,

    #[command(flatten)]
    download: DownloadArgs,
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
    #[arg(long, overrides_with = "verify_checksums")]
    no_verify_checksums: bool,

    /// Fail if no checksum is known for an artifact
    #[arg(long, conflicts_with = "no_verify_checksums")]
    require_checksums: bool,

    /// Keep the files that are there already and have the right checksum
    #[arg(long)]
    skip_existing: bool,

    /// Take the files that have the right checksum from the earlier compose in this folder
    #[arg(long, value_name = "DIR", value_parser = local_path())]
    reuse: Vec<PathBuf>,

    /// Go on with the other files when one fails
    #[arg(long)]
    no_fail_fast: bool,

    /// Fetch only this variant and its children. May be repeated
    #[arg(long, value_name = "UID", value_delimiter = ',')]
    variant: Vec<String>,

    /// Fetch only this arch, with its sources. May be repeated
    #[arg(long, short, value_delimiter = ',')]
    arch: Vec<String>,

    /// Leave out the images of this type or format, or the debug or source repositories. May be
    /// repeated
    #[arg(long, value_name = "TYPE", value_delimiter = ',')]
    skip_type: Vec<String>,

    /// Fetch only part K of N of the files, while other runs fetch the rest. A last run without
    /// this flag completes the tree
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    /// List what would be fetched, and write nothing
    #[arg(long)]
    dry_run: bool,
}

impl LocalizeArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        self.download.run(input, &self.output, &self.access)
    }
}

impl DownloadArgs {
    pub(crate) fn run(&self, input: &Path, folder: &Path, access: &AccessArgs) -> Result<Verdict> {
        let mut open_options = access.open_options();
        for mirror in &self.mirror {
            open_options = open_options.with_mirror(mirror);
        }
        let loaded = access.open(input, &open_options)?;

        let plan = loaded.plan(folder, &self.options()?)?;
        let output = &access.output;

        if self.dry_run {
            let report = plan.report();
            output.result(&report, || describe_plan(&report))?;
            return Ok(report_failures(&report.errors));
        }

        let report = plan.execute()?;
        output.summary(&report, || describe_run(&report, folder))?;
        Ok(report_failures(&report.errors))
    }

    fn options(&self) -> Result<LocalizeOptions> {
        let mut options = LocalizeOptions::default()
            .with_filter(self.filter())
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

    fn filter(&self) -> Filter {
        let mut filter = Filter::default();
        for uid in &self.variant {
            filter = filter.with_variant(uid);
        }
        for arch in &self.arch {
            filter = filter.with_arch(arch);
        }
        for skip_type in &self.skip_type {
            filter = filter.with_skip_type(skip_type);
        }
        filter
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

fn describe_run(report: &LocalizeReport, folder: &Path) -> String {
    // Scripts read this line, which is that of Python's command.
    let counters = format!(
        "Downloaded: {}  Skipped: {}  Failed: {}",
        report.downloaded, report.skipped, report.failed
    );
    let details = format!(
        "Linked: {}  Reused: {}  Unverified: {}  Fetched: {}",
        report.linked,
        report.reused,
        report.unverified,
        human_bytes(report.downloaded_bytes)
    );

    let state = if report.failed > 0 {
        "was not completed; once the cause is mended, --skip-existing keeps what is there"
    } else if report.shard.is_some() {
        "has this shard; after the others, a run without --shard completes it"
    } else {
        "is complete"
    };
    let tree = folder.join("compose");
    format!("{counters}\n{details}\n{} {state}", tree.display())
}

fn describe_plan(report: &PlanReport) -> String {
    let mut text = String::new();
    for file in &report.files {
        let size = match file.size {
            Some(bytes) => human_bytes(bytes),
            None => "?".to_owned(),
        };
        let note = if file.optional { "  (if present)" } else { "" };
        text += &format!("{size:>11}  {}{note}\n", file.path);
    }

    text += &format!(
        "Would fetch up to {} files, {}",
        report.files.len(),
        human_bytes(report.bytes)
    );
    text
}
