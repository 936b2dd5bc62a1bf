//! Finds a set of packages that can be installed together and has one requested package.
//!
//! It installs greedily, as apt and dnf would. At a dead end it learns a set of packages that can never be installed
//! together, and starts again. Each start learns a new set, so it ends, and it fails only if there is no solution. What
//! it learns holds for every later request too.

use std::{
    cell::Cell,
    collections::{BTreeSet, HashMap, HashSet, VecDeque},
};

use super::universe::{Clause, Universe};
use crate::catalog::Id;

/// A step is one look at a candidate or at a dead end. Starts would be no measure, as each costs more than the last.
const MOST_STEPS: usize = 50_000_000;
const LONGEST_EXPLANATION: usize = 20;

/// A package, and unless it is the requested one, the package and the dependency that it is installed for.
pub(super) type Installed<'a> = (Id, Option<(Id, &'a str)>);

pub(super) struct Solver<'a> {
    universe: &'a Universe<'a>,
    /// What earlier requests have brought, which spares a second choice for the same need.
    selected: Vec<bool>,
    dead_ends: Vec<DeadEnd<'a>>,
    dead_ends_with: HashMap<Id, Vec<usize>>,
    installed: Vec<bool>,
    order: Vec<Installed<'a>>,
    /// The packages that an installed one conflicts with.
    banned_by: HashMap<Id, Id>,
    steps: Cell<usize>,
}

/// `members` cannot all be installed: `owner` needs `clause`, and each candidate is blocked.
struct DeadEnd<'a> {
    members: BTreeSet<Id>,
    owner: Id,
    clause: &'a Clause,
    blocks: Vec<Block>,
}

#[derive(Clone, Copy)]
enum Block {
    Conflict { candidate: Id, with: Id },
    DeadEnd { candidate: Id, index: usize },
}

impl<'a> Solver<'a> {
    pub(super) fn new(universe: &'a Universe<'a>) -> Self {
        let none = vec![false; universe.catalog.entries.len()];
        let (dead_ends, dead_ends_with, order, banned_by, steps) = Default::default();
        Self {
            universe,
            selected: none.clone(),
            installed: none,
            dead_ends,
            dead_ends_with,
            order,
            banned_by,
            steps,
        }
    }

    pub(super) fn is_selected(&self, id: Id) -> bool {
        self.selected[id]
    }

