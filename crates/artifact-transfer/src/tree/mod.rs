//! The folder that is written to. Nothing in it has its final name before it is whole and verified.
//!
//! A run locks the folder (`lock`), brings the files of a plan into its staging folder (`fill` and
//! `placement`), gives each its name once it is right (`staging`), and commits (`output`).

mod fill;
mod folders;
mod lock;
mod options;
mod output;
mod placement;
mod reuse;
mod shards;
mod staging;

pub use self::{options::FillOptions, output::OutputTree, shards::ShardTree};
