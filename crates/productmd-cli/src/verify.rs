use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact_transfer::Source;
use clap::Args;
use cli_support::{UsageError, Verdict, parse_workers, write_json_file};
use productmd_localize::{VerifyOptions, VerifyReport};

use crate::{Dialect, access::AccessArgs, localize::verdict_on};

#[derive(Args)]
pub(crate) struct VerifyArgs {
    /// Check only the metadata
    #[arg(long)]
    quick: bool,
    /// Also write the result to this file, as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// How many files are read at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N", default_value_t = 4, value_parser = parse_workers)]
    parallel_checksums: usize,
    #[command(flatten)]
    access: AccessArgs,
}

impl VerifyArgs {
    pub(crate) fn run(self, input: &Path, dialect: Dialect) -> Result<Verdict> {
        let mut options = VerifyOptions::default();
        options.quick = self.quick;
        options.follow_urls = dialect == Dialect::Specification;
        options.workers = self.parallel_checksums;
        let shown = if input.exists() {
            Source::path(input)
        } else {
            Source::url(input.to_string_lossy())
        };
        // Metadata that does not load is a result too, so that an earlier report never stands for this run.
        let (files, report) = match self
            .access
            .open_unchecked(input, dialect == Dialect::Python)
        {
            Ok((loaded, _)) => (
                loaded.compose.kinds().count().max(1),
                loaded.verify(&options),
            ),
            Err(error) if error.is::<UsageError>() => return Err(error),
            Err(error) => {
                let report = VerifyReport::of_failure(&shown, format_args!("{error:#}"));
                self.report
                    .iter()
                    .try_for_each(|path| write_json_file(path, &report))?;
                self.access
                    .output
                    .summary(&report, || self.describe(&report))?;
                return Err(error);
            }
        };
        let verdict = verdict_on(&report.errors);
        if let Some(path) = &self.report {
            write_json_file(path, &report)?;
        }
        let text = || {
            format!(
                "Loaded {files} metadata file(s) from {shown}\n{}",
                self.describe(&report)
            )
        };
        self.access.output.summary(&report, text)?;
        Ok(verdict)
    }

    fn describe(
        &self,
        VerifyReport {
            verified,
            failed,
            skipped,
            ..
        }: &VerifyReport,
    ) -> String {
        let counts = format!("Verified: {verified}  Failed: {failed}  Skipped: {skipped}");
        match skipped {
            _ if self.quick => format!("{counts}\nOnly the metadata was checked"),
            0 => counts,
            _ if *verified + *failed == 0 => {
                format!(
                    "{counts}\n{skipped} file(s) could not be checked: they are not here, or have no checksum"
                )
            }
            _ => format!(
                "{counts}\n{skipped} file(s) could not be checked: no metadata has a checksum for them"
            ),
        }
    }
}
