use artifact_transfer::Shard;
use clap::Args;

use crate::parse_workers;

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
    /// How many files are fetched at once
    #[arg(long, short = 'j', visible_alias = "jobs", value_name = "N", default_value_t = 8, value_parser = parse_workers)]
    pub parallel_downloads: usize,
    /// Only part K of N of the files, beside other runs; a last run without it writes the indexes
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Shard>,
}
