use rpm_md::{Comparison, Dependency, Package, RichDependency};

use super::universe::{Clause, Provided, Rules, Universe};
use crate::catalog::Id;

/// Multiplying out can grow without bound, which no real dependency does.
const MOST_CLAUSES: usize = 1000;

pub(super) fn of(universe: &Universe<'_>, package: &Package) -> Rules {
    let written = |dependency: &Dependency, must_hold| {
        let clauses = match dependency
            .name
            .starts_with('(')
            .then(|| RichDependency::parse(&dependency.name))
            .flatten()
        {
            Some(rich) => clauses(universe, &rich, must_hold),
            None => clauses(
                universe,
                &RichDependency::Plain(dependency.clone()),
                must_hold,
            ),
        };
        let text = if must_hold {
            dependency.to_string()
        } else {
            format!("the absence of {dependency}")
        };
        clauses.into_iter().map(move |clause| Clause {
            text: text.clone(),
            ..clause
        })
    };
    let (rich, plain): (Vec<_>, Vec<_>) = package
        .conflicts
        .iter()
        .partition(|conflict| conflict.name.starts_with('('));
    // rpm itself provides its features.
    let required = package
        .requires
        .iter()
        .filter(|needed| !needed.name.starts_with("rpmlib("));
    let replaced = package.obsoletes.iter().flat_map(|old| {
        let own_version = |id: Id| Dependency {
            name: "".into(),
            range: Some((
                Comparison::Equal,
                universe.catalog.entries[id].version.into(),
            )),
        };
        universe
            .named(&old.name)
            .iter()
            .copied()
            .filter(move |id| old.overlaps(&own_version(*id)))
    });
    Rules {
        needs: required
            .flat_map(|needed| written(needed, true))
            .chain(
                rich.into_iter()
                    .flat_map(|conflict| written(conflict, false)),
            )
            .collect(),
        wishes: package
            .recommends
            .iter()
            .flat_map(|wish| written(wish, true))
            .collect(),
        conflicts: plain
            .into_iter()
            .flat_map(|conflict| providing(universe, conflict))
            .chain(replaced)
            .collect(),
    }
}

fn providing(universe: &Universe<'_>, wanted: &Dependency) -> Vec<Id> {
    universe.providing(
        &wanted.name,
        |provided| !matches!(provided, Provided::Range(range) if !range.overlaps(wanted)),
    )
}

/// The packages that satisfy `dependency` each on its own.
fn single(universe: &Universe<'_>, dependency: &RichDependency) -> Vec<Id> {
    let (pair, keep_shared) = match dependency {
        RichDependency::Plain(plain) => return providing(universe, plain),
        RichDependency::Or(pair) => {
            return pair
                .iter()
                .flat_map(|side| single(universe, side))
                .collect();
        }
        RichDependency::With(pair) | RichDependency::And(pair) => (pair, true),
        RichDependency::Without(pair) => (pair, false),
        RichDependency::If(..) | RichDependency::Unless(..) => return Vec::new(),
    };
    let second = single(universe, &pair[1]);
    single(universe, &pair[0])
        .into_iter()
        .filter(|id| second.contains(id) == keep_shared)
        .collect()
}

/// Clauses that all hold just when `dependency` does, or with `must_hold` false when it does not.
fn clauses(universe: &Universe<'_>, dependency: &RichDependency, must_hold: bool) -> Vec<Clause> {
    let of = |part: &RichDependency| clauses(universe, part, must_hold);
    let both = |first: Vec<Clause>, second: Vec<Clause>| [first, second].concat();
    match dependency {
        RichDependency::And(pair) if must_hold => both(of(&pair[0]), of(&pair[1])),
        RichDependency::Or(pair) if !must_hold => both(of(&pair[0]), of(&pair[1])),
        RichDependency::And(pair) | RichDependency::Or(pair) => {
            either(&of(&pair[0]), &of(&pair[1]))
        }
        RichDependency::If(pair, other) | RichDependency::Unless(pair, other) => {
            let is_if = matches!(dependency, RichDependency::If(..));
            // Without an else, `if` is true where its condition fails, and `unless` is false where its condition holds.
            let otherwise = other.as_deref().map_or_else(
                || {
                    if is_if == must_hold {
                        Vec::new()
                    } else {
                        vec![Clause::default()]
                    }
                },
                of,
            );
            let condition = |holds: bool| clauses(universe, &pair[1], holds == is_if);
            both(
                either(&of(&pair[0]), &condition(false)),
                either(&otherwise, &condition(true)),
            )
        }
        _ if must_hold => vec![Clause {
            any: single(universe, dependency),
            ..Clause::default()
        }],
        _ => vec![Clause {
            when: vec![single(universe, dependency)],
            ..Clause::default()
        }],
    }
}

fn either(first: &[Clause], second: &[Clause]) -> Vec<Clause> {
    if first.len() * second.len() > MOST_CLAUSES {
        return vec![Clause::default()];
    }
    let join = |ours: &Clause, theirs: &Clause| Clause {
        text: String::new(),
        when: [&ours.when[..], &theirs.when].concat(),
        any: [&ours.any[..], &theirs.any].concat(),
    };
    first
        .iter()
        .flat_map(|ours| second.iter().map(|theirs| join(ours, theirs)))
        .collect()
}
