//! The flags of every command that mirrors repositories.

use artifact_transfer::Shard;
use clap::Args;

use crate::parse_downloads;

/// The flags of every command that mirrors repositories.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct MirroringArgs {
    /// Delete the files of earlier runs that are no longer needed
    #[arg(long)]
    pub prune: bool,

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
