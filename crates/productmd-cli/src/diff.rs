//! `productmd diff`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::Verdict;

use crate::{access::AccessArgs, changelog::changelog, filter::FilterArgs};

#[derive(Args)]
pub(crate) struct DiffArgs {
    /// The path or URL of the earlier compose
    old: PathBuf,

    /// The path or URL of the later compose
    new: PathBuf,

    /// Exit with 1 if the composes differ
    #[arg(long)]
    exit_code: bool,

    /// Print a line for each package in each tree, in place of one for each source package
    #[arg(long)]
    by_package: bool,

    #[command(flatten)]
    access: AccessArgs,

    #[command(flatten)]
    filter: FilterArgs,
}

impl DiffArgs {
    pub(crate) fn run(self) -> Result<Verdict> {
        let options = self.filter.narrow(self.access.open_options());
        let old = self.access.open(&self.old, &options)?;
        let new = self.access.open(&self.new, &options)?;

        let diff = old.diff_filtered(new, &self.filter.filter())?;
        self.access.output.result(&diff, || {
            if self.by_package {
                diff.to_string()
            } else {
                changelog(&diff)
            }
        })?;
        Ok(Verdict::passed_if(!self.exit_code || diff.is_empty()))
    }
}
