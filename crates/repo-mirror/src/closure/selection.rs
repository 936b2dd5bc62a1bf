//! The packages that a job works on, each with the reason why it is there.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use repo_spec::{Kind, Requirements};

use super::{
    extras::add_extras,
    hidden_versions::warn_of_hidden_versions,
    request::{Request, RequestKind},
    requests::requests,
    rule_cache::RuleCache,
    search::{Reason, Search},
    universe::Universe,
};
use crate::{
    Error, Step, UnmetRequest, arch,
    catalog::{Catalog, Entry, Id},
    mirror::Mirror,
    streams::Streams,
};

/// One missing repository can break thousands of packages, and a few show the cause.
const MAX_EXPLANATIONS: usize = 10;

#[derive(Default)]
pub(crate) struct Selection {
    reasons: BTreeMap<Id, Reason>,
    /// The packages that come from a repository which is not mirrored.
    not_copied: BTreeSet<Id>,
}

/// The closure of those requests that can be met, and the other requests.
#[derive(Default)]
struct Closure {
    selection: Selection,
    unmet: Vec<UnmetRequest>,
    /// The packages that are selected although their dependencies cannot be met.
    unsolved: BTreeSet<String>,
}

impl Selection {
    /// Selects the closure of the mirror's requirements, or everything if it has none.
    pub(crate) fn new(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<Self, Error> {
        let Some(requirements) = &mirror.requirements else {
            return Ok(Self::everything(mirror, catalog));
        };

        let closure = Closure::of(requirements, mirror, catalog)?;
        if !closure.unmet.is_empty() {
            return Err(Error::Unsatisfiable(explain(&closure.unmet)));
        }
        if let Some(example) = closure.unsolved.first() {
            mirror.client.warn(format_args!(
                "{} package(s), such as {example}, need what these repositories do not have; to \
                 have that checked, add the distribution's repositories with `copy: false`",
                closure.unsolved.len()
            ));
        }

        let mut selection = closure.selection;
        selection.add_sources(mirror, catalog);
        Ok(selection)
    }

    /// The requests that would make [`new`](Self::new) fail.
    pub(crate) fn unmet_requests(
        mirror: &Mirror,
        catalog: &Catalog<'_>,
    ) -> Result<Vec<UnmetRequest>, Error> {
        match &mirror.requirements {
            Some(requirements) => Ok(Closure::of(requirements, mirror, catalog)?.unmet),
            None => Ok(Vec::new()),
        }
    }

    /// The packages to mirror, in the order of the catalog.
    pub(crate) fn ids(&self) -> impl Iterator<Item = Id> {
        let ids = self.reasons.keys().copied();
        ids.filter(|id| !self.not_copied.contains(id))
    }

    /// What the mirror of one upstream holds.
    pub(crate) fn entries_to_mirror<'c, 'a>(
        &self,
        mirror: &Mirror,
        catalog: &'c Catalog<'a>,
        upstream: usize,
    ) -> Vec<&'c Entry<'a>> {
        let is_from_upstream = |entry: &&Entry<'_>| entry.upstream == upstream;
        if mirror.requirements.is_none() {
            // Upstream's indexes may be kept, so all that they name must be there, whatever its arch.
            return catalog.entries.iter().filter(is_from_upstream).collect();
        }

        let selected = self.ids().map(|id| &catalog.entries[id]);
        selected.filter(is_from_upstream).collect()
    }

    /// The chain from a request to the package `name`, if that is selected.
    pub(crate) fn chain_to(&self, catalog: &Catalog<'_>, name: &str) -> Option<Vec<Step>> {
        // A source package often has the name of one of its binaries, and the binary is meant.
        let ids = self.reasons.keys().copied();
        let same_name = ids.filter(|&id| catalog.entries[id].name == name);
        let target = same_name.min_by_key(|&id| catalog.entries[id].is_source())?;

        let mut chain = Vec::new();
        let mut next = Some(target);
        while let Some(id) = next {
            let reason = &self.reasons[&id];
            chain.push(Step {
                package: catalog.summary(id),
                reason: reason.text.clone(),
            });
            next = reason.parent;
        }
        chain.reverse();
        Some(chain)
    }

    fn everything(mirror: &Mirror, catalog: &Catalog<'_>) -> Self {
        let upstreams = catalog.upstreams.iter();
        let machines: Vec<_> = upstreams
            .map(|upstream| mirror.arches_for(&upstream.repository))
            .collect();
        let reason = Reason {
            parent: None,
            text: "the whole repository".to_owned(),
        };

        let mut wanted = Vec::new();
        for (id, entry) in catalog.entries.iter().enumerate() {
            let repository = &catalog.upstreams[entry.upstream].repository;
            let is_wanted = if entry.is_source() {
                mirror.wants_sources_of(repository)
            } else {
                let mut machines = machines[entry.upstream].iter();
                machines.any(|machine| arch::is_installable(machine, entry.arch))
            };
            if is_wanted && repository.copy {
                wanted.push((id, reason.clone()));
            }
        }

        Self {
            reasons: wanted.into_iter().collect(),
            not_copied: BTreeSet::new(),
        }
    }

    /// The first reason for a package is kept.
    fn insert(&mut self, id: Id, reason: Reason, catalog: &Catalog<'_>) {
        self.reasons.entry(id).or_insert(reason);
        if !catalog.repository_of(id).copy {
            self.not_copied.insert(id);
        }
    }

    /// Adds the source of each selected package: from its own repository, or else from the
    /// strongest.
    fn add_sources(&mut self, mirror: &Mirror, catalog: &Catalog<'_>) {
        let mut binaries: Vec<Id> = self.ids().collect();
        binaries.retain(|&id| mirror.wants_sources_of(catalog.repository_of(id)));
        if binaries.is_empty() {
            return;
        }

        let mut sources: HashMap<String, Vec<Id>> = HashMap::new();
        for (id, entry) in catalog.entries.iter().enumerate() {
            if entry.is_source() {
                sources.entry(entry.source_key()).or_default().push(id);
            }
        }

        let mut missing = BTreeSet::new();
        for id in binaries {
            let binary = &catalog.entries[id];
            let key = binary.source_key();
            let Some(copies) = sources.get(&key) else {
                missing.insert(key);
                continue;
            };

            let beside_binary = copies
                .iter()
                .find(|&&copy| catalog.entries[copy].upstream == binary.upstream);
            let source = *beside_binary.unwrap_or(&copies[0]);
            self.insert(source, Reason::because_of(id, "its source"), catalog);
        }

        if let Some(example) = missing.first() {
            mirror.client.warn(format_args!(
                "no repository has {} of the source packages, such as {example}",
                missing.len()
            ));
        }
    }
}

impl Closure {
    fn of(
        requirements: &Requirements,
        mirror: &Mirror,
        catalog: &Catalog<'_>,
    ) -> Result<Self, Error> {
        let streams = Streams::load(catalog)?;
        let universes = Universe::all(mirror, catalog)?;
        let all_requests = requests(requirements, mirror, &universes, &streams)?;
        let is_filter = requests_every_repository(requirements, mirror);

        let mut closure = Self::default();
        for (universe, requests) in universes.iter().zip(&all_requests) {
            let rules = RuleCache::new(universe);
            let mut search = Search::new(&rules, &streams, requests, &mirror.client)?;

            closure.satisfy_all(&mut search, requests, is_filter)?;
            add_extras(&mut search, requests, mirror.recommends)?;
            if universe.kind == Kind::Deb {
                warn_of_hidden_versions(&search, &mirror.client);
            }

            for found in search.found {
                closure.selection.insert(found.id, found.reason, catalog);
            }
        }
        Ok(closure)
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
            let Err(obstacles) = search.satisfy(request)? else {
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
        let mut requested = requirements.repositories.iter();
        requested.any(|whole| whole.name == repository.name)
    })
}

fn explain(unmet: &[UnmetRequest]) -> String {
    let shown = unmet.iter().take(MAX_EXPLANATIONS);
    let mut paragraphs: Vec<String> = shown.map(ToString::to_string).collect();

    if unmet.len() > MAX_EXPLANATIONS {
        let more = unmet.len() - MAX_EXPLANATIONS;
        paragraphs.push(format!("{more} more request(s) cannot be satisfied"));
    }
    paragraphs.join("\n")
}
