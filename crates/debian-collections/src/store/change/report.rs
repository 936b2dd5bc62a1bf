//! What a change did.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Time;

/// What a change did. Collections and items are given by their full names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ChangeReport {
    /// Its time in the history, unless there was nothing to do.
    pub at: Option<Time>,
    /// New collections.
    pub created: Vec<String>,
    /// New items.
    pub added: Vec<String>,
    /// Items that are no longer active.
    pub removed: Vec<String>,
    /// Items that were there already, with the same files and data.
    pub unchanged: Vec<String>,
    /// Collections that have new data. This and the following are left out of the JSON when empty.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changed: Vec<String>,
    /// The new name of each renamed collection, by its old one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub renamed: BTreeMap<String, String>,
    /// Collections that were deleted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deleted: Vec<String>,
    /// What may be a mistake, such as an upload that is meant for another distribution.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl ChangeReport {
    pub(super) fn is_empty(&self) -> bool {
        self.created.is_empty()
            && self.added.is_empty()
            && self.removed.is_empty()
            && self.changed.is_empty()
            && self.renamed.is_empty()
            && self.deleted.is_empty()
    }
}
