//! `productmd images`.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use cli_support::{Verdict, human_bytes, table};
use productmd_localize::ImagesReport;

use crate::{access::AccessArgs, filter::FilterArgs, summary::size_or_unknown};

#[derive(Args)]
pub(crate) struct ImagesArgs {
    #[command(flatten)]
    access: AccessArgs,

    #[command(flatten)]
    filter: FilterArgs,
}

impl ImagesArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        let options = self
            .filter
            .narrow(self.access.open_options())
            .with_skip_packages(true);
        let loaded = self.access.open(input, &options)?;

        let report = loaded.images(&self.filter.filter())?;
        self.access.output.result(&report, || describe(&report))?;
        Ok(Verdict::Passed)
    }
}

fn describe(report: &ImagesReport) -> String {
    let titles = [
        "VARIANT",
        "SUBVARIANT",
        "ARCH",
        "TYPE",
        "SIZE",
        "CHECKSUM",
        "URL",
    ];
    let mut rows = vec![titles.map(str::to_owned)];
    for image in &report.images {
        rows.push([
            image.variant.clone(),
            image.subvariant.clone(),
            image.arch.clone(),
            image.image_type.clone(),
            size_or_unknown(image.size),
            image.checksum.clone().unwrap_or_else(|| "?".to_owned()),
            image.url.clone(),
        ]);
    }

    format!(
        "{}{} image(s), {}",
        table(&rows),
        report.images.len(),
        human_bytes(report.bytes)
    )
}
