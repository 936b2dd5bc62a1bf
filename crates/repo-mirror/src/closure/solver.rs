//! Finds a set of packages that can be installed together and has one requested package.
//!
//! # How it works
//!
//! An *attempt* installs greedily, as apt and dnf would. It installs the best candidate of the
//! request, then the best candidate of each dependency that is not yet met, and so on. It never
//! takes a choice back. Most requests are solved by the first attempt.
//!
//! An attempt fails at a dependency whose candidates are all *blocked*. The solver then learns a
//! *dead end*: the installed packages that led there, which can never all be installed together.
//! They are the package that has the dependency, and those that block its candidates. The next
//! attempt starts from nothing, and a package that would complete a known dead end is blocked too.
//!
//! Say that `x` needs `a | b`, and `a` needs a package that nobody has. The first attempt installs
//! `x` and `a`, and learns the dead end `{a}`. The second finds `a` blocked and takes `b`. Without
//! `b` it would learn `{x}`, and the third attempt would find the request itself blocked.
//!
//! Each failed attempt learns a new set, so the search ends, and it fails only if there is no
//! solution. (SAT solvers call this clause learning with restarts.) A dead end holds for every
//! later request too, and it remembers what blocked it, which gives the chain that explains a
//! failure.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use artifact_transfer::Client;

use super::{
    preference::Situation, restrictions::Restrictions, rule_cache::RuleCache, rules::Clause,
    universe::Universe,
};
use crate::{Error, Obstacle, catalog::Id, explanation::MAX_OBSTACLES};

/// A step is one look at a candidate or at a dead end. Counting attempts would not bound the time,
/// as each costs more than the one before.
const MAX_STEPS: usize = 50_000_000;

/// One dependency of one package.
#[derive(Clone, Copy)]
pub(super) struct Need<'a> {
    pub(super) owner: Id,
    pub(super) clause: &'a Clause,
}

/// One package of a solution.
#[derive(Clone, Copy)]
pub(super) struct Installed<'a> {
    pub(super) id: Id,
    /// What it is installed for, unless it is the requested package.
    pub(super) cause: Option<Need<'a>>,
}

/// How the search for one request ended.
pub(super) enum Outcome<'a> {
    /// One of the candidates, with all that it needs.
    Solved(Vec<Installed<'a>>),
    /// Why no candidate can be installed. It is empty if there is no candidate.
    Blocked(Vec<Obstacle>),
}

pub(super) struct Solver<'a> {
    client: &'a Client,
    rules: &'a RuleCache<'a>,
    universe: &'a Universe<'a>,
    restrictions: Restrictions,

    dead_ends: Vec<DeadEnd<'a>>,
    /// For each package, the positions of the dead ends that it is a member of.
    dead_ends_with: HashMap<Id, Vec<usize>>,

    attempt: Attempt<'a>,
    /// The steps taken for the current request.
    steps: usize,
}

/// What the current attempt has installed. Its memory is reused by the next.
struct Attempt<'a> {
    in_order: Vec<Installed<'a>>,
    ids: Vec<Id>,
    is_installed: Vec<bool>,
    /// Each package that an installed one conflicts with, and the first that does.
    banned_by: HashMap<Id, Id>,
}

/// `members` cannot all be installed, because every candidate of `need` is then blocked.
struct DeadEnd<'a> {
    members: BTreeSet<Id>,
    need: Need<'a>,
    blocks: Vec<Block>,
}

/// Why `candidate` cannot be added to the current attempt.
#[derive(Clone, Copy)]
enum Block {
    Restricted { candidate: Id },
    Conflict { candidate: Id, with: Id },
    DeadEnd { candidate: Id, index: usize },
}

