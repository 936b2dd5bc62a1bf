//! Adds what clients will ask for although no solution needs it.
//!
//! If one of these packages cannot be installed, a client of the whole repository does without it
//! too. So nothing here fails a run.

use std::collections::{BTreeSet, HashSet};

use repo_spec::Kind;

use super::{
    request::{Request, RequestKind},
    rules::Clause,
    search::{Reason, Search, View},
    usual_system::UsualSystem,
};
use crate::{
    Error,
    catalog::{Detail, Id},
};

/// debootstrap asks for these by name, whatever their priority. The certificates are for a mirror
/// that is served over HTTPS.
const WANTED_BY_DEBOOTSTRAP: [&str; 3] = ["apt", "ca-certificates", "usr-is-merged"];

/// Each addition can call for more, so this repeats until nothing changes.
pub(super) fn add_extras<'a>(
    search: &mut Search<'a>,
    requests: &[Request<'a>],
    recommends: bool,
) -> Result<(), Error> {
    add_for_debootstrap(search, requests)?;
    add_replaced_packages(search, requests)?;

    let usual_system = UsualSystem::find(search)?;
    loop {
        let count = search.found.len();
        for position in 0..count {
            add_conditional_needs(search, position, &usual_system)?;
            add_native_counterpart(search, position)?;
            if recommends {
                add_recommended(search, position)?;
            }
        }
        if recommends {
            add_supplements(search)?;
        }
        add_conditional_group_members(search, requests)?;

        if search.found.len() == count {
            return Ok(());
        }
    }
}

/// Adds the `a` of each `(a if b)` whose condition may be true on a client.
fn add_conditional_needs(
    search: &mut Search<'_>,
    position: usize,
    usual_system: &UsualSystem,
) -> Result<(), Error> {
    let owner = search.found[position].id;
    let view = View::of_streams(&search.found[position].enabled);

    for clause in &search.rules.of(owner).needs {
        if clause.is_conditional()
            && !clause.any.iter().any(|&id| search.is_selected(id))
            && usual_system.may_trigger(clause, search)
        {
            let reason = Reason::because_of(owner, format_args!("needed: {}", clause.text));
            search.add_if_possible(&view, &clause.any, &reason)?;
        }
    }
    Ok(())
}

/// dnf takes a 32-bit package as a dependency only together with the 64-bit one of its version.
fn add_native_counterpart(search: &mut Search<'_>, position: usize) -> Result<(), Error> {
    let universe = search.universe;
    let found = &search.found[position];
    if universe.kind != Kind::Rpm || universe.is_native(found.id) || found.reason.parent.is_none() {
        return Ok(());
    }

    let entry = universe.entry(found.id);
    let mut counterparts = universe.named(entry.name).to_vec();
    counterparts
        .retain(|&id| universe.is_native(id) && universe.entry(id).version == entry.version);

    let view = View::of_streams(&found.enabled);
    let reason = Reason::because_of(found.id, "needed: the same version for the native arch");
    search.add_if_possible(&view, &counterparts, &reason)?;
    Ok(())
}

fn add_recommended(search: &mut Search<'_>, position: usize) -> Result<(), Error> {
    let owner = search.found[position].id;
    let view = View::of_streams(&search.found[position].enabled);

    for clause in &search.rules.of(owner).recommends {
        if clause.is_unmet(|id| search.is_selected(id)) {
            let reason = Reason::because_of(owner, format_args!("recommended: {}", clause.text));
            search.add_if_possible(&view, &clause.any, &reason)?;
        }
    }
    Ok(())
}

/// Adds the RPMs whose `Supplements` name what is selected, as dnf does with weak dependencies on.
fn add_supplements(search: &mut Search<'_>) -> Result<(), Error> {
    let universe = search.universe;
    let view = View::of_streams(&search.stream_sets()[0]);

    for id in universe.own_members() {
        let entry = universe.entry(id);
        if !matches!(entry.detail, Detail::Rpm(package) if !package.supplements.is_empty()) {
            continue;
        }
        let versions = universe.named(entry.name);
        if versions.iter().any(|&id| search.is_selected(id)) {
            continue;
        }

        if let Some(reason) = reason_to_supplement(search, id) {
            // An old version may have a `Supplements` that the best one has dropped.
            let mut candidates = versions.to_vec();
            candidates.retain(|&id| reason_to_supplement(search, id).is_some());
            search.add_if_possible(&view, &candidates, &reason)?;
        }
    }
    Ok(())
}

