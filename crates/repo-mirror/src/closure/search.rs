//! Solves the requests of one universe, and keeps what the solutions bring.
//!
//! Not every request sees the same packages. A client enables one stream of a module at a time, and
//! debootstrap reads one repository. Each such [`View`] has a solver of its own.

use std::collections::{BTreeMap, HashMap};

use artifact_transfer::Client;
use repo_spec::Kind;

use super::{
    request::{Request, RequestKind},
    restrictions::{Pins, Restrictions},
    rule_cache::RuleCache,
    solver::{Installed, Outcome, Solver},
    universe::Universe,
};
use crate::{
    Error, Obstacle,
    catalog::Id,
    streams::{StreamSet, Streams},
};

/// Which packages a solver may take.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct View<'a> {
    pub(super) enabled: StreamSet<'a>,
    pub(super) only_upstream: Option<usize>,
    /// Whether the versions that the pins lead to are binding too; see [`Search::hold_versions`].
    keeps_holds: bool,
}

/// Why a package was first selected.
#[derive(Clone)]
pub(super) struct Reason {
    /// The package that pulled it in. That one was selected earlier, so a chain has no loop.
    pub(super) parent: Option<Id>,
    pub(super) text: String,
}

/// A selected package.
pub(super) struct Found<'a> {
    pub(super) id: Id,
    pub(super) reason: Reason,
    /// The streams that were enabled when it was selected.
    pub(super) enabled: StreamSet<'a>,
}

/// Whether a request could be met.
#[must_use]
pub(super) enum Verdict {
    Met,
    /// Nothing was selected, for these reasons.
    Unmet(Vec<Obstacle>),
}

impl Verdict {
    pub(super) fn is_met(&self) -> bool {
        matches!(self, Self::Met)
    }
}

pub(super) struct Search<'a> {
    pub(super) universe: &'a Universe<'a>,
    pub(super) rules: &'a RuleCache<'a>,
    streams: &'a Streams,
    client: &'a Client,

    /// The sets of streams that the requirements enable. There is more than one only if they ask
    /// for rival streams of a module.
    stream_sets: Vec<StreamSet<'a>>,
    /// The versions that the requirements rule out by a pin, each with the reason.
    pinned_out: HashMap<Id, String>,
    /// The versions that [`hold_versions`](Self::hold_versions) rules out wherever it can.
    held_out: HashMap<Id, String>,
    solvers: BTreeMap<View<'a>, Solver<'a>>,

    /// By [`Id`], the packages that the subset has or is sure to get.
    is_favoured: Vec<bool>,
    is_selected: Vec<bool>,
    /// The selected packages, each after the one that pulled it in.
    pub(super) found: Vec<Found<'a>>,
}

impl<'a> View<'a> {
    pub(super) fn of_streams(enabled: &StreamSet<'a>) -> Self {
        Self {
            enabled: enabled.clone(),
            ..Self::default()
        }
    }

    pub(super) fn of_repository(upstream: usize) -> Self {
        Self {
            only_upstream: Some(upstream),
            ..Self::default()
        }
    }
}

impl Reason {
    pub(super) fn because_of(parent: Id, text: impl ToString) -> Self {
        Self {
            parent: Some(parent),
            text: text.to_string(),
        }
    }

