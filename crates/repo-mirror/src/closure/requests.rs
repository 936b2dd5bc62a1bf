//! Lists what the requirements ask of one universe.

use repo_spec::{Mandatory, PackageRequest, Requirements, WholeRepository};

use super::universe::Universe;
use crate::{
    Error, Obstacle, UnmetRequest,
    catalog::{Entry, Id},
};

/// Something that must be installable.
pub(super) struct Request {
    /// How messages name it.
    pub(super) text: String,
    /// The packages that would do, the best first.
    pub(super) candidates: Vec<Id>,
    /// If there is no candidate, the versions that a package of this name has.
    other_versions: Vec<String>,
    is_from_whole_repository: bool,
}

impl Request {
    fn new(text: String, candidates: Vec<Id>) -> Self {
        Self {
            text,
            candidates,
            other_versions: Vec::new(),
            is_from_whole_repository: false,
        }
    }

    /// Describes the failure of this request, given what the solver has found in its way.
    pub(super) fn unmet(
        self,
        universe: &Universe<'_>,
        mut obstacles: Vec<Obstacle>,
    ) -> UnmetRequest {
        if self.candidates.is_empty() {
            obstacles.push(Obstacle::NotOffered {
                other_versions: self.other_versions,
            });
        }

        UnmetRequest {
            request: self.text,
            arch: universe.arch.to_string(),
            is_from_whole_repository: self.is_from_whole_repository,
            obstacles,
        }
    }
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
    let mut request = Request::new(package.to_string(), universe.candidates_for(package));
    if request.candidates.is_empty() {
        for &id in universe.named(&package.name) {
            request
                .other_versions
                .push(universe.entry(id).version.to_owned());
        }
    }
    request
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
            is_from_whole_repository: true,
            ..Request::new(entry.to_string(), vec![id])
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
        return Request::new(marked.to_string(), vec![id]);
    }

    let mut candidates = universe.named(marked.name).to_vec();
    candidates.retain(|&other| {
        apt_format::compare_versions(universe.entry(other).version, marked.version).is_ge()
    });
    Request::new(marked.name.to_owned(), candidates)
}