    /// Fails with the chain that explains why none of `candidates` can be installed.
    pub(super) fn solve(&mut self, candidates: &[Id]) -> Result<Vec<Installed<'a>>, String> {
        self.steps.set(0);
        while self.steps.get() < MOST_STEPS {
            self.order
                .drain(..)
                .for_each(|(id, _)| self.installed[id] = false);
            self.banned_by.clear();
            let root = self
                .choose(candidates)
                .map_err(|blocks| self.explain(&blocks))?;
            let Err(dead_end) = self.install_all(root) else {
                self.order
                    .iter()
                    .for_each(|(id, _)| self.selected[*id] = true);
                return Ok(self.order.clone());
            };
            dead_end.members.iter().for_each(|id| {
                self.dead_ends_with
                    .entry(*id)
                    .or_default()
                    .push(self.dead_ends.len())
            });
            self.dead_ends.push(dead_end);
        }
        Err(format!(
            "  no solution was found within the limit of {MOST_STEPS} steps"
        ))
    }

    /// Dependencies on one package come before choices, so that a choice can take what is needed anyway.
    fn install_all(&mut self, root: Id) -> Result<(), DeadEnd<'a>> {
        let (universe, mut next) = (self.universe, (root, None));
        let name = |id: &Id| universe.catalog.entries[*id].name;
        let (mut firm, mut choices, mut conditional) =
            (VecDeque::new(), VecDeque::new(), Vec::new());
        loop {
            let (id, rules) = (next.0, universe.rules(next.0));
            self.installed[id] = true;
            self.order.push(next);
            rules
                .conflicts
                .iter()
                .for_each(|other| _ = self.banned_by.entry(*other).or_insert(id));
            for clause in &rules.needs {
                if !clause.when.is_empty() {
                    conditional.push((id, clause));
                } else if clause
                    .any
                    .windows(2)
                    .all(|pair| name(&pair[0]) == name(&pair[1]))
                {
                    firm.push_back((id, clause));
                } else {
                    choices.push_back((id, clause));
                }
            }
            let mut waiting =
                std::iter::from_fn(|| firm.pop_front().or_else(|| choices.pop_front()))
                    .chain(conditional.iter().copied());
            let Some((owner, clause)) =
                waiting.find(|(_, clause)| clause.is_open(|id| self.installed[id]))
            else {
                return Ok(());
            };
            let chosen = self
                .choose(&clause.any)
                .map_err(|blocks| self.dead_end(owner, clause, blocks))?;
            next = (chosen, Some((owner, clause.text.as_str())));
        }
    }

    /// The best candidate that is free, unless the best free version of another is selected already.
    fn choose(&self, candidates: &[Id]) -> Result<Id, Vec<Block>> {
        let (mut best, mut blocks, mut names) = (None, Vec::new(), HashSet::new());
        for candidate in candidates.iter().copied() {
            if let Some(block) = self.block(candidate) {
                blocks.push(block);
            } else if names.insert(self.universe.catalog.entries[candidate].name)
                && self.selected[candidate]
            {
                return Ok(candidate);
            } else {
                best = best.or(Some(candidate));
            }
        }
        best.ok_or(blocks)
    }

    fn block(&self, candidate: Id) -> Option<Block> {
        let would_complete = |index: &&usize| {
            self.dead_ends[**index]
                .members
                .iter()
                .all(|id| *id == candidate || self.installed[*id])
        };
        let known = self
            .dead_ends_with
            .get(&candidate)
            .map_or(&[][..], Vec::as_slice);
        self.steps.update(|steps| steps + 1 + known.len());
        if let Some(index) = known.iter().find(would_complete) {
            return Some(Block::DeadEnd {
                candidate,
                index: *index,
            });
        }
        let own = || {
            self.universe
                .rules(candidate)
                .conflicts
                .iter()
                .find(|other| self.installed[**other])
        };
        self.banned_by
            .get(&candidate)
            .or_else(own)
            .map(|with| Block::Conflict {
                candidate,
                with: *with,
            })
    }

    fn dead_end(&self, owner: Id, clause: &'a Clause, blocks: Vec<Block>) -> DeadEnd<'a> {
        let triggers = clause
            .when
            .iter()
            .filter_map(|set| set.iter().copied().find(|id| self.installed[*id]));
        let mut members: BTreeSet<Id> = triggers.chain([owner]).collect();
        for block in &blocks {
            match *block {
                Block::Conflict { with, .. } => members.extend([with]),
                Block::DeadEnd { candidate, index } => members.extend(
                    self.dead_ends[index]
                        .members
                        .iter()
                        .filter(|id| **id != candidate),
                ),
            }
        }
        DeadEnd {
            members,
            owner,
            clause,
            blocks,
        }
    }

    fn explain(&self, blocks: &[Block]) -> String {
        if blocks.is_empty() {
            return "  no repository has it".to_owned();
        }
        let (entries, mut lines, mut seen) =
            (&self.universe.catalog.entries, Vec::new(), HashSet::new());
        let mut pending: Vec<(Block, usize)> =
            blocks.iter().rev().map(|block| (*block, 1)).collect();
        while let Some((block, depth)) = pending.pop().filter(|_| lines.len() < LONGEST_EXPLANATION)
        {
            let indent = "  ".repeat(depth);
            match block {
                Block::Conflict { candidate, with } => lines.push(format!(
                    "{indent}{} conflicts with {}",
                    entries[candidate], entries[with]
                )),
                Block::DeadEnd { index, .. } if seen.insert(index) => {
                    let DeadEnd {
                        owner,
                        clause,
                        blocks,
                        ..
                    } = &self.dead_ends[index];
                    let end = if blocks.is_empty() && clause.when.is_empty() {
                        ", which no repository has"
                    } else {
                        ""
                    };
                    lines.push(format!(
                        "{indent}{} needs {}{end}",
                        entries[*owner], clause.text
                    ));
                    pending.extend(blocks.iter().rev().map(|block| (*block, depth + 1)));
                }
                Block::DeadEnd { .. } => {}
            }
        }
        lines.dedup();
        lines.join("\n")
    }
}
