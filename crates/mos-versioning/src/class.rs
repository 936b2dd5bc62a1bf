//! Classifies a package by how it relates to the base distribution.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Kind, compare,
    parts::{Parts, highest},
};

/// How a package relates to the base distribution.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Class {
    /// It is the base distribution's own.
    Upstream,
    /// The base distribution has no such package.
    Specific,
    /// It is a changed package of the base distribution.
    Divergent,
    /// It is divergent, with newer software.
    Upgraded,
    /// It is divergent, and stands in for one that the base distribution has broken.
    Holdback,
}

impl Class {
    /// Classifies `version`, given the base distribution's versions of the same package.
    pub fn of(kind: Kind, version: &str, base: &[impl AsRef<str>], is_holdback: bool) -> Self {
        if is_holdback {
            return Self::Holdback;
        }
        let Some(newest) = highest(kind, base.iter().map(AsRef::as_ref)) else {
            return Self::Specific;
        };

        if base
            .iter()
            .any(|other| compare(kind, version, other.as_ref()).is_eq())
        {
            Self::Upstream
        } else if Parts::of(version)
            .compare_software(kind, Parts::of(newest))
            .is_gt()
        {
            Self::Upgraded
        } else {
            Self::Divergent
        }
    }
}

impl fmt::Display for Class {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}
