//! Tells which conditions of rich dependencies may be true on a client.
//!
//! A client that has the `b` of `(a if b)` cannot install the package without `a`, and it may have
//! `b` from elsewhere than the subset, above all from its installation. Taking every `a` along would
//! put build tools into the smallest subset, so the group `core` stands for what clients have.

use std::collections::HashSet;

use super::{
    rules::Clause,
    search::{Search, View},
    solver::Outcome,
};
use crate::{Error, catalog::Id};

/// The group that every installation of Fedora and its relatives has.
const BASE_GROUP: &str = "core";

pub(super) enum UsualSystem {
    /// No repository says what a system has, so it may have anything.
    Unknown,
    Has(HashSet<Id>),
}

impl UsualSystem {
    pub(super) fn find(search: &mut Search<'_>) -> Result<Self, Error> {
        let universe = search.universe;
        let Some(members) = universe.catalog.comps()?.members(BASE_GROUP) else {
            return Ok(Self::Unknown);
        };

        let mut ids = HashSet::new();
        for member in members {
            let versions = universe.named(&member.name);
            if let Outcome::Solved(solution) = search.solve(&View::default(), versions)? {
                ids.extend(solution.iter().map(|package| package.id));
            }
        }
        Ok(Self::Has(ids))
    }

    pub(super) fn may_trigger(&self, clause: &Clause, search: &Search<'_>) -> bool {
        let Self::Has(usual) = self else {
            return true;
        };
        let may_be_installed = |id: &Id| {
            let is_from_elsewhere = !search.universe.catalog.repository_of(*id).copy;
            is_from_elsewhere || usual.contains(id) || search.is_selected(*id)
        };

        // What no repository here has may come from one that is not named.
        clause
            .when
            .iter()
            .all(|set| set.is_empty() || set.iter().any(may_be_installed))
    }
}
