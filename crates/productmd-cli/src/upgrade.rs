//! `productmd upgrade` and `productmd-upgrade`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use cli_support::{Refusal, UsageError, Verdict, local_path, parse_workers};
use productmd_localize::{ConversionReport, Error, UpgradeOptions};
use productmd_model::{Input, LocationError, UrlMap};

use crate::{access::AccessArgs, dialect::Dialect};

#[derive(Args)]
pub(crate) struct UpgradeArgs {
    /// Write the JSON files into this folder
    #[arg(long, short, value_name = "DIR", value_parser = local_path())]
    output: PathBuf,

    /// The URL at which the root of the compose will be served. Without it, the URLs are relative
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,

    /// Take the URLs from this JSON file, which has templates under the keys rpm, image, module,
    /// extra_file, variant_path and default
    #[arg(long, value_name = "FILE", value_parser = local_path())]
    url_map: Option<PathBuf>,

    /// Read every artifact for its size and SHA-256
    #[arg(long)]
    compute_checksums: bool,

    /// Compute checksums, and fail if an artifact is missing
    #[arg(long)]
    strict_checksums: bool,

    /// When computing checksums, only warn if an artifact is missing
    #[arg(long, conflicts_with = "strict_checksums")]
    allow_missing: bool,

    /// Add the files that no metadata lists as extra files
    #[arg(long)]
    include_unlisted: bool,

    /// Read this many files at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N")]
    #[arg(default_value_t = 4, value_parser = parse_workers)]
    parallel_checksums: usize,

    #[command(flatten)]
    access: AccessArgs,
}

impl UpgradeArgs {
    pub(crate) fn run(self, input: &Path, dialect: Dialect) -> Result<Verdict> {
        let urls = self.url_map(dialect)?;

        let is_single_file = dialect == Dialect::Python && input.is_file();
        let open_options = self.access.open_options().with_single_file(is_single_file);
        let loaded = self.access.open(input, &open_options)?;

        let options = self.options(dialect);
        let report = match loaded.upgrade(&self.output, &options, |found| urls.url_for(found)) {
            Ok(report) => report,
            Err(error @ Error::LoginInUrl { .. }) => {
                let message = format!("{error}, with --base-url or --url-map");
                bail!(Refusal::new(error.kind(), message))
            }
            Err(error) => return Err(error.into()),
        };

        self.access
            .output
            .summary(&report, || self.describe(&report))?;
        Ok(Verdict::Passed)
    }

    fn options(&self, dialect: Dialect) -> UpgradeOptions {
        let is_lenient = dialect == Dialect::Python && !self.strict_checksums;

        UpgradeOptions::default()
            .with_compute_checksums(self.compute_checksums || self.strict_checksums)
            .with_allow_missing(self.allow_missing || is_lenient)
            .with_include_unlisted(self.include_unlisted)
            .with_workers(self.parallel_checksums)
    }

    fn url_map(&self, dialect: Dialect) -> Result<UrlMap> {
        match (&self.url_map, &self.base_url) {
            (Some(_), Some(_)) if dialect == Dialect::Specification => {
                Err(UsageError::new("give --base-url or --url-map, not both").into())
            }
            (Some(path), _) => Ok(UrlMap::read(&Input::open(path)?)?),
            (None, Some(url)) => match UrlMap::from_base_url(url) {
                Err(LocationError::MissingScheme) => {
                    Err(UsageError::new("--base-url has no scheme; start it with https://").into())
                }
                outcome => outcome.context("--base-url"),
            },
            (None, None) => Ok(UrlMap::default()),
        }
    }

    fn describe(&self, report: &ConversionReport) -> String {
        let mut lines = vec![format!(
            "Upgraded {} metadata file(s) to v2.0 in {}",
            report.files.len(),
            self.output.display()
        )];

        if report.checksummed + report.missing > 0 {
            lines.push(format!(
                "Checksummed: {}  Missing: {}",
                report.checksummed, report.missing
            ));
        }

        let unlisted = report.unlisted.as_deref().unwrap_or_default();
        if let Some(example) = unlisted.first() {
            let count = unlisted.len();
            if self.include_unlisted {
                lines.push(format!("Added {count} unlisted file(s) as extra files"));
            } else {
                lines.push(format!(
                    "{count} unlisted file(s), such as {example}, are in no metadata; \
                     --include-unlisted adds them"
                ));
            }
        }
        lines.join("\n")
    }
}
