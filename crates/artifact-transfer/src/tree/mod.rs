//! The folder that is written to. Nothing in it has its final name before it is whole and verified.
//!
//! A run locks the folder (`lock`), brings the files of a plan into its staging folder (`fill` and
//! `placement`), gives each its name once it is right (`staging`), and commits (`swap`).

mod fill;
mod folders;
mod guidance;
mod lock;
mod options;
mod output;
mod placement;
mod reuse;
mod shards;
mod staging;
mod swap;

pub(crate) use self::{
    fill::fill,
    folders::Folders,
    guidance::{Claim, Guidance},
    lock::{Access, FolderLock, refuse_url},
    staging::{StagedFile, Staging, flush_all},
    swap::{Swap, swap_all},
};
pub use self::{options::FillOptions, output::OutputTree, shards::ShardTree};
