//! Solves the requirements for each arch, and joins the results.

use std::collections::{BTreeMap, BTreeSet};

use repo_spec::{Kind, Requirements};

use super::{
    extras::add_extras,
    hidden_versions::warn_of_hidden_versions,
    request::{Request, RequestKind},
    requests::requests,
    rule_cache::RuleCache,
    search::{Reason, Search, Verdict},
    universe::Universe,
};
use crate::{
    Error, UnmetRequest,
    catalog::{Catalog, Id},
    mirror::Mirror,
    streams::Streams,
};

/// The closure of those requests that can be met, and the other requests.
#[derive(Default)]
pub(super) struct Resolution {
    /// The selected packages, each with the first reason that it has had.
    pub(super) reasons: BTreeMap<Id, Reason>,
    pub(super) unmet: Vec<UnmetRequest>,
    /// The packages that are selected although their dependencies cannot be met.
    pub(super) unsolved: BTreeSet<String>,
}

impl Resolution {
    pub(super) fn of(
        requirements: &Requirements,
        mirror: &Mirror,
        catalog: &Catalog<'_>,
    ) -> Result<Self, Error> {
        let streams = Streams::load(catalog)?;
        let universes = Universe::all(mirror, catalog)?;
        let all_requests = requests(requirements, mirror, &universes, &streams)?;
        let is_filter = requests_every_repository(requirements, mirror);

        let mut resolution = Self::default();
        for (universe, requests) in universes.iter().zip(&all_requests) {
            let rules = RuleCache::new(universe);
            let mut search = Search::new(&rules, &streams, requests, &mirror.client)?;

            resolution.satisfy_all(&mut search, requests, is_filter)?;
            add_extras(&mut search, requests, mirror.recommends)?;
            if universe.kind == Kind::Deb {
                warn_of_hidden_versions(&search, &mirror.client);
            }

            for found in search.found {
                resolution.reasons.entry(found.id).or_insert(found.reason);
            }
        }
        Ok(resolution)
    }

    /// Every request is tried, so that one run reports all that cannot be met.
    fn satisfy_all<'a>(
        &mut self,
        search: &mut Search<'a>,
        requests: &[Request<'a>],
        is_filter: bool,
    ) -> Result<(), Error> {
        for request in requests {
            // These wait until the rest of the subset is known.
            if matches!(request.kind, RequestKind::OnlyWith(_)) {
                continue;
            }
            let Verdict::Unmet(obstacles) = search.satisfy(request)? else {
                continue;
            };

            if is_filter && request.kind == RequestKind::WholeRepository {
                search.add_unsolved(request);
                self.unsolved.insert(request.text.clone());
            } else {
                self.unmet.push(request.unmet(search.universe, obstacles));
            }
        }
        Ok(())
    }
}

/// Such requirements only leave packages out. No repository is there to supply dependencies, so
/// clients get those from elsewhere.
fn requests_every_repository(requirements: &Requirements, mirror: &Mirror) -> bool {
    mirror.repositories.iter().all(|repository| {
        requirements
            .repositories
            .iter()
            .any(|whole| whole.name == repository.name)
    })
}
