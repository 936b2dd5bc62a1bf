//! Makes a verified local copy of a compose: plan, execute, commit.

mod commit;
mod execute;
mod plan;

pub use self::plan::{LocalizeOptions, LocalizePlan};