    pub(super) fn requested(text: &str) -> Self {
        Self {
            parent: None,
            text: format!("requested: {text}"),
        }
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(
        rules: &'a RuleCache<'a>,
        streams: &'a Streams,
        requests: &[Request<'a>],
        client: &'a Client,
    ) -> Result<Self, Error> {
        let universe = rules.universe;
        let package_count = universe.catalog.entries.len();

        let mut pins = Pins::default();
        let mut is_favoured = vec![false; package_count];
        for request in requests {
            for &id in &request.candidates {
                if request.kind == RequestKind::Pin {
                    pins.allow(id, &request.text, universe);
                }
                // Of the providers of a virtual name, only the first is sure to come.
                let best = universe.entry(request.candidates[0]);
                is_favoured[id] |= universe.entry(id).name == best.name;
            }
        }

        let mut search = Self {
            universe,
            rules,
            streams,
            client,
            stream_sets: stream_sets(requests),
            pinned_out: pins.ruled_out(universe),
            held_out: HashMap::new(),
            solvers: BTreeMap::new(),
            is_favoured,
            is_selected: vec![false; package_count],
            found: Vec::new(),
        };
        if universe.kind == Kind::Deb && !search.pinned_out.is_empty() {
            search.hold_versions(requests)?;
        }
        Ok(search)
    }

    /// apt looks only at the best version of each package. If a pinned `libfoo` needs an old
    /// `foo-common`, no other request may bring a newer one, or `libfoo` looks broken to apt. So a
    /// trial finds such versions, and they are held wherever that can be done.
    fn hold_versions(&mut self, requests: &[Request<'a>]) -> Result<(), Error> {
        let mut holds = Pins::default();
        for request in requests {
            if !matches!(request.kind, RequestKind::Named | RequestKind::Pin) {
                continue;
            }
            let Outcome::Solved(solution) = self.solve(&View::default(), &request.candidates)?
            else {
                continue;
            };

            for package in solution {
                let entry = self.universe.entry(package.id);
                let best = self
                    .universe
                    .named(entry.name)
                    .iter()
                    .find(|id| !self.pinned_out.contains_key(id));
                if best.is_some_and(|&best| self.universe.entry(best).version != entry.version) {
                    holds.allow(package.id, &request.text, self.universe);
                }
            }
        }
        self.held_out = holds.ruled_out(self.universe);
        Ok(())
    }

    pub(super) fn is_selected(&self, id: Id) -> bool {
        self.is_selected[id]
    }

    pub(super) fn stream_sets(&self) -> &[StreamSet<'a>] {
        &self.stream_sets
    }

    /// Selects a package for `request`, with all that it needs.
    pub(super) fn satisfy(&mut self, request: &Request<'a>) -> Result<Verdict, Error> {
        match request.kind {
            RequestKind::Named | RequestKind::Pin | RequestKind::OnlyWith(_) => {
                self.satisfy_with_each_stream_set(request)
            }
            // A pin overrides what is asked for in bulk.
            _ if self.is_pinned_out(request) => Ok(Verdict::Met),
            RequestKind::WholeRepository => self.satisfy_member_of_repository(request),
            RequestKind::Upgrade => self.satisfy_with_each_stream_set(request),
            RequestKind::Mandatory { upstream } => {
                let reason = Reason::requested(&request.text);
                let alone = View::of_repository(upstream);
                if self.add(&alone, &request.candidates, &reason)?.is_met() {
                    return Ok(Verdict::Met);
                }
                // A suite of updates cannot stand alone.
                self.add(&View::default(), &request.candidates, &reason)
            }
        }
    }

    fn is_pinned_out(&self, request: &Request<'_>) -> bool {
        request
            .candidates
            .iter()
            .all(|id| self.pinned_out.contains_key(id))
    }

    fn satisfy_with_each_stream_set(&mut self, request: &Request<'a>) -> Result<Verdict, Error> {
        let reason = Reason::requested(&request.text);

        for enabled in self.stream_sets.clone() {
            if let Some(stream) = request.stream
                && enabled.get(stream.module) != Some(&stream.name)
            {
                continue;
            }

            let verdict = self.add(&View::of_streams(&enabled), &request.candidates, &reason)?;
            if verdict.is_met() {
                continue;
            }

            // The package may be meant for clients that leave the requested streams off.
            let may_do_without = request.stream.is_none() && !enabled.is_empty();
            if may_do_without
                && self
                    .add(&View::default(), &request.candidates, &reason)?
                    .is_met()
            {
                continue;
            }
            return Ok(verdict);
        }
        Ok(Verdict::Met)
    }

    fn satisfy_member_of_repository(&mut self, request: &Request<'a>) -> Result<Verdict, Error> {
        let mut view = View::default();
        if let Some(stream) = request.stream {
            view.enabled.insert(stream.module, stream.name);
        }

        let reason = Reason::requested(&request.text);
        let verdict = self.add(&view, &request.candidates, &reason)?;

        // A plain package that a default stream hides is a part of its repository all the same.
        if let Verdict::Unmet(obstacles) = &verdict
            && let [Obstacle::Unavailable { .. }] = obstacles.as_slice()
        {
            self.add_unsolved(request);
            return Ok(Verdict::Met);
        }
        Ok(verdict)
    }

    /// Selects the best candidate of `request` without what it needs.
    pub(super) fn add_unsolved(&mut self, request: &Request<'_>) {
        if let Some(&id) = request.candidates.first() {
            self.select(id, Reason::requested(&request.text), &View::default());
        }
    }

    /// Selects one of `candidates` with all that it needs, if `view` has a way to install it.
    pub(super) fn add(
        &mut self,
        view: &View<'a>,
        candidates: &[Id],
        reason: &Reason,
    ) -> Result<Verdict, Error> {
        let mut view = view.clone();
        view.keeps_holds = !self.held_out.is_empty();

        let mut outcome = self.solve(&view, candidates)?;
        if view.keeps_holds && matches!(outcome, Outcome::Blocked(_)) {
            view.keeps_holds = false;
            outcome = self.solve(&view, candidates)?;
        }

        match outcome {
            Outcome::Solved(solution) => {
                self.select_all(solution, reason, &view);
                Ok(Verdict::Met)
            }
            Outcome::Blocked(obstacles) => Ok(Verdict::Unmet(obstacles)),
        }
    }

    /// Does [`add`](Self::add) for a package that clients can do without.
    pub(super) fn add_if_possible(
        &mut self,
        view: &View<'a>,
        candidates: &[Id],
        reason: &Reason,
    ) -> Result<(), Error> {
        let _verdict = self.add(view, candidates, reason)?;
        Ok(())
    }

    fn select_all(&mut self, solution: Vec<Installed<'a>>, reason: &Reason, view: &View<'a>) {
        for package in solution {
            if self.is_selected[package.id] {
                continue;
            }
            let reason = match package.cause {
                Some(need) => {
                    Reason::because_of(need.owner, format_args!("needed: {}", need.clause.text))
                }
                None => reason.clone(),
            };
            self.select(package.id, reason, view);
        }
    }

    fn select(&mut self, id: Id, reason: Reason, view: &View<'a>) {
        if self.is_selected[id] {
            return;
        }
        self.is_selected[id] = true;
        self.is_favoured[id] = true;
        self.found.push(Found {
            id,
            reason,
            enabled: view.enabled.clone(),
        });
    }

    /// Looks for a solution without selecting it.
    pub(super) fn solve(
        &mut self,
        view: &View<'a>,
        candidates: &[Id],
    ) -> Result<Outcome<'a>, Error> {
        let solver = self.solvers.entry(view.clone()).or_insert_with(|| {
            let mut reasons = self.streams.hidden(self.universe.catalog, &view.enabled);
            reasons.extend(self.pinned_out.clone());
            if view.keeps_holds {
                reasons.extend(self.held_out.clone());
            }

            let restrictions = Restrictions {
                reasons,
                only_upstream: view.only_upstream,
            };
            Solver::new(self.rules, restrictions, self.client)
        });
        solver.solve(candidates, &self.is_favoured)
    }
}

/// The first set has the first stream of each module that is asked for. Each rival stream gives one
/// more set, in which it takes that one's place.
fn stream_sets<'a>(requests: &[Request<'a>]) -> Vec<StreamSet<'a>> {
    let mut first = StreamSet::new();
    let mut rivals = Vec::new();
    for request in requests {
        let Some(stream) = request.stream_to_enable() else {
            continue;
        };

        let first_of_module = *first.entry(stream.module).or_insert(stream.name);
        if first_of_module != stream.name && !rivals.contains(&stream) {
            rivals.push(stream);
        }
    }

    let mut sets = vec![first.clone()];
    for rival in rivals {
        let mut set = first.clone();
        set.insert(rival.module, rival.name);
        sets.push(set);
    }
    sets
}
