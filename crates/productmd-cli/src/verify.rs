use std::path::{Path, PathBuf};

use anyhow::Result;
use artifact_transfer::Source;
use clap::Args;
use cli_support::{Verdict, write_json_file};
use productmd_localize::{VerifyOptions, VerifyReport};

use crate::{
    Dialect,
    access::{AccessArgs, parse_workers},
    localize::verdict_on,
};

#[derive(Args)]
pub(crate) struct VerifyArgs {
    /// Check only the metadata
    #[arg(long)]
    quick: bool,
    /// Also write the result to this file, as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// How many files are read at once
    #[arg(long, short = 'j', value_name = "N", default_value_t = 4, value_parser = parse_workers)]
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
        let (loaded, _) = self.access.open_unchecked(input, dialect == Dialect::Python)?;
        let report = loaded.verify(&options);
        let verdict = verdict_on(&report.errors);
        if let Some(path) = &self.report {
            write_json_file(path, &report)?;
        }
        let files = loaded.compose.kinds().count().max(1);
        let shown = if input.exists() { Source::path(input) } else { Source::url(input.to_string_lossy()) };
        let text = || format!("Loaded {files} metadata file(s) from {shown}\n{}", self.describe(&report));
        self.access.output.summary(&report, text)?;
        Ok(verdict)
    }

    fn describe(&self, VerifyReport { verified, failed, skipped, .. }: &VerifyReport) -> String {
        let counts = format!("Verified: {verified}  Failed: {failed}  Skipped: {skipped}");
        match skipped {
            _ if self.quick => format!("{counts}\nOnly the metadata was checked"),
            0 => counts,
            _ => format!("{counts}\n{skipped} file(s) could not be checked: they have no checksum, or are not here"),
        }
    }
}
