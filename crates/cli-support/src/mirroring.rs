//! The flags of every command that mirrors repositories.

use std::time::Duration;

use artifact_transfer::Shard;
use clap::Args;

use crate::{parse_downloads, parse_duration};

/// The flags of every command that mirrors repositories.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct MirroringArgs {
    /// Delete the files of earlier runs that are no longer needed
    #[arg(long)]
    pub prune: bool,

    /// Prune even if upstream has lost most of its packages
    #[arg(long, requires = "prune")]
    pub force: bool,

    /// Keep replaced indexes this long when pruning, for clients that are reading them
    #[arg(long, value_name = "DURATION", default_value = "1d", value_parser = parse_duration)]
    pub grace: Duration,

    /// Follow an upstream whose indexes are older than the mirror's
    #[arg(long)]
    pub allow_rollback: bool,

    /// Tell what would be fetched and deleted, and write nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Fetch at most N files at once; auto starts with 4 and adapts to each server
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N")]
    #[arg(default_value = "auto", value_parser = parse_downloads)]
    pub parallel_downloads: usize,

    /// Fetch only part K of N of the files, beside other runs; a last run without it writes the
    /// indexes
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Shard>,
}
