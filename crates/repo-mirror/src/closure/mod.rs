//! From requirements to the packages that make each of them installable.

mod deb_rules;
mod rpm_rules;
mod solver;
mod universe;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque, btree_map};

use repo_spec::{Kind, Mandatory, Requirements};

use self::{solver::Solver, universe::Universe};
use crate::{
    Error, Mirror, Step, Unresolved, arch,
    catalog::{Catalog, Entry, Id},
};

/// Each selected package, with the one that first pulled it in and why.
#[derive(Default)]
pub(crate) struct Selection(BTreeMap<Id, (Option<Id>, String)>);

/// Something that must be installable, and the packages that would do, the best first.
struct Request {
    text: String,
    candidates: Vec<Id>,
    /// Ends the explanation of a failure.
    hint: String,
}

/// Repodata states no arches, so a mistyped one would select only `noarch`, and have the rest pruned.
fn check_rpm_arches(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<(), Error> {
    let rpms = || {
        catalog
            .entries
            .iter()
            .filter(|entry| entry.kind() == Kind::Rpm)
    };
    let mut unusual = mirror
        .arches_of(Kind::Rpm)
        .into_iter()
        .filter(|own| !arch::is_usual(own));
    match unusual.find(|own| rpms().next().is_some() && rpms().all(|entry| entry.arch != *own)) {
        Some(own) => Err(Error::Unclear(format!(
            "no RPM package has the arch {own}; expected one such as x86_64"
        ))),
        None => Ok(()),
    }
}

impl Selection {
    pub(crate) fn new(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<Self, Error> {
        check_rpm_arches(mirror, catalog)?;
        let Some(requirements) = &mirror.requirements else {
            let arches = [Kind::Deb, Kind::Rpm].map(|kind| mirror.arches_of(kind));
            let fits = |entry: &Entry<'_>| {
                arches[entry.kind() as usize]
                    .iter()
                    .any(|machine| arch::is_installable(machine, entry.arch))
            };
            let wanted = catalog.entries.iter().enumerate().filter(|(_, entry)| {
                if entry.is_source() {
                    mirror.sources
                } else {
                    fits(entry)
                }
            });
            return Ok(Self(
                wanted
                    .map(|(id, _)| (id, (None, "the whole repository".to_owned())))
                    .collect(),
            ));
        };
        let (mut selection, mut failures) = (Self::default(), Vec::new());
        let universes = universes(mirror, catalog)?;
        for universe in &universes {
            let mut solver = Solver::new(universe);
            for request in requests(requirements, universe, &universes)? {
                let reason = format!("requested: {}", request.text);
                if let Err(chain) = selection.add(&mut solver, &request.candidates, None, reason) {
                    failures.push(format!(
                        "cannot satisfy {} on {}:\n{chain}{}",
                        request.text, universe.arch, request.hint
                    ));
                }
            }
            selection.add_what_may_be_wanted(&mut solver, universe, mirror.recommends);
            selection.warn_of_passed_over_versions(mirror, &solver, universe);
        }
        if !failures.is_empty() {
            return Err(Error::Unsatisfiable(failures.join("\n")));
        }
        if mirror.sources {
            selection.add_sources(mirror, catalog);
        }
        Ok(selection)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = Id> {
        self.0.keys().copied()
    }

    pub(crate) fn chain_to(&self, catalog: &Catalog<'_>, name: &str) -> Option<Vec<Step>> {
        let last = self
            .ids()
            .filter(|id| catalog.entries[*id].name == name)
            .min_by_key(|id| catalog.entries[*id].is_source())?;
        let backwards: Vec<Id> = std::iter::successors(Some(last), |id| self.0[id].0).collect();
        Some(
            backwards
                .into_iter()
                .rev()
                .map(|id| Step {
                    package: catalog.summary(id),
                    reason: self.0[&id].1.clone(),
                })
                .collect(),
        )
    }

    fn add(
        &mut self,
        solver: &mut Solver<'_>,
        candidates: &[Id],
        parent: Option<Id>,
        reason: String,
    ) -> Result<(), String> {
        for (id, cause) in solver.solve(candidates)? {
            if let btree_map::Entry::Vacant(new) = self.0.entry(id) {
                new.insert(cause.map_or_else(
                    || (parent, reason.clone()),
                    |(owner, text)| (Some(owner), format!("needed: {text}")),
                ));
            }
        }
        Ok(())
    }

    /// Recommendations, and what a package needs only beside another that some other request has brought.
    fn add_what_may_be_wanted(
        &mut self,
        solver: &mut Solver<'_>,
        universe: &Universe<'_>,
        recommends: bool,
    ) {
        loop {
            let before: Vec<Id> = self.ids().filter(|id| solver.is_selected(*id)).collect();
            for id in &before {
                let rules = universe.rules(*id);
                let conditional = rules
                    .needs
                    .iter()
                    .filter(|clause| !clause.when.is_empty())
                    .map(|clause| ("needed", clause));
                for (verb, clause) in conditional.chain(
                    rules
                        .wishes
                        .iter()
                        .filter(|_| recommends)
                        .map(|clause| ("recommended", clause)),
                ) {
                    if clause.is_open(|id| solver.is_selected(id)) {
                        // A client does without it too, if it cannot be had.
                        let _ = self.add(
                            solver,
                            &clause.any,
                            Some(*id),
                            format!("{verb}: {}", clause.text),
                        );
                    }
                }
            }
            if self.ids().filter(|id| solver.is_selected(*id)).count() == before.len() {
                return;
            }
        }
    }

    /// apt-get considers only the best version of each package, unless it is told another.
    fn warn_of_passed_over_versions(
        &self,
        mirror: &Mirror,
        solver: &Solver<'_>,
        universe: &Universe<'_>,
    ) {
        let entries = &universe.catalog.entries;
        for id in self
            .ids()
            .filter(|id| solver.is_selected(*id) && entries[*id].kind() == Kind::Deb)
        {
            let best = |id: &Id| {
                universe
                    .named(entries[*id].name)
                    .iter()
                    .copied()
                    .find(|own| solver.is_selected(*own))
            };
            for clause in &universe.rules(id).needs {
                let there = || clause.any.iter().filter(|own| solver.is_selected(**own));
                if let Some(needed) = there().next()
                    && best(&id) == Some(id)
                    && there().all(|own| best(own).is_some_and(|best| !clause.any.contains(&best)))
                {
                    let (owner, Entry { name, version, .. }) = (&entries[id], &entries[*needed]);
                    mirror.client.warn(format_args!(
                        "{owner} needs {name} {version}, and apt prefers another version in the subset; install it with {name}={version}"
                    ));
                }
            }
        }
    }

    fn add_sources(&mut self, mirror: &Mirror, catalog: &Catalog<'_>) {
        let sources = catalog
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.is_source());
        let (mut anywhere, mut by_upstream) = (HashMap::new(), HashMap::new());
        for (id, entry) in sources.rev() {
            anywhere.insert(entry.source_key(), id);
            by_upstream.insert((entry.upstream, entry.source_key()), id);
        }
        let mut missing = BTreeSet::new();
        for id in self.ids().collect::<Vec<_>>() {
            let key = (
                catalog.entries[id].upstream,
                catalog.entries[id].source_key(),
            );
            if let Some(source) = by_upstream.get(&key).or(anywhere.get(&key.1)) {
                self.0
                    .entry(*source)
                    .or_insert((Some(id), "its source".to_owned()));
            } else {
                missing.insert(key.1);
            }
        }
        if let Some(first) = missing.first() {
            mirror.client.warn(format_args!(
                "no repository has {} of the source packages, such as {first}",
                missing.len()
            ));
        }
    }
}

fn universes<'a>(mirror: &'a Mirror, catalog: &'a Catalog<'a>) -> Result<Vec<Universe<'a>>, Error> {
    let kinds: BTreeSet<Kind> = mirror
        .repositories
        .iter()
        .map(|repository| repository.kind)
        .collect();
    if kinds.len() > 1 && mirror.requirements.is_some() {
        return Err(Error::Unclear(
            "the repositories are of both types; choose the one that the requirements are for (-t)"
                .to_owned(),
        ));
    }
    Ok(kinds
        .into_iter()
        .flat_map(|kind| {
            mirror
                .arches_of(kind)
                .into_iter()
                .map(move |arch| Universe::new(catalog, kind, arch))
        })
        .collect())
}

