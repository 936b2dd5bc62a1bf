//! Lists what the requirements ask of one universe.

use repo_spec::{Mandatory, PackageRequest, Requirements, WholeRepository};

use super::universe::Universe;
use crate::{
    Error,
    catalog::{Entry, Id},
};

/// Something that must be installable.
pub(super) struct Request {
    /// How messages name it.
    pub(super) text: String,
    /// The packages that would do, the best first.
    pub(super) candidates: Vec<Id>,
    /// Text that ends the explanation of a failure.
    pub(super) hint: String,
}

/// The requests for `universe`, which is one of `all_universes`.
pub(super) fn requests(
    requirements: &Requirements,
    universe: &Universe<'_>,
    all_universes: &[Universe<'_>],
) -> Result<Vec<Request>, Error> {
    let mut requests = Vec::new();

    for package in &requirements.packages {
        if !is_only_for_other_arches(package, universe, all_universes) {
            requests.push(by_name(package, universe));
        }
    }
    for repository in &requirements.repositories {
        requests.extend(whole_repository(repository, universe)?);
    }
    if let Some(versions) = requirements.mandatory {
        for &id in universe.members() {
            if is_mandatory(universe.entry(id)) {
                requests.push(mandatory(id, versions, universe));
            }
        }
    }
    Ok(requests)
}

/// One list serves all arches, although a package such as a boot loader is built for only some.
fn is_only_for_other_arches(
    package: &PackageRequest,
    universe: &Universe<'_>,
    all_universes: &[Universe<'_>],
) -> bool {
    let has_candidate = |universe: &Universe<'_>| !universe.candidates_for(package).is_empty();

    universe.named(&package.name).is_empty()
        && !has_candidate(universe)
        && all_universes.iter().any(has_candidate)
}

fn by_name(package: &PackageRequest, universe: &Universe<'_>) -> Request {
    let candidates = universe.candidates_for(package);
    let same_name = universe.named(&package.name);

    let mut hint = String::new();
    if candidates.is_empty() && !same_name.is_empty() {
        let versions: Vec<&str> = same_name
            .iter()
            .map(|&id| universe.entry(id).version)
            .collect();
        hint = format!(" in such a version; found {}", versions.join(", "));
    }

    Request {
        text: package.to_string(),
        candidates,
        hint,
    }
}

fn whole_repository(
    wanted: &WholeRepository,
    universe: &Universe<'_>,
) -> Result<Vec<Request>, Error> {
    let mut upstreams = universe.catalog.upstreams.iter();
    let Some(upstream) = upstreams.position(|upstream| upstream.repository.name == wanted.name)
    else {
        return Err(Error::Unclear(format!(
            "the requirements name the repository {:?}, and there is none",
            wanted.name
        )));
    };

    let mut requests = Vec::new();
    for &id in universe.members() {
        let entry = universe.entry(id);
        if entry.upstream != upstream {
            continue;
        }
        let mut exclusions = wanted.excludes.iter();
        if exclusions.any(|exclusion| exclusion.matches(entry.name, entry.group())) {
            continue;
        }

        requests.push(Request {
            text: entry.to_string(),
            candidates: vec![id],
            hint: "\n  its whole repository is requested; `excludes` leaves it out".to_owned(),
        });
    }
    Ok(requests)
}

/// These are the packages that debootstrap installs.
fn is_mandatory(entry: &Entry<'_>) -> bool {
    entry.field("Essential") == Some("yes")
        || matches!(entry.field("Priority"), Some("required" | "important"))
}

fn mandatory(id: Id, versions: Mandatory, universe: &Universe<'_>) -> Request {
    let marked = universe.entry(id);
    if versions == Mandatory::Exact {
        return Request {
            text: marked.to_string(),
            candidates: vec![id],
            hint: String::new(),
        };
    }

    let mut candidates = universe.named(marked.name).to_vec();
    candidates.retain(|&other| {
        apt_format::compare_versions(universe.entry(other).version, marked.version).is_ge()
    });
    Request {
        text: marked.name.to_owned(),
        candidates,
        hint: String::new(),
    }
}
