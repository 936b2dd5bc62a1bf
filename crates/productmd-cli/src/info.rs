//! `productmd info`.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use cli_support::{Verdict, table};
use productmd_localize::{Amount, InfoReport};

use crate::{access::AccessArgs, filter::FilterArgs, summary::size_or_unknown};

#[derive(Args)]
pub(crate) struct InfoArgs {
    #[command(flatten)]
    access: AccessArgs,

    #[command(flatten)]
    filter: FilterArgs,
}

impl InfoArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        // That a compose is not finished is one of the things that this command is asked.
        let options = self
            .filter
            .narrow(self.access.open_options())
            .with_allow_unfinished(true);
        let loaded = self.access.open(input, &options)?;

        let report = loaded.info(&self.filter.filter())?;
        self.access.output.result(&report, || describe(&report))?;
        Ok(Verdict::Passed)
    }
}

fn describe(report: &InfoReport) -> String {
    let facts = [
        ["Compose:", &report.id],
        ["Release:", report.release.as_deref().unwrap_or("unknown")],
        ["Label:", report.label.as_deref().unwrap_or("none")],
        ["Type:", &report.compose_type],
        [
            "Status:",
            report
                .status
                .as_deref()
                .unwrap_or("unknown, there is no STATUS file"),
        ],
    ];

    let titles = ["VARIANT", "ARCHES", "PACKAGES", "SIZE", "IMAGES", "SIZE"];
    let mut rows = vec![titles.map(str::to_owned)];
    for variant in &report.variants {
        rows.push(row(
            &variant.uid,
            &variant.arches.join(","),
            variant.packages,
            variant.images,
        ));
    }
    rows.push(row("Total", "", report.packages, report.images));

    let facts = facts.map(|fact| fact.map(str::to_owned));
    format!("{}\n{}", table(&facts), table(&rows))
}

fn row(name: &str, arches: &str, packages: Amount, images: Amount) -> [String; 6] {
    [
        name.to_owned(),
        arches.to_owned(),
        packages.files.to_string(),
        size_or_unknown(packages.bytes),
        images.files.to_string(),
        size_or_unknown(images.bytes),
    ]
}
