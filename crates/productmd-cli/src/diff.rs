//! `productmd diff`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use cli_support::Verdict;

use crate::access::AccessArgs;

#[derive(Args)]
pub(crate) struct DiffArgs {
    /// The path or URL of the earlier compose
    old: PathBuf,

    /// The path or URL of the later compose
    new: PathBuf,

    /// Exit with 1 if the composes differ
    #[arg(long)]
    exit_code: bool,

    #[command(flatten)]
    access: AccessArgs,
}

impl DiffArgs {
    pub(crate) fn run(self) -> Result<Verdict> {
        let options = self.access.open_options();
        let old = self.access.open(&self.old, &options)?;
        let new = self.access.open(&self.new, &options)?;

        let diff = old.diff(new)?;
        self.access.output.result(&diff, || &diff)?;
        Ok(Verdict::passed_if(!self.exit_code || diff.is_empty()))
    }
}
