//! Resolves lookup names to items.

use std::cmp::Ordering;

use apt_format::compare_versions;

use super::database::Database;
use crate::{Category, Collection, CollectionName, Error, Item, Lookup, PackageData, Time};

/// A time that is later than every change, and so stands for the present.
pub(crate) const NOW: Time = Time(i64::MAX);

pub(super) fn collection(database: &Database, name: &CollectionName) -> Result<Collection, Error> {
    if let Some(collection) = database.collection(name)? {
        return Ok(collection);
    }

    let mut collections = database.collections()?;
    collections.retain(|other| !other.is_deleted());
    let names: Vec<String> = collections
        .iter()
        .map(|other| other.name.to_string())
        .collect();
    let similar = config_input::closest_match(&name.to_string(), names.iter().map(String::as_str));
    Err(Error::NotFound(match similar {
        Some(similar) => format!("there is no collection {name}; is {similar} meant?"),
        None => format!("there is no collection {name}"),
    }))
}

/// Also finds a deleted collection, while no other has its name.
pub(super) fn collection_or_deleted(
    database: &Database,
    name: &CollectionName,
) -> Result<Collection, Error> {
    if database.collection(name)?.is_none()
        && let Some(deleted) = database.deleted_collection(name)?
    {
        return Ok(deleted);
    }
    collection(database, name)
}

pub(super) fn items(
    database: &Database,
    collection: &Collection,
    at: Option<Time>,
) -> Result<Vec<Item>, Error> {
    let mut items = database.items_at(collection, at.unwrap_or(NOW))?;
    items.sort_by(listing_order);
    Ok(items)
}

/// Returns the suite that an item of an archive stands for.
pub(super) fn suite_of(database: &Database, member: &Item) -> Result<Collection, Error> {
    let name = CollectionName::new(member.suite_name(), Category::Suite)?;
    collection(database, &name)
}

pub(super) fn binaries_of(
    database: &Database,
    item: &Item,
    at: Option<Time>,
) -> Result<Vec<Item>, Error> {
    let source = match item.package() {
        Some(package) if package.binary.is_none() => package,
        _ => return Ok(Vec::new()),
    };

    let suite = collection(database, &item.collection)?;
    let built = database.binaries_from(&suite, &source.package, at.unwrap_or(NOW))?;
    // A rebuild has a version of its own, such as `1.0-1+b1`, so the source's version decides.
    Ok(matching(built, |package| {
        let binary = package.binary.as_ref();
        binary.is_some_and(|binary| has_version(source, &binary.srcpkg_version))
    }))
}

pub(super) fn lookup(
    database: &Database,
    collection: &Collection,
    lookup: &Lookup,
    at: Option<Time>,
) -> Result<Vec<Item>, Error> {
    let at = at.unwrap_or(NOW);
    match collection.name.category() {
        Category::Suite => lookup_in_suite(database, collection, lookup, at),
        Category::Archive => lookup_in_archive(database, collection, lookup, at),
        Category::Environments => lookup_in_environments(database, collection, lookup, at),
    }
}

fn lookup_in_suite(
    database: &Database,
    suite: &Collection,
    lookup: &Lookup,
    at: Time,
) -> Result<Vec<Item>, Error> {
    let named = |name: &str| database.items_named(suite, name, at);
    let near = |name: &str, version: &str| database.items_near_version(suite, name, version, at);
    let candidates = match lookup {
        Lookup::Source { name } => matching(named(name)?, |package| package.binary.is_none()),
        Lookup::SourceVersion { name, version } => matching(near(name, version)?, |package| {
            package.binary.is_none() && has_version(package, version)
        }),
        Lookup::Binary { name, arch } => matching(named(name)?, |package| runs_on(package, arch)),
        Lookup::BinaryVersion {
            name,
            version,
            arch,
        } => matching(near(name, version)?, |package| {
            runs_on(package, arch) && has_version(package, version)
        }),
        _ => return Err(lookup.unknown_to(Category::Suite)),
    };

    // Debusine calls this the current package: the highest active version.
    let best = candidates.into_iter().max_by(preference);
    Ok(best.into_iter().collect())
}

fn lookup_in_archive(
    database: &Database,
    archive: &Collection,
    lookup: &Lookup,
    at: Time,
) -> Result<Vec<Item>, Error> {
    match lookup {
        Lookup::Suite { name } => database.items_named(archive, name, at),
        Lookup::SourceVersion { .. } => across_suites(database, archive, at, |suite| {
            lookup_in_suite(database, suite, lookup, at)
        }),
        // Unlike in a suite, Debusine takes the name for that of the source package here.
        Lookup::BinaryVersion {
            name,
            version,
            arch,
        } => across_suites(database, archive, at, |suite| {
            let built = database.binaries_from(suite, name, at)?;
            Ok(matching(built, |package| {
                runs_on(package, arch) && has_version(package, version)
            }))
        }),
        _ => Err(lookup.unknown_to(Category::Archive)),
    }
}

fn lookup_in_environments(
    database: &Database,
    environments: &Collection,
    lookup: &Lookup,
    at: Time,
) -> Result<Vec<Item>, Error> {
    let (Lookup::Tarball { codename, .. } | Lookup::Image { codename, .. }) = lookup else {
        return Err(lookup.unknown_to(Category::Environments));
    };

    // The whole name must match, so a lookup without a variant finds only the one without.
    let name = lookup.to_string();
    let mut found = database.items_named(environments, codename, at)?;
    found.retain(|item| item.name == name);
    Ok(found)
}

/// Runs `find` on each suite of an archive.
fn across_suites(
    database: &Database,
    archive: &Collection,
    at: Time,
    find: impl Fn(&Collection) -> Result<Vec<Item>, Error>,
) -> Result<Vec<Item>, Error> {
    let mut found = Vec::new();
    for member in items(database, archive, Some(at))? {
        found.extend(find(&suite_of(database, &member)?)?);
    }

    // A package that is in several suites is returned once, from the first of them by name.
    found.sort_by(listing_order);
    found.dedup_by(|later, earlier| listing_order(later, earlier).is_eq());
    Ok(found)
}

fn matching(mut items: Vec<Item>, is_match: impl Fn(&PackageData) -> bool) -> Vec<Item> {
    items.retain(|item| item.package().is_some_and(&is_match));
    items.sort_by(listing_order);
    items
}

fn has_version(package: &PackageData, version: &str) -> bool {
    compare_versions(&package.version, version).is_eq()
}

fn runs_on(package: &PackageData, arch: &str) -> bool {
    package.architecture() == Some(arch) || package.architecture() == Some("all")
}

/// Orders packages by name, version and architecture, and other items by name.
fn listing_order(left: &Item, right: &Item) -> Ordering {
    let Some((left, right)) = left.package().zip(right.package()) else {
        return left.name.cmp(&right.name);
    };
    left.package
        .cmp(&right.package)
        .then_with(|| compare_versions(&left.version, &right.version))
        .then_with(|| left.architecture().cmp(&right.architecture()))
}

/// Prefers the higher version, and among equal ones a real architecture to `all`.
fn preference(left: &Item, right: &Item) -> Ordering {
    let Some((left, right)) = left.package().zip(right.package()) else {
        return Ordering::Equal;
    };
    let is_specific = |package: &PackageData| package.architecture() != Some("all");
    compare_versions(&left.version, &right.version).then(is_specific(left).cmp(&is_specific(right)))
}
