//! The flags with which `mos release` and `mos status` open the folder of the releases.

use std::path::PathBuf;

use anyhow::{Result, bail};
use artifact_transfer::Client;
use clap::Args;
use cli_support::{ErrorKind, Refusal, UsageError, local_path, source_date_epoch};
use debian_collections::Time;
use mos_release::{Options, Releases};

use crate::context::Context;

#[derive(Args)]
pub struct RootArgs {
    /// The folder of the releases. Its subfolder public/ is the mirror
    #[arg(
        long,
        value_name = "DIR",
        env = "MOS_ROOT",
        hide_env_values = true,
        global = true,
        value_parser = local_path()
    )]
    root: Option<PathBuf>,
    /// Run the checks, show what would happen, and change nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
}

impl RootArgs {
    /// Returns these flags as they would be with `--dry-run`.
    pub fn for_dry_run(&self) -> Self {
        Self {
            root: self.root.clone(),
            dry_run: true,
        }
    }

    /// Opening creates the folder, and a mistyped one must not pass for an empty one.
    pub fn check_exists(&self) -> Result<()> {
        if let Some(root) = &self.root
            && !Releases::exist(root)
        {
            let message = format!(
                "there are no releases in {}; create one first",
                root.display()
            );
            bail!(Refusal::new(ErrorKind::NotFound, message));
        }
        Ok(())
    }

    pub fn open(&self, context: &Context, options: Options, client: &Client) -> Result<Releases> {
        let Some(root) = &self.root else {
            bail!(UsageError::new(
                "give the folder of the releases with --root DIR"
            ));
        };

        let options = options
            .with_kind(context.kind)
            .with_dry_run(self.dry_run)
            .with_time(source_date_epoch()?.map(Time::from_seconds));
        Ok(Releases::open(
            root,
            context.policy.clone(),
            options,
            client,
        )?)
    }
}
