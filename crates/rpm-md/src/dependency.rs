//! Plain dependencies, and rpm's rule for when one meets another.

use std::{cmp::Ordering, fmt};

use rpm_version::Evr;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Orders two versions of the form `[epoch:]version[-release]` as rpm does.
pub fn compare_versions(left: &str, right: &str) -> Ordering {
    rpm_version::rpm_evr_compare(left, right)
}

/// How a dependency compares versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Comparison {
    /// `<`
    #[serde(rename = "<")]
    Less,
    /// `<=`
    #[serde(rename = "<=")]
    AtMost,
    /// `=`
    #[serde(rename = "=")]
    Equal,
    /// `>=`
    #[serde(rename = ">=")]
    AtLeast,
    /// `>`
    #[serde(rename = ">")]
    Greater,
}

impl Comparison {
    /// Reads a sign such as `>=`, or a flag such as `GE`, which is how repodata writes it.
    pub fn parse(text: &str) -> Option<Self> {
        match text {
            "<" | "LT" => Some(Self::Less),
            "<=" | "LE" => Some(Self::AtMost),
            "=" | "EQ" => Some(Self::Equal),
            ">=" | "GE" => Some(Self::AtLeast),
            ">" | "GT" => Some(Self::Greater),
            _ => None,
        }
    }

    /// Tells whether a version passes, given how it is ordered against the stated one.
    pub fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Equal => "=",
            Self::AtLeast => ">=",
            Self::Greater => ">",
        })
    }
}

/// A name with a range of versions, which a package provides, requires or conflicts with.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Dependency {
    /// A package, a capability, a file, or a [rich dependency](crate::RichDependency) in
    /// parentheses.
    pub name: Box<str>,
    /// The range, such as `>=` and `1.2`. Without one, every version is meant.
    pub range: Option<(Comparison, Box<str>)>,
}

impl Dependency {
    /// Tells whether the two ranges share a version. The names are not compared.
    pub fn overlaps(&self, other: &Self) -> bool {
        let (Some((left_sign, left)), Some((right_sign, right))) = (&self.range, &other.range)
        else {
            return true;
        };
        let left = Evr::parse(left);
        let right = Evr::parse(right);

        // Releases count only if both sides state one.
        let left_has_release = !left.release().is_empty();
        let right_has_release = !right.release().is_empty();
        let order = if left_has_release && right_has_release {
            left.cmp(&right)
        } else {
            without_release(&left).cmp(&without_release(&right))
        };

        // With different bounds, the ranges meet if one of them reaches towards the other's bound.
        if order.is_ne() {
            return left_sign.accepts(order.reverse()) || right_sign.accepts(order);
        }

        // `= 1.0` stands for all releases of 1.0, so it overlaps `> 1.0-3` and `< 1.0-3` alike.
        let includes_every_release = match (left_has_release, right_has_release) {
            (false, true) => left_sign.accepts(Ordering::Equal),
            (true, false) => right_sign.accepts(Ordering::Equal),
            _ => false,
        };
        let mut sides = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
        includes_every_release
            || sides.any(|side| left_sign.accepts(side) && right_sign.accepts(side))
    }
}

fn without_release<'a>(version: &'a Evr<'_>) -> Evr<'a> {
    Evr::new(version.epoch(), version.version(), "")
}

impl fmt::Display for Dependency {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.range {
            Some((comparison, version)) => {
                write!(formatter, "{} {comparison} {version}", self.name)
            }
            None => formatter.write_str(&self.name),
        }
    }
}