fn reason_to_supplement(search: &Search<'_>, id: Id) -> Option<Reason> {
    let mut formulas = search.rules.of(id).supplements.iter();
    let formula =
        formulas.find(|formula| Clause::all_hold(formula, |id| search.is_selected(id)))?;

    let clause = formula.first()?;
    let trigger = clause.any.iter().find(|&&id| search.is_selected(id))?;
    let text = format_args!("supplements: {}", clause.text);
    Some(Reason::because_of(*trigger, text))
}

/// Adds the members of groups that come only with another package, if that one is selected.
fn add_conditional_group_members<'a>(
    search: &mut Search<'a>,
    requests: &[Request<'a>],
) -> Result<(), Error> {
    for request in requests {
        let RequestKind::OnlyWith(name) = &request.kind else {
            continue;
        };
        let has_one_of = |ids: &[Id]| ids.iter().any(|&id| search.is_selected(id));
        if has_one_of(search.universe.named(name)) && !has_one_of(&request.candidates) {
            // dnf passes over a member that it cannot install.
            let _verdict = search.satisfy(request)?;
        }
    }
    Ok(())
}

/// dnf looks for a successor only once it has found a package of the name that it was given.
fn add_replaced_packages(search: &mut Search<'_>, requests: &[Request<'_>]) -> Result<(), Error> {
    for request in requests {
        if request.replaced.is_empty() || request.replaced.iter().any(|&id| search.is_selected(id))
        {
            continue;
        }

        let replaced = Request::new(&request.text, request.replaced.clone(), RequestKind::Named);
        if !search.satisfy(&replaced)?.is_met() {
            search.add_unsolved(&replaced);
        }
    }
    Ok(())
}

/// debootstrap has no solver. It reads one repository, and takes the first alternative of each
/// dependency even if another is installed.
fn add_for_debootstrap(search: &mut Search<'_>, requests: &[Request<'_>]) -> Result<(), Error> {
    let mut upstreams = BTreeSet::new();
    let mut pending = Vec::new();
    for request in requests {
        if let RequestKind::Mandatory { upstream } = request.kind {
            upstreams.insert(upstream);
            pending.extend(selected_in(search, upstream, &request.candidates));
        }
    }

    for upstream in upstreams {
        for name in WANTED_BY_DEBOOTSTRAP {
            let reason = Reason::requested("mandatory, for debootstrap");
            pending.extend(add_from(search, upstream, name, &reason)?);
        }
    }

    let mut visited = HashSet::new();
    while let Some(id) = pending.pop() {
        if !visited.insert(id) {
            continue;
        }
        let upstream = search.universe.entry(id).upstream;
        for clause in &search.rules.of(id).needs {
            if let Some(Ok(first)) = apt_format::alternatives(&clause.text).next() {
                let reason = Reason::because_of(id, format_args!("needed: {}", clause.text));
                pending.extend(add_from(search, upstream, first.name, &reason)?);
            }
        }
    }
    Ok(())
}

/// Makes sure that a repository's part of the subset has the package `name`, if it can.
fn add_from(
    search: &mut Search<'_>,
    upstream: usize,
    name: &str,
    reason: &Reason,
) -> Result<Option<Id>, Error> {
    let versions = search.universe.own_versions(name);
    if selected_in(search, upstream, &versions).is_none() {
        search.add_if_possible(&View::of_repository(upstream), &versions, reason)?;
    }
    Ok(selected_in(search, upstream, &versions))
}

/// The first of `ids` that is selected and is from `upstream`.
fn selected_in(search: &Search<'_>, upstream: usize, ids: &[Id]) -> Option<Id> {
    ids.iter()
        .copied()
        .find(|&id| search.is_selected(id) && search.universe.entry(id).upstream == upstream)
}
