//! How a file came into a tree.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Measured;

/// How a file came into the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Origin {
    /// It was read from its source.
    Fetched,
    /// It is a hard link to an equal file of the plan.
    Linked,
    /// It was taken from an earlier tree.
    Reused,
    /// It was there already.
    Existing,
}

/// A file that is in the tree.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Placed {
    /// How it got there.
    pub origin: Origin,
    /// Its size and checksum.
    pub measured: Measured,
}