/// The dependencies of an attempt that have still to be looked at.
#[derive(Default)]
struct Agenda<'a> {
    /// Those that only one package, in some version, can meet.
    forced: VecDeque<Need<'a>>,
    choices: VecDeque<Need<'a>>,
    /// These stay to the end, since any later package can make their condition true.
    conditional: Vec<Need<'a>>,
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        rules: &'a RuleCache<'a>,
        restrictions: Restrictions,
        client: &'a Client,
    ) -> Self {
        let package_count = rules.universe.catalog.entries.len();
        Self {
            client,
            rules,
            universe: rules.universe,
            restrictions,
            dead_ends: Vec::new(),
            dead_ends_with: HashMap::new(),
            attempt: Attempt {
                in_order: Vec::new(),
                ids: Vec::new(),
                is_installed: vec![false; package_count],
                banned_by: HashMap::new(),
            },
            steps: 0,
        }
    }

    /// Looks for a way to install one of `candidates`. It fails only if the client is cancelled.
    pub(super) fn solve(
        &mut self,
        candidates: &[Id],
        is_favoured: &[bool],
    ) -> Result<Outcome<'a>, Error> {
        self.steps = 0;
        while self.steps < MAX_STEPS {
            self.client.check_cancelled()?;
            self.attempt.clear();
            let requested = match self.choose(candidates, is_favoured) {
                Ok(id) => id,
                Err(blocks) => return Ok(Outcome::Blocked(self.explain(&blocks))),
            };

            if let Err(dead_end) = self.install_with_dependencies(requested, is_favoured) {
                self.learn(dead_end);
                continue;
            }

            return Ok(Outcome::Solved(self.attempt.in_order.clone()));
        }

        Ok(Outcome::Blocked(vec![Obstacle::StepLimit {
            steps: MAX_STEPS,
        }]))
    }

    fn install_with_dependencies(
        &mut self,
        requested: Id,
        is_favoured: &[bool],
    ) -> Result<(), DeadEnd<'a>> {
        let mut agenda = Agenda::default();
        self.install(requested, None, &mut agenda);

        while let Some(need) = agenda.next_unmet(&self.attempt.is_installed) {
            match self.choose(&need.clause.any, is_favoured) {
                Ok(id) => self.install(id, Some(need), &mut agenda),
                Err(blocks) => return Err(self.dead_end(need, blocks)),
            }
        }
        Ok(())
    }

    fn install(&mut self, id: Id, cause: Option<Need<'a>>, agenda: &mut Agenda<'a>) {
        self.attempt.is_installed[id] = true;
        self.attempt.ids.push(id);
        self.attempt.in_order.push(Installed { id, cause });

        let rules = self.rules.of(id);
        for &other in &rules.conflicts {
            self.attempt.banned_by.entry(other).or_insert(id);
        }
        for clause in &rules.needs {
            agenda.add(Need { owner: id, clause }, self.universe);
        }
    }

    /// Picks the best candidate that is not blocked, or gives the block of each.
    fn choose(&mut self, candidates: &[Id], is_favoured: &[bool]) -> Result<Id, Vec<Block>> {
        let mut viable = Vec::new();
        let mut blocks = Vec::new();

        for &candidate in candidates {
            // A real repository has dozens of versions of a package, and only the best that is not
            // blocked can win. This spares translating the rules of the others.
            let name = self.universe.entry(candidate).name;
            if let Some(&last) = viable.last()
                && self.universe.entry(last).name == name
            {
                continue;
            }
            match self.find_block(candidate) {
                Some(block) => blocks.push(block),
                None => viable.push(candidate),
            }
        }

        let situation = Situation {
            rules: self.rules,
            is_favoured,
            is_installed: &self.attempt.is_installed,
            installed: &self.attempt.ids,
        };
        situation.choose(viable).ok_or(blocks)
    }

    fn find_block(&mut self, candidate: Id) -> Option<Block> {
        let is_installed = &self.attempt.is_installed;
        self.steps += 1;

        if self.restrictions.reason(candidate, self.universe).is_some() {
            return Some(Block::Restricted { candidate });
        }

        if let Some(indexes) = self.dead_ends_with.get(&candidate) {
            self.steps += indexes.len();
            for &index in indexes {
                let mut members = self.dead_ends[index].members.iter();
                if members.all(|&id| id == candidate || is_installed[id]) {
                    return Some(Block::DeadEnd { candidate, index });
                }
            }
        }

        // Only one of two packages has to declare their conflict, so look from both sides.
        if let Some(&with) = self.attempt.banned_by.get(&candidate) {
            return Some(Block::Conflict { candidate, with });
        }
        let conflicts = &self.rules.of(candidate).conflicts;
        let with = conflicts.iter().copied().find(|&id| is_installed[id])?;
        Some(Block::Conflict { candidate, with })
    }

    /// Collects the installed packages that together make `need` impossible.
    fn dead_end(&self, need: Need<'a>, blocks: Vec<Block>) -> DeadEnd<'a> {
        let mut members = BTreeSet::from([need.owner]);

        // A conditional dependency applies only because of what else is installed.
        for set in &need.clause.when {
            let trigger = set.iter().find(|&&id| self.attempt.is_installed[id]);
            members.extend(trigger);
        }

        for block in &blocks {
            match *block {
                Block::Restricted { .. } => {}
                Block::Conflict { with, .. } => {
                    members.insert(with);
                }
                Block::DeadEnd { candidate, index } => {
                    let others = self.dead_ends[index].members.iter();
                    members.extend(others.filter(|&&id| id != candidate));
                }
            }
        }

        DeadEnd {
            members,
            need,
            blocks,
        }
    }

    fn learn(&mut self, dead_end: DeadEnd<'a>) {
        let index = self.dead_ends.len();
        for &id in &dead_end.members {
            self.dead_ends_with.entry(id).or_default().push(index);
        }
        self.dead_ends.push(dead_end);
    }

    /// Follows the blocks of a request depth first, one level deeper for each dependency.
    fn explain(&self, blocks: &[Block]) -> Vec<Obstacle> {
        let catalog = self.universe.catalog;
        let mut obstacles = Vec::new();
        let mut explained = HashSet::new();
        let mut stack: Vec<_> = blocks.iter().rev().map(|&block| (block, 1)).collect();

        while obstacles.len() < MAX_OBSTACLES
            && let Some((block, depth)) = stack.pop()
        {
            match block {
                Block::Restricted { candidate } => {
                    let reason = self.restrictions.reason(candidate, self.universe);
                    obstacles.push(Obstacle::Unavailable {
                        depth,
                        package: catalog.summary(candidate),
                        reason: reason.unwrap_or_default().to_owned(),
                    });
                }
                Block::Conflict { candidate, with } => obstacles.push(Obstacle::Conflict {
                    depth,
                    package: catalog.summary(candidate),
                    with: catalog.summary(with),
                }),
                Block::DeadEnd { index, .. } => {
                    if !explained.insert(index) {
                        continue;
                    }

                    let DeadEnd { need, blocks, .. } = &self.dead_ends[index];
                    obstacles.push(Obstacle::Dependency {
                        depth,
                        package: catalog.summary(need.owner),
                        dependency: need.clause.text.clone(),
                        is_missing: blocks.is_empty() && !need.clause.is_conditional(),
                    });
                    for &block in blocks.iter().rev() {
                        stack.push((block, depth + 1));
                    }
                }
            }
        }
        obstacles
    }
}

impl Attempt<'_> {
    /// This takes time for the installed packages only, and not for the whole catalog.
    fn clear(&mut self) {
        for id in self.ids.drain(..) {
            self.is_installed[id] = false;
        }
        self.in_order.clear();
        self.banned_by.clear();
    }
}

impl<'a> Agenda<'a> {
    fn add(&mut self, need: Need<'a>, universe: &Universe<'_>) {
        if need.clause.is_conditional() {
            self.conditional.push(need);
            return;
        }

        let mut neighbours = need.clause.any.windows(2);
        if neighbours.all(|pair| universe.entry(pair[0]).name == universe.entry(pair[1]).name) {
            self.forced.push_back(need);
        } else {
            self.choices.push_back(need);
        }
    }

    /// Forced dependencies come before choices, so that a choice can take what is needed anyway.
    fn next_unmet(&mut self, is_installed: &[bool]) -> Option<Need<'a>> {
        let is_unmet = |need: &Need<'_>| need.clause.is_unmet(|id| is_installed[id]);

        for queue in [&mut self.forced, &mut self.choices] {
            while let Some(need) = queue.pop_front() {
                if is_unmet(&need) {
                    return Some(need);
                }
            }
        }
        self.conditional.iter().copied().find(is_unmet)
    }
}