fn requests(
    requirements: &Requirements,
    universe: &Universe<'_>,
    all: &[Universe<'_>],
) -> Result<Vec<Request>, Error> {
    let catalog = universe.catalog;
    let named = requirements.packages.iter().filter_map(|request| {
        let (candidates, others) = (
            universe.candidates_for(request),
            universe.named(&request.name),
        );
        let is_for_other_arches = candidates.is_empty()
            && others.is_empty()
            && all
                .iter()
                .any(|other| !other.candidates_for(request).is_empty());
        let versions: Vec<&str> = others
            .iter()
            .filter(|_| candidates.is_empty())
            .map(|id| catalog.entries[*id].version)
            .collect();
        let hint = if versions.is_empty() {
            String::new()
        } else {
            format!(" in such a version; found {}", versions.join(", "))
        };
        (!is_for_other_arches).then(|| Request {
            text: request.to_string(),
            candidates,
            hint,
        })
    });
    let mut requests: Vec<Request> = named.collect();
    let exactly = |id: Id, hint: &str| Request {
        text: catalog.entries[id].to_string(),
        candidates: vec![id],
        hint: hint.to_owned(),
    };
    for whole in &requirements.repositories {
        let upstream = catalog
            .upstreams
            .iter()
            .position(|upstream| upstream.repository.name == whole.name);
        let upstream = upstream.ok_or_else(|| {
            Error::Unclear(format!(
                "the requirements name the repository {:?}, and there is none",
                whole.name
            ))
        })?;
        let is_asked = |entry: &Entry<'_>| {
            entry.upstream == upstream
                && !whole
                    .excludes
                    .iter()
                    .any(|rule| rule.matches(entry.name, entry.group()))
        };
        let asked = universe
            .members()
            .filter(|id| is_asked(&catalog.entries[*id]));
        requests.extend(asked.map(|id| {
            exactly(
                id,
                "\n  its whole repository is requested; `excludes` leaves it out",
            )
        }));
    }
    let is_mandatory = |entry: &Entry<'_>| {
        entry.field("Essential") == Some("yes")
            || matches!(entry.field("Priority"), Some("required" | "important"))
    };
    for id in universe
        .members()
        .filter(|id| requirements.mandatory.is_some() && is_mandatory(&catalog.entries[*id]))
    {
        let own = &catalog.entries[id];
        let is_no_older = |other: &Id| {
            apt_format::compare_versions(catalog.entries[*other].version, own.version).is_ge()
        };
        requests.push(match requirements.mandatory {
            Some(Mandatory::Exact) => exactly(id, ""),
            _ => Request {
                text: own.name.to_owned(),
                candidates: universe
                    .named(own.name)
                    .iter()
                    .copied()
                    .filter(is_no_older)
                    .collect(),
                hint: String::new(),
            },
        });
    }
    Ok(requests)
}

