//! `productmd verify` and `productmd-verify`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact_transfer::Source;
use artifact_types::redact_url;
use clap::Args;
use cli_support::{
    UsageError, Verdict, describe_error, local_path, parse_downloads, write_json_file,
};
use productmd_localize::{VerifyOptions, VerifyReport};

use crate::{
    access::{AccessArgs, kind_of},
    dialect::Dialect,
    failures::report_failures,
    summary::{describe_signatures, describe_unverified},
};

#[derive(Args)]
pub(crate) struct VerifyArgs {
    /// Check only the metadata, and read no repodata and no artifact
    #[arg(long)]
    quick: bool,

    /// Also write the result to this file, as JSON
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    report: Option<PathBuf>,

    /// Read at most N files at once; auto adapts to the disk or the server
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N")]
    #[arg(default_value = "auto", value_parser = parse_downloads)]
    parallel_checksums: usize,

    #[command(flatten)]
    access: AccessArgs,
}

impl VerifyArgs {
    pub(crate) fn run(self, input: &Path, dialect: Dialect) -> Result<Verdict> {
        let is_single_file = dialect == Dialect::Python && input.is_file();
        let open_options = self.access.open_options().with_single_file(is_single_file);
        let loaded = match self.access.open_without_warnings(input, &open_options) {
            Ok(loaded) => loaded,
            Err(error) if error.is::<UsageError>() => return Err(error),
            Err(error) => {
                self.report_load_failure(input, &error)?;
                return Err(error);
            }
        };

        let options = VerifyOptions::default()
            .with_quick(self.quick)
            .with_follow_urls(dialect == Dialect::Specification)
            .with_workers(self.parallel_checksums);
        let report = loaded.verify(&options);

        let verdict = report_failures(&report.errors);
        self.write_report_file(&report)?;

        let heading = match loaded.compose.kinds().count() {
            0 => format!(
                "Found no JSON metadata in {}, so its trees were checked",
                printable(input)
            ),
            count => format!("Loaded {count} metadata file(s) from {}", printable(input)),
        };
        self.access.output.summary(&report, || {
            let mut lines = vec![heading];
            if report.failed == 0 {
                lines.extend(describe_unverified(&report.unverified_files));
                lines.extend(report.signatures.as_ref().map(describe_signatures));
            }
            lines.push(self.describe(&report));
            lines.join("\n")
        })?;
        Ok(verdict)
    }

    /// Metadata that does not load is a result too, so that an earlier report never stands for
    /// this run.
    fn report_load_failure(&self, input: &Path, error: &anyhow::Error) -> Result<()> {
        let report = VerifyReport::of_failure_with_kind(
            printable(input),
            kind_of(error),
            describe_error(error),
        );

        self.write_report_file(&report)?;
        self.access
            .output
            .summary(&report, || self.describe(&report))
    }

    fn write_report_file(&self, report: &VerifyReport) -> Result<()> {
        match &self.report {
            Some(path) => write_json_file(path, report),
            None => Ok(()),
        }
    }

    fn describe(&self, report: &VerifyReport) -> String {
        let skipped = report.skipped;
        let counters = format!(
            "Verified: {}  Failed: {}  Skipped: {skipped}",
            report.verified, report.failed
        );

        if self.quick {
            return format!("{counters}\nOnly the metadata was checked");
        }
        if skipped == 0 {
            return counters;
        }

        let reason = if report.verified + report.failed == 0 {
            "they are not here, or have no checksum"
        } else {
            "they are listed without a checksum"
        };
        format!("{counters}\n{skipped} file(s) could not be checked: {reason}")
    }
}

/// Returns the input in a form that prints without a login or a query.
fn printable(input: &Path) -> Source {
    if input.exists() {
        Source::path(input)
    } else {
        Source::url(redact_url(&input.to_string_lossy()))
    }
}
