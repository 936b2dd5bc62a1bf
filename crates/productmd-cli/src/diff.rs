use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use cli_support::Verdict;
use productmd_model::{Compose, Diff};

use crate::access::AccessArgs;

#[derive(Args)]
pub(crate) struct DiffArgs {
    /// The earlier compose, by path or URL
    old: PathBuf,
    /// The later compose
    new: PathBuf,
    /// Exit with 1 if they differ
    #[arg(long)]
    exit_code: bool,
    #[command(flatten)]
    access: AccessArgs,
}

impl DiffArgs {
    pub(crate) fn run(self) -> Result<Verdict> {
        let diff = Diff::between(&self.load(&self.old)?, &self.load(&self.new)?);
        self.access.output.result(&diff, || &diff)?;
        Ok(Verdict::passed_if(!self.exit_code || diff.is_empty()))
    }

    fn load(&self, input: &Path) -> Result<Compose> {
        let compose = self.access.open(input, false)?.compose;
        ensure!(
            compose.identity().is_some(),
            "found a .treeinfo, expected the JSON metadata of a compose"
        );
        Ok(compose)
    }
}