pub(crate) fn unresolved(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<Vec<Unresolved>, Error> {
    let mut open: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let universes = universes(mirror, catalog)?;
    for universe in &universes {
        let mut pending: VecDeque<Id> = universe
            .members()
            .filter(|_| mirror.requirements.is_none())
            .collect();
        for request in mirror
            .requirements
            .iter()
            .map(|own| requests(own, universe, &universes))
            .next()
            .transpose()?
            .unwrap_or_default()
        {
            pending.extend(request.candidates.first());
            if request.candidates.is_empty() {
                open.entry(request.text)
                    .or_default()
                    .insert("the requirements".to_owned());
            }
        }
        let mut seen = vec![false; catalog.entries.len()];
        while let Some(id) = pending.pop_front() {
            let is_new = !std::mem::replace(&mut seen[id], true);
            for clause in universe
                .rules(id)
                .needs
                .iter()
                .filter(|clause| is_new && clause.when.is_empty())
            {
                pending.extend(clause.any.first());
                if clause.any.is_empty() {
                    open.entry(clause.text.clone())
                        .or_default()
                        .insert(catalog.entries[id].name.to_owned());
                }
            }
        }
    }
    Ok(open
        .into_iter()
        .map(|(dependency, names)| Unresolved {
            dependency,
            needed_by: Vec::from_iter(names),
        })
        .collect())
}
