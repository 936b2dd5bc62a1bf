//! Translates the dependencies of an RPM into rules.
//!
//! A rich dependency is a boolean formula, and a list of clauses is a formula in conjunctive normal
//! form. So `and` joins two lists, `or` multiplies them out, and a conflict is the negated formula.

use rpm_md::{Dependency, Package, RichDependency};

use super::{
    rules::{Clause, Rules},
    universe::{Provided, Universe},
};
use crate::catalog::Id;

/// Multiplying out can grow without bound, which no real dependency does.
const MAX_CLAUSES: usize = 1000;

pub(super) fn translate(universe: &Universe<'_>, package: &Package) -> Rules {
    let mut rules = Rules::default();

    for required in &package.requires {
        // rpm itself provides its features.
        if !required.name.starts_with("rpmlib(") {
            rules.needs.extend(named_clauses(universe, required, true));
        }
    }
    for recommended in &package.recommends {
        let clauses = named_clauses(universe, recommended, true);
        rules.recommends.extend(clauses);
    }
    for suggested in &package.suggests {
        let clauses = named_clauses(universe, suggested, true);
        rules.suggests.extend(clauses);
    }

    let condition = |dependency| named_clauses(universe, dependency, true);
    rules.supplements = package.supplements.iter().map(condition).collect();
    rules.enhances = package.enhances.iter().map(condition).collect();

    for conflict in &package.conflicts {
        if is_rich(conflict) {
            rules.needs.extend(named_clauses(universe, conflict, false));
        } else {
            rules.conflicts.extend(providing(universe, conflict));
        }
    }

    for obsolete in &package.obsoletes {
        if *obsolete.name != package.name {
            rules.obsoletes.extend(universe.obsoleted_by(obsolete));
        }
    }
    rules.conflicts.extend(&rules.obsoletes);
    rules
}

fn is_rich(dependency: &Dependency) -> bool {
    dependency.name.starts_with('(')
}

/// The [`clauses`] of a dependency, each with the text that messages show for it.
fn named_clauses(universe: &Universe<'_>, dependency: &Dependency, must_hold: bool) -> Vec<Clause> {
    // A rich dependency that cannot be parsed is taken as a name, which nothing provides.
    let formula = if is_rich(dependency)
        && let Some(formula) = RichDependency::parse(&dependency.name)
    {
        formula
    } else {
        RichDependency::Plain(dependency.clone())
    };
    let text = if must_hold {
        dependency.to_string()
    } else {
        format!("the absence of {dependency}")
    };

    let mut clauses = clauses(universe, &formula, must_hold);
    for clause in &mut clauses {
        clause.text.clone_from(&text);
    }
    clauses
}

/// Clauses that all hold exactly when `formula` is true, or, without `must_hold`, when it is false.
fn clauses(universe: &Universe<'_>, formula: &RichDependency, must_hold: bool) -> Vec<Clause> {
    match formula {
        RichDependency::And(pair) | RichDependency::Or(pair) => {
            let left = clauses(universe, &pair[0], must_hold);
            let right = clauses(universe, &pair[1], must_hold);

            // Negation turns `and` into `or` and the reverse.
            let is_and = matches!(formula, RichDependency::And(_));
            if is_and == must_hold {
                both(left, right)
            } else {
                either(&left, &right)
            }
        }

        RichDependency::If(pair, otherwise) | RichDependency::Unless(pair, otherwise) => {
            let [first, condition] = &**pair;
            let is_if = matches!(formula, RichDependency::If(..));

            let first_branch = clauses(universe, first, must_hold);
            let other_branch = match otherwise {
                Some(otherwise) => clauses(universe, otherwise, must_hold),
                // Without `else`, the other branch of `if` is true and that of `unless` is false.
                None if is_if == must_hold => Vec::new(),
                None => impossible(),
            };
            let takes_first = clauses(universe, condition, is_if);
            let takes_other = clauses(universe, condition, !is_if);

            // Each branch must hold, unless the condition picks the opposite one.
            both(
                either(&first_branch, &takes_other),
                either(&other_branch, &takes_first),
            )
        }

        RichDependency::Plain(_) | RichDependency::With(_) | RichDependency::Without(_) => {
            let ids = satisfying_alone(universe, formula);
            let mut clause = Clause::default();
            if must_hold {
                clause.any = ids;
            } else {
                // Once one of them is installed, nothing can meet the clause.
                clause.when = vec![ids];
            }
            vec![clause]
        }
    }
}

fn impossible() -> Vec<Clause> {
    vec![Clause::default()]
}

fn both(mut left: Vec<Clause>, right: Vec<Clause>) -> Vec<Clause> {
    left.extend(right);
    left
}

/// `(a and b) or (c and d)` is `(a or c) and (a or d) and (b or c) and (b or d)`.
fn either(left: &[Clause], right: &[Clause]) -> Vec<Clause> {
    if left.len() * right.len() > MAX_CLAUSES {
        return impossible();
    }

    let mut product = Vec::with_capacity(left.len() * right.len());
    for first in left {
        for second in right {
            product.push(Clause {
                text: String::new(),
                when: [&first.when[..], &second.when].concat(),
                any: [&first.any[..], &second.any].concat(),
            });
        }
    }
    product
}

/// The packages that satisfy `formula` each on its own, as `with` and `without` demand.
fn satisfying_alone(universe: &Universe<'_>, formula: &RichDependency) -> Vec<Id> {
    match formula {
        RichDependency::Plain(dependency) => providing(universe, dependency),
        RichDependency::Or(pair) => {
            let mut ids = satisfying_alone(universe, &pair[0]);
            ids.extend(satisfying_alone(universe, &pair[1]));
            ids
        }
        RichDependency::With(pair) | RichDependency::And(pair) => {
            let also_needed = satisfying_alone(universe, &pair[1]);
            let mut ids = satisfying_alone(universe, &pair[0]);
            ids.retain(|id| also_needed.contains(id));
            ids
        }
        RichDependency::Without(pair) => {
            let excluded = satisfying_alone(universe, &pair[1]);
            let mut ids = satisfying_alone(universe, &pair[0]);
            ids.retain(|id| !excluded.contains(id));
            ids
        }
        // rpm allows no condition inside `with` or `without`.
        RichDependency::If(..) | RichDependency::Unless(..) => Vec::new(),
    }
}

fn providing(universe: &Universe<'_>, wanted: &Dependency) -> Vec<Id> {
    universe.providing(&wanted.name, |provided| match provided {
        Provided::Range(capability) => capability.overlaps(wanted),
        Provided::Name(_) => true,
    })
}
