use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use cli_support::{UsageError, Verdict, parse_workers};
use productmd_localize::{ConversionReport, UpgradeOptions};
use productmd_model::{Input, UrlMap};

use crate::{Dialect, access::AccessArgs};

#[derive(Args)]
pub(crate) struct UpgradeArgs {
    /// The folder to write the JSON files into
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    /// Where the root of the compose will be served; without it, URLs are relative
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,
    /// JSON with a URL template for rpm, image, module, extra_file, variant_path or default
    #[arg(long, value_name = "FILE")]
    url_map: Option<PathBuf>,
    /// Read every artifact for its size and SHA-256
    #[arg(long)]
    compute_checksums: bool,
    /// Compute checksums, and fail if an artifact is missing
    #[arg(long)]
    strict_checksums: bool,
    /// Only warn if an artifact is missing
    #[arg(long, conflicts_with = "strict_checksums")]
    allow_missing: bool,
    /// Add the files that no metadata lists as extra files
    #[arg(long)]
    include_unlisted: bool,
    /// How many files are read at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N", default_value_t = 4, value_parser = parse_workers)]
    parallel_checksums: usize,
    #[command(flatten)]
    access: AccessArgs,
}

impl UpgradeArgs {
    pub(crate) fn run(self, input: &Path, dialect: Dialect) -> Result<Verdict> {
        let urls = self.url_map(dialect)?;
        let mut options = UpgradeOptions::default();
        options.compute_checksums = self.compute_checksums || self.strict_checksums;
        options.allow_missing =
            self.allow_missing || (dialect == Dialect::Python && !self.strict_checksums);
        options.include_unlisted = self.include_unlisted;
        options.workers = self.parallel_checksums;
        let loaded = self.access.open(input, dialect == Dialect::Python)?;
        let report = loaded.upgrade(&self.output, &options, |artifact| urls.url_for(artifact))?;
        self.access
            .output
            .summary(&report, || self.describe(&report))?;
        Ok(Verdict::Passed)
    }

    fn url_map(&self, dialect: Dialect) -> Result<UrlMap> {
        match (&self.url_map, &self.base_url) {
            (Some(_), Some(_)) if dialect == Dialect::Specification => {
                Err(UsageError::new("give --base-url or --url-map, not both").into())
            }
            (Some(path), _) => Ok(UrlMap::read(&Input::open(path)?)?),
            (None, Some(url))
                if url
                    .split('/')
                    .next()
                    .is_some_and(|first| first.trim_matches('.').contains('.')) =>
            {
                Err(UsageError::new("--base-url has no scheme; start it with https://").into())
            }
            (None, Some(url)) => UrlMap::from_base_url(url).context("--base-url"),
            (None, None) => Ok(UrlMap::default()),
        }
    }

    fn describe(&self, report: &ConversionReport) -> String {
        let mut text = format!(
            "Upgraded {} metadata file(s) to v2.0 in {}",
            report.files.len(),
            self.output.display()
        );
        if report.checksummed + report.missing > 0 {
            text += &format!(
                "\nChecksummed: {}  Missing: {}",
                report.checksummed, report.missing
            );
        }
        match report.unlisted.as_deref() {
            None | Some([]) => text,
            Some(all) if self.include_unlisted => {
                format!(
                    "{text}\nAdded {} unlisted file(s) as extra files",
                    all.len()
                )
            }
            Some(all @ [first, ..]) => {
                format!(
                    "{text}\n{} unlisted file(s), such as {first}, are in no metadata; --include-unlisted adds them",
                    all.len()
                )
            }
        }
    }
}
