//! The source `openstack_releases`, and the rule that it must govern a project that is not listed.

use std::collections::BTreeSet;

use config_input::closest_match;
use upstreams_registry::Project;

use crate::{
    Error, finding::Finding, options::Selection, pypi, releases::Governed, upstreams::Upstreams,
    version::Version,
};

const MAX_NEAR_MATCHES: usize = 3;

pub(crate) fn find(
    upstreams: &Upstreams,
    project: &Project,
    deliverable: &str,
    selection: &Selection,
    wanted: Option<&Version>,
) -> Result<Finding, Error> {
    let in_series = governing(upstreams, project, deliverable, selection)
        .and_then(|governed| governed.release(wanted));

    // A version without a series may be from any of them.
    let is_found = matches!(in_series, Ok(Finding { release: Ok(_), .. }));
    if is_found || wanted.is_none() || selection.series.is_some() {
        return in_series;
    }

    let checkout = upstreams.checkout()?;
    for series in checkout.series_with(deliverable) {
        if let Some(governed) = Governed::find(checkout, series, deliverable, &project.name)?
            && let Ok(finding) = governed.release(wanted)
            && finding.release.is_ok()
        {
            return Ok(finding);
        }
    }
    in_series
}

/// The deliverable that has the project's releases in the selected series.
pub(crate) fn governing<'a>(
    upstreams: &'a Upstreams,
    project: &Project,
    deliverable: &str,
    selection: &Selection,
) -> Result<Governed<'a>, Error> {
    let checkout = upstreams.checkout()?;
    let series = checkout.series(selection.series.as_deref())?;
    if let Some(governed) = Governed::find(checkout, series, deliverable, &project.name)? {
        return Ok(governed);
    }

    let other_series = checkout.series_with(deliverable);
    if !other_series.is_empty() {
        return Err(Error::NoRelease(format!(
            "the deliverable {deliverable} is not in {series}, but in {}",
            other_series.join(", ")
        )));
    }
    if project.listed {
        return Err(Error::NoRelease(format!(
            "openstack/releases has no deliverable {deliverable}"
        )));
    }
    Err(unknown(upstreams, deliverable))
}

/// The error for a name that nobody knows, with the known names that are most like it.
pub(crate) fn unknown(upstreams: &Upstreams, name: &str) -> Error {
    let listed = upstreams.registry.listed();
    let mut known: BTreeSet<&str> = listed.map(|project| project.name.as_str()).collect();
    if let Ok(checkout) = upstreams.checkout() {
        for series in checkout.folders() {
            known.extend(checkout.names(series));
        }
    }

    let bare = bare_name(name);
    let mut near: Vec<&str> = known
        .iter()
        .copied()
        .filter(|known| bare_name(known) == bare)
        .collect();
    while near.len() < MAX_NEAR_MATCHES {
        let remaining = known.iter().copied().filter(|known| !near.contains(known));
        let Some(next) = closest_match(name, remaining) else {
            break;
        };
        near.push(next);
    }
    Error::Unknown {
        near: near.into_iter().map(str::to_owned).collect(),
    }
}

/// Debian's name is often upstream's with `python-` before it, and sometimes the reverse.
fn bare_name(name: &str) -> String {
    pypi::normalized(
        name.trim_start_matches("python3-")
            .trim_start_matches("python-"),
    )
}
