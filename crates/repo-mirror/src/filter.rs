//! Takes packages out of the catalog by their names, arches and age, without any solving.

use std::collections::HashMap;

use repo_spec::{Exclusion, Kind, Repository};

use crate::{
    Error, arch,
    catalog::{Catalog, Entry, Id},
    mirror::Mirror,
    streams::{Stream, Streams},
};

/// What the versions of one package have in common.
#[derive(PartialEq, Eq, Hash)]
struct PackageKey<'a> {
    upstream: usize,
    index_arch: Option<&'a str>,
    name: &'a str,
    arch: &'a str,
    stream: Option<Stream<'a>>,
}

/// Applies each repository's `includes`, `excludes` and `arches`, and the mirror's `newest`.
pub(crate) fn apply(mirror: &Mirror, catalog: &mut Catalog<'_>) -> Result<(), Error> {
    // A lock holds what has passed the filters.
    if mirror.lock.is_some() {
        return Ok(());
    }
    check_rpm_arches(mirror, catalog)?;
    warn_of_unmatched_patterns(mirror, catalog);

    let upstreams = catalog.upstreams;
    catalog.filter(|_, entry| {
        let repository = &upstreams[entry.upstream].repository;
        passes_patterns(repository, entry) && passes_arches(mirror, repository, entry)
    });

    // A request may need an older version, so a subset applies this to whole repositories alone.
    if mirror.requirements.is_none() && mirror.newest.is_some() {
        let is_recent = among_newest(mirror, catalog, &Streams::load(catalog)?);
        catalog.filter(|id, _| is_recent[id]);
    }
    Ok(())
}

pub(crate) fn matches(pattern: &Exclusion, entry: &Entry<'_>) -> bool {
    pattern.matches_package(entry.name, entry.version, entry.arch, entry.group())
}

/// Tells for each package whether it is one of the newest versions that `mirror` asks for.
///
/// Each repository, arch and stream counts on its own. Otherwise a stream that is off by default
/// would push out the plain package that clients see.
pub(crate) fn among_newest(mirror: &Mirror, catalog: &Catalog<'_>, streams: &Streams) -> Vec<bool> {
    let mut is_recent = vec![true; catalog.entries.len()];
    let Some(count) = mirror.newest else {
        return is_recent;
    };

    let mut by_package: HashMap<PackageKey<'_>, Vec<Id>> = HashMap::new();
    for (id, entry) in catalog.entries.iter().enumerate() {
        let key = PackageKey {
            upstream: entry.upstream,
            index_arch: catalog.index_arch(id),
            name: entry.name,
            arch: entry.arch,
            stream: streams.stream_of(id),
        };
        by_package.entry(key).or_default().push(id);
    }

    for ids in by_package.values_mut() {
        ids.sort_by(|&left, &right| catalog.preference(left, right));

        // One version may be listed more than once, and counts once.
        let versions = ids.chunk_by(|&left, &right| {
            catalog.entries[left].version == catalog.entries[right].version
        });
        for &id in versions.skip(count.get()).flatten() {
            is_recent[id] = false;
        }
    }
    is_recent
}

fn passes_patterns(repository: &Repository, entry: &Entry<'_>) -> bool {
    let matches_one = |list: &[Exclusion]| list.iter().any(|pattern| matches(pattern, entry));
    let is_included = repository.includes.is_empty() || matches_one(&repository.includes);
    is_included && !matches_one(&repository.excludes)
}

/// RPM repodata and flat apt repositories have all their arches in one index.
fn passes_arches(mirror: &Mirror, repository: &Repository, entry: &Entry<'_>) -> bool {
    let has_one_index = entry.kind() == Kind::Rpm || repository.sections.is_empty();
    if !has_one_index || (!mirror.filters_arches && repository.arches.is_empty()) {
        return true;
    }
    if entry.is_source() {
        return mirror.wants_sources_of(repository);
    }

    mirror
        .arches_for(repository)
        .into_iter()
        .any(|machine| arch::is_installable(machine, entry.arch))
}

/// A pattern that matches nothing is most likely misspelt, and then its packages are mirrored.
fn warn_of_unmatched_patterns(mirror: &Mirror, catalog: &Catalog<'_>) {
    for (position, upstream) in catalog.upstreams.iter().enumerate() {
        let repository = &upstream.repository;
        let mut excludes: Vec<&Exclusion> = repository.excludes.iter().collect();
        for whole in mirror.requirements.iter().flat_map(|all| &all.repositories) {
            if whole.name == repository.name {
                excludes.extend(&whole.excludes);
            }
        }

        let includes = repository.includes.iter().collect();
        for (noun, patterns) in [("exclusion", excludes), ("inclusion", includes)] {
            for pattern in patterns {
                let mut entries = catalog.entries.iter();
                if !entries.any(|entry| entry.upstream == position && matches(pattern, entry)) {
                    mirror.client.warn(format_args!(
                        "the {noun} {pattern} matches nothing in {}",
                        repository.name
                    ));
                }
            }
        }
    }
}

/// Repodata states no arches, so a mistyped one would select only `noarch`, and have the rest
/// pruned.
fn check_rpm_arches(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<(), Error> {
    let mut unseen = mirror.arches_of(Kind::Rpm);
    unseen.retain(|name| !arch::is_well_known(name));

    let mut has_rpms = false;
    for entry in &catalog.entries {
        if entry.kind() == Kind::Rpm {
            has_rpms = true;
            unseen.remove(entry.arch);
        }
    }

    match unseen.first() {
        Some(name) if has_rpms => Err(Error::Unclear(format!(
            "no RPM package has the arch {name}; expected one such as x86_64"
        ))),
        _ => Ok(()),
    }
}
