use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use crate::{Kind, compare, parts::Parts};

/// How a package stands to the base distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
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
    /// The class of `version`, where `base` has the base distribution's versions of the package.
    pub fn of(kind: Kind, version: &str, base: &[impl AsRef<str>], is_holdback: bool) -> Self {
        let base = || base.iter().map(AsRef::as_ref);
        match highest(kind, base()) {
            _ if is_holdback => Self::Holdback,
            None => Self::Specific,
            _ if base().any(|other| compare(kind, version, other).is_eq()) => Self::Upstream,
            Some(best)
                if Parts::of(version)
                    .compare_software(kind, Parts::of(best))
                    .is_gt() =>
            {
                Self::Upgraded
            }
            _ => Self::Divergent,
        }
    }
}

pub(crate) fn highest<'a>(kind: Kind, versions: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    versions.max_by(|left, right| compare(kind, left, right))
}

impl fmt::Display for Class {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}
