//! The packages that a job works on, each with the reason why it is there.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use repo_spec::{Kind, Requirements};

use super::{
    requests::requests,
    rule_cache::RuleCache,
    rules::Clause,
    solver::{Installed, Outcome, Solver},
    universe::Universe,
};
use crate::{
    Error, Step, UnmetRequest, arch,
    catalog::{Catalog, Id},
    mirror::Mirror,
};

#[derive(Default)]
pub(crate) struct Selection(BTreeMap<Id, Reason>);

/// The closure of those requests that can be met, and the other requests.
struct Closure {
    selection: Selection,
    unmet: Vec<UnmetRequest>,
}

/// Why a package was first selected.
#[derive(Clone)]
struct Reason {
    /// The package that pulled it in. That one was selected earlier, so a chain has no loop.
    parent: Option<Id>,
    text: String,
}

impl Selection {
    /// Selects the closure of the mirror's requirements, or everything if it has none.
    pub(crate) fn new(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<Self, Error> {
        check_rpm_arches(mirror, catalog)?;
        let Some(requirements) = &mirror.requirements else {
            return Ok(Self::everything(mirror, catalog));
        };

        let Closure {
            mut selection,
            unmet,
        } = Self::closure(requirements, mirror, catalog)?;
        if !unmet.is_empty() {
            let explanations: Vec<String> = unmet.iter().map(ToString::to_string).collect();
            return Err(Error::Unsatisfiable(explanations.join("\n")));
        }

        if mirror.sources {
            selection.add_sources(mirror, catalog);
        }
        Ok(selection)
    }

    /// The requests that would make [`new`](Self::new) fail.
    pub(crate) fn unmet_requests(
        mirror: &Mirror,
        catalog: &Catalog<'_>,
    ) -> Result<Vec<UnmetRequest>, Error> {
        check_rpm_arches(mirror, catalog)?;
        match &mirror.requirements {
            Some(requirements) => Ok(Self::closure(requirements, mirror, catalog)?.unmet),
            None => Ok(Vec::new()),
        }
    }

    /// The selected packages, in the order of the catalog.
    pub(crate) fn ids(&self) -> impl Iterator<Item = Id> {
        self.0.keys().copied()
    }

    /// The chain from a request to the package `name`, if that is selected.
    pub(crate) fn chain_to(&self, catalog: &Catalog<'_>, name: &str) -> Option<Vec<Step>> {
        // A source package often has the name of one of its binaries, and the binary is meant.
        let same_name = self.ids().filter(|&id| catalog.entries[id].name == name);
        let target = same_name.min_by_key(|&id| catalog.entries[id].is_source())?;

        let mut chain = Vec::new();
        let mut next = Some(target);
        while let Some(id) = next {
            let reason = &self.0[&id];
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
        let deb_arches = mirror.arches_of(Kind::Deb);
        let rpm_arches = mirror.arches_of(Kind::Rpm);

        let mut wanted = Vec::new();
        for (id, entry) in catalog.entries.iter().enumerate() {
            let machines = match entry.kind() {
                Kind::Deb => &deb_arches,
                Kind::Rpm => &rpm_arches,
            };
            let is_wanted = if entry.is_source() {
                mirror.sources
            } else {
                machines
                    .iter()
                    .any(|machine| arch::is_installable(machine, entry.arch))
            };
            if is_wanted {
                wanted.push(id);
            }
        }

        let reason = Reason {
            parent: None,
            text: "the whole repository".to_owned(),
        };
        Self(wanted.into_iter().map(|id| (id, reason.clone())).collect())
    }

    fn closure(
        requirements: &Requirements,
        mirror: &Mirror,
        catalog: &Catalog<'_>,
    ) -> Result<Closure, Error> {
        let universes = Universe::all(mirror, catalog)?;
        let mut selection = Self::default();
        let mut unmet = Vec::new();

        for universe in &universes {
            let rules = RuleCache::new(universe);
            let mut solver = Solver::new(&rules, &mirror.client);

            // Every request is tried, so that one run reports all that cannot be met.
            for request in requests(requirements, universe, &universes)? {
                match solver.solve(&request.candidates)? {
                    Outcome::Solved(solution) => {
                        selection.add(solution, None, &format!("requested: {}", request.text));
                    }
                    Outcome::Blocked(obstacles) => unmet.push(request.unmet(universe, obstacles)),
                }
            }

            selection.add_optional(&mut solver, &rules, mirror.recommends)?;
            selection.warn_of_hidden_versions(mirror, &solver, &rules);
        }

        Ok(Closure { selection, unmet })
    }

    /// Adds a solution. `parent` and `text` are the reason for the package that it was made for.
    fn add(&mut self, solution: &[Installed<'_>], parent: Option<Id>, text: &str) {
        for package in solution {
            self.0
                .entry(package.id)
                .or_insert_with(|| match package.cause {
                    Some(need) => Reason {
                        parent: Some(need.owner),
                        text: format!("needed: {}", need.clause.text),
                    },
                    None => Reason {
                        parent,
                        text: text.to_owned(),
                    },
                });
        }
    }

    /// The part of the selection that is for the arch of `solver`.
    fn solved_by(&self, solver: &Solver<'_>) -> Vec<Id> {
        self.ids().filter(|&id| solver.is_selected(id)).collect()
    }

    /// Adds recommendations, and what a package needs only beside one that another request has
    /// brought: a client may install both. Each addition can call for more, so this repeats until
    /// nothing changes.
    fn add_optional(
        &mut self,
        solver: &mut Solver<'_>,
        rules: &RuleCache<'_>,
        recommends: bool,
    ) -> Result<(), Error> {
        loop {
            let selected = self.solved_by(solver);
            for &id in &selected {
                for clause in &rules.of(id).needs {
                    if clause.is_conditional() {
                        self.add_if_possible(solver, id, clause, "needed")?;
                    }
                }
                if recommends {
                    for clause in &rules.of(id).recommends {
                        self.add_if_possible(solver, id, clause, "recommended")?;
                    }
                }
            }

            if self.solved_by(solver).len() == selected.len() {
                return Ok(());
            }
        }
    }

    fn add_if_possible(
        &mut self,
        solver: &mut Solver<'_>,
        owner: Id,
        clause: &Clause,
        verb: &str,
    ) -> Result<(), Error> {
        if !clause.is_unmet(|id| solver.is_selected(id)) {
            return Ok(());
        }

        // If it cannot be had, a client of the whole repository does without it too.
        if let Outcome::Solved(solution) = solver.solve(&clause.any)? {
            self.add(solution, Some(owner), &format!("{verb}: {}", clause.text));
        }
        Ok(())
    }

    /// apt-get considers only the best version of each package unless it is told another. So a
    /// dependency that only a worse version meets looks broken to it.
    fn warn_of_hidden_versions(&self, mirror: &Mirror, solver: &Solver<'_>, rules: &RuleCache<'_>) {
        let universe = rules.universe;
        let version_apt_takes = |id: Id| {
            let versions = universe.named(universe.entry(id).name);
            versions
                .iter()
                .copied()
                .find(|&version| solver.is_selected(version))
        };

        for id in self.solved_by(solver) {
            let owner = universe.entry(id);
            match owner.kind() {
                Kind::Deb => {}
                // dnf considers every version.
                Kind::Rpm => continue,
            }
            if version_apt_takes(id) != Some(id) {
                continue;
            }

            for clause in &rules.of(id).needs {
                let mut available = clause
                    .any
                    .iter()
                    .copied()
                    .filter(|&id| solver.is_selected(id));
                let Some(needed) = available.clone().next() else {
                    continue;
                };
                let apt_finds_one = available
                    .any(|id| version_apt_takes(id).is_some_and(|best| clause.any.contains(&best)));
                if apt_finds_one {
                    continue;
                }

                let needed = universe.entry(needed);
                mirror.client.warn(format_args!(
                    "{owner} needs {needed}, and apt prefers another version in the subset; \
                     install it with {}={}",
                    needed.name, needed.version
                ));
            }
        }
    }

    /// Adds the source of each selected package: from its own repository, or else from the
    /// strongest.
    fn add_sources(&mut self, mirror: &Mirror, catalog: &Catalog<'_>) {
        let mut sources: HashMap<String, Vec<Id>> = HashMap::new();
        for (id, entry) in catalog.entries.iter().enumerate() {
            if entry.is_source() {
                sources.entry(entry.source_key()).or_default().push(id);
            }
        }

        let binaries: Vec<Id> = self.ids().collect();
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
            self.0.entry(source).or_insert_with(|| Reason {
                parent: Some(id),
                text: "its source".to_owned(),
            });
        }

        if let Some(example) = missing.first() {
            mirror.client.warn(format_args!(
                "no repository has {} of the source packages, such as {example}",
                missing.len()
            ));
        }
    }
}

/// Repodata states no arches, so a mistyped one would select only `noarch`, and have the rest
/// pruned.
fn check_rpm_arches(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<(), Error> {
    let mut unseen = mirror.arches_of(Kind::Rpm);
    unseen.retain(|name| !arch::is_well_known(name));

    let mut has_rpms = false;
    for entry in &catalog.entries {
        match entry.kind() {
            Kind::Deb => {}
            Kind::Rpm => {
                has_rpms = true;
                unseen.remove(entry.arch);
            }
        }
    }

    match unseen.first() {
        Some(name) if has_rpms => Err(Error::Unclear(format!(
            "no RPM package has the arch {name}; expected one such as x86_64"
        ))),
        _ => Ok(()),
    }
}
