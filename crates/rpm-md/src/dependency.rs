use std::{cmp::Ordering, fmt};

use rpm_version::Evr;

/// Orders two `[epoch:]version[-release]` as rpm does.
pub fn compare_versions(left: &str, right: &str) -> Ordering {
    rpm_version::rpm_evr_compare(left, right)
}

/// How a dependency compares versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

impl Comparison {
    const SPELLINGS: [(Self, &str, &str); 5] = [
        (Self::Less, "<", "LT"),
        (Self::AtMost, "<=", "LE"),
        (Self::Equal, "=", "EQ"),
        (Self::AtLeast, ">=", "GE"),
        (Self::Greater, ">", "GT"),
    ];

    /// Reads `>=`, or `GE` as repodata has it.
    pub fn parse(text: &str) -> Option<Self> {
        Self::SPELLINGS
            .iter()
            .find(|(_, sign, flag)| text == *sign || text == *flag)
            .map(|(comparison, ..)| *comparison)
    }

    /// Whether a version that is in this order to the stated one passes.
    pub fn accepts(self, order: Ordering) -> bool {
        match order {
            Ordering::Less => matches!(self, Self::Less | Self::AtMost),
            Ordering::Equal => !matches!(self, Self::Less | Self::Greater),
            Ordering::Greater => matches!(self, Self::Greater | Self::AtLeast),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(Self::SPELLINGS[*self as usize].1)
    }
}

/// A name with a range of versions, which a package provides, requires or conflicts with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dependency {
    /// A package, a capability, a file, or a [rich dependency](crate::RichDependency) in parentheses.
    pub name: Box<str>,
    /// The range; all versions if there is none.
    pub range: Option<(Comparison, Box<str>)>,
}

impl Dependency {
    /// Whether the two ranges share a version. The names are not compared.
    pub fn overlaps(&self, other: &Self) -> bool {
        let (Some((ours, our_version)), Some((theirs, their_version))) =
            (&self.range, &other.range)
        else {
            return true;
        };
        let (left, right) = (Evr::parse(our_version), Evr::parse(their_version));
        let mut order = Evr::new(left.epoch(), left.version(), "").cmp(&Evr::new(
            right.epoch(),
            right.version(),
            "",
        ));
        match (left.release().is_empty(), right.release().is_empty()) {
            (false, false) => order = left.cmp(&right),
            // A version without a release stands for all its releases.
            (true, false) if order.is_eq() && ours.accepts(Ordering::Equal) => return true,
            (false, true) if order.is_eq() && theirs.accepts(Ordering::Equal) => return true,
            _ => {}
        }
        match order {
            Ordering::Equal => [Ordering::Less, Ordering::Equal, Ordering::Greater]
                .into_iter()
                .any(|side| ours.accepts(side) && theirs.accepts(side)),
            _ => ours.accepts(order.reverse()) || theirs.accepts(order),
        }
    }
}

impl fmt::Display for Dependency {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)?;
        self.range
            .iter()
            .try_for_each(|(comparison, version)| write!(formatter, " {comparison} {version}"))
    }
}
