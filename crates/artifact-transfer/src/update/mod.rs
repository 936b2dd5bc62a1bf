//! Makes a folder equal to a plan, and keeps a record of it.
//!
//! Every engine goes through the same steps:
//!
//! 1. It locks the folder (`tree`), and only then reads its input.
//! 2. It lists what the folder must hold (`plan`).
//! 3. That list is compared with the record (`progress`), which is all that a dry run needs.
//! 4. What differs is fetched (`fetch`). Only files with a new name enter the tree at once.
//! 5. The commit swaps in the rest, prunes (`retire`), and writes the record (`commit`).

mod commit;
mod entries;
mod fetch;
mod options;
mod plan;
mod progress;
mod retire;
mod summary;
mod tree;

pub use self::{
    fetch::FailedFile,
    options::{DEFAULT_GRACE, UpdateOptions},
    plan::TreePlan,
    progress::Update,
    summary::UpdateSummary,
    tree::Tree,
};
