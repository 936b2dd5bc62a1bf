//! The priorities that make apt and dnf prefer one repository to another.

use crate::Kind;

/// A group of repositories with one priority. They are listed from the strongest to the weakest.
#[derive(Clone, Copy)]
pub(crate) enum Tier {
    Developer,
    Holdback,
    Vendor,
    Base,
}

impl Tier {
    pub(crate) fn priority(self, kind: Kind) -> u16 {
        match kind {
            // Above 1000, apt installs a package even if that is a downgrade.
            Kind::Deb => match self {
                Self::Developer => 1200,
                Self::Holdback => 1100,
                Self::Vendor => 1050,
                Self::Base => 500,
            },
            Kind::Rpm => match self {
                Self::Developer => 5,
                Self::Holdback => 10,
                Self::Vendor => 20,
                Self::Base => 99,
            },
        }
    }

    /// Returns whether this tier wins over a repository that has `priority`.
    pub(crate) fn outranks(self, kind: Kind, priority: u16) -> bool {
        // apt prefers the higher number, and dnf the lower.
        match kind {
            Kind::Deb => self.priority(kind) > priority,
            Kind::Rpm => self.priority(kind) < priority,
        }
    }
}
