//! Lists what the requirements ask of each universe.

use repo_spec::{Mandatory, Requirements, WholeRepository};

use super::{
    lookup::Lookup,
    request::{Request, RequestKind},
    universe::Universe,
};
use crate::{
    Error,
    catalog::{Catalog, Entry, Id},
    filter,
    mirror::Mirror,
    streams::Streams,
};

/// The requests of each of `universes`, in their order.
pub(super) fn requests<'a>(
    requirements: &Requirements,
    mirror: &Mirror,
    universes: &'a [Universe<'a>],
    streams: &'a Streams,
) -> Result<Vec<Vec<Request<'a>>>, Error> {
    let Some(catalog) = universes.first().map(|universe| universe.catalog) else {
        return Ok(Vec::new());
    };
    let mut lists = by_name(requirements, catalog, universes, streams)?;
    let is_recent = filter::among_newest(mirror, catalog, streams);

    for (list, universe) in lists.iter_mut().zip(universes) {
        for repository in &requirements.repositories {
            for id in whole_repository(repository, mirror, universe)? {
                if is_recent[id] {
                    let kind = RequestKind::WholeRepository;
                    let mut request = Request::new(universe.entry(id), vec![id], kind);
                    request.stream = streams.stream_of(id);
                    list.push(request);
                }
            }
        }

        if let Some(versions) = requirements.mandatory {
            for id in universe.own_members() {
                if is_mandatory(universe.entry(id)) {
                    list.extend(mandatory(id, versions, universe));
                }
            }
        }
    }
    Ok(lists)
}

fn by_name<'a>(
    requirements: &Requirements,
    catalog: &Catalog<'_>,
    universes: &'a [Universe<'a>],
    streams: &'a Streams,
) -> Result<Vec<Vec<Request<'a>>>, Error> {
    let comps = catalog.comps()?;
    let lookups: Vec<Lookup<'a>> = universes
        .iter()
        .map(|universe| Lookup::new(universe, streams))
        .collect();
    let mut lists = vec![Vec::new(); universes.len()];

    for package in &requirements.packages {
        let found: Vec<_> = lookups
            .iter()
            .map(|lookup| lookup.find(package, comps))
            .collect();

        // One list serves all arches, although a package such as a boot loader is built for some.
        let is_known = found.iter().any(|requests| !requests.is_empty());
        for (list, requests) in lists.iter_mut().zip(found) {
            list.extend(requests);
            if !is_known {
                list.push(Request::new(package, Vec::new(), RequestKind::Named));
            }
        }
    }
    Ok(lists)
}

fn whole_repository(
    wanted: &WholeRepository,
    mirror: &Mirror,
    universe: &Universe<'_>,
) -> Result<Vec<Id>, Error> {
    let mut repositories = mirror.repositories.iter();
    if !repositories.any(|repository| repository.name == wanted.name) {
        return Err(Error::Unclear(format!(
            "the requirements name the repository {:?}, and there is none",
            wanted.name
        )));
    }

    let is_wanted = |&id: &Id| {
        let entry = universe.entry(id);
        let mut excludes = wanted.excludes.iter();
        universe.catalog.upstreams[entry.upstream].repository.name == wanted.name
            && !excludes.any(|exclusion| filter::matches(exclusion, entry))
    };
    Ok(universe.own_members().filter(is_wanted).collect())
}

/// These are the packages that debootstrap installs.
fn is_mandatory(entry: &Entry<'_>) -> bool {
    entry.field("Essential") == Some("yes")
        || matches!(entry.field("Priority"), Some("required" | "important"))
}

fn mandatory<'a>(id: Id, versions: Mandatory, universe: &Universe<'_>) -> Vec<Request<'a>> {
    let marked = universe.entry(id);
    let kind = RequestKind::Mandatory {
        upstream: marked.upstream,
    };
    if versions == Mandatory::Exact {
        return vec![Request::new(marked, vec![id], kind)];
    }

    let mut candidates = universe.own_versions(marked.name);
    candidates.retain(|&other| {
        apt_format::compare_versions(universe.entry(other).version, marked.version).is_ge()
    });
    // debootstrap takes the best of one repository, and apt then upgrades to the best of all.
    vec![
        Request::new(marked.name, candidates.clone(), kind),
        Request::new(marked.name, candidates, RequestKind::Upgrade),
    ]
}
