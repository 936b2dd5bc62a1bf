//! Reads a vendor's mirror and its base distribution from the outside, as their clients do.

mod base;
mod discovery;
mod probe;
mod scope;

pub use self::scope::Scope;
pub(crate) use self::{
    base::{base_of, base_versions, mirror_of},
    discovery::PublishedRelease,
    probe::read_below,
};
