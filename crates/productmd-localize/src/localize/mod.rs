//! Makes a verified local copy of a compose: lock, load, plan, execute, commit.

mod commit;
mod dry_run;
mod execute;
mod generated;
mod job;
mod night;
mod options;
mod owners;
mod package_list;
mod plan;
mod tree_plan;

pub use self::{
    job::{localize, localize_dry_run},
    options::LocalizeOptions,
    plan::LocalizePlan,
};
