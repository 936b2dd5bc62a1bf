//! What the lookup names mean.

use std::cmp::Ordering;

use apt_format::compare_versions;

use super::sql::Database;
use crate::{Category, Collection, CollectionName, Error, Item, Lookup, PackageData, Time};

/// Later than every change.
pub(crate) const NOW: Time = Time(i64::MAX);

pub(super) fn collection(database: &Database, name: &CollectionName) -> Result<Collection, Error> {
    if let Some(collection) = database.collection(name)? {
        return Ok(collection);
    }
    let names: Vec<String> = database
        .collections()?
        .iter()
        .map(|own| own.name.to_string())
        .collect();
    let near = config_input::closest_match(&name.to_string(), names.iter().map(String::as_str));
    let hint = near
        .map(|near| format!("; is {near} meant?"))
        .unwrap_or_default();
    Err(Error::NotFound(format!(
        "there is no collection {name}{hint}"
    )))
}

pub(super) fn items(
    database: &Database,
    of: &Collection,
    at: Option<Time>,
) -> Result<Vec<Item>, Error> {
    let mut items = database.items_at(of, at.unwrap_or(NOW))?;
    items.sort_by(order);
    Ok(items)
}

fn order(left: &Item, right: &Item) -> Ordering {
    let Some((ours, theirs)) = left.package().zip(right.package()) else {
        return left.name.cmp(&right.name);
    };
    (ours.package.cmp(&theirs.package))
        .then_with(|| compare_versions(&ours.version, &theirs.version))
        .then_with(|| ours.architecture().cmp(&theirs.architecture()))
}

/// The suite that an item of an archive stands for.
pub(super) fn suite_of(database: &Database, member: &Item) -> Result<Collection, Error> {
    collection(
        database,
        &CollectionName::new(member.suite_name(), Category::Suite)?,
    )
}

pub(super) fn suites(
    database: &Database,
    archive: &Collection,
    at: Option<Time>,
) -> Result<Vec<Collection>, Error> {
    items(database, archive, at)?
        .iter()
        .map(|member| suite_of(database, member))
        .collect()
}

pub(super) fn binaries_of(
    database: &Database,
    source: &Item,
    at: Option<Time>,
) -> Result<Vec<Item>, Error> {
    let Some(data) = source.package().filter(|data| data.binary.is_none()) else {
        return Ok(Vec::new());
    };
    let built = database.binaries_from(
        &collection(database, &source.collection)?,
        &data.package,
        at.unwrap_or(NOW),
    )?;
    Ok(packages(built, |own| {
        own.binary
            .iter()
            .any(|own| compare_versions(&own.srcpkg_version, &data.version).is_eq())
    }))
}

fn packages(mut items: Vec<Item>, fits: impl Fn(&PackageData) -> bool) -> Vec<Item> {
    items.retain(|item| item.package().is_some_and(&fits));
    items.sort_by(order);
    items
}

/// The highest version, and of equal ones that which is not for `all`.
fn current(items: Vec<Item>) -> Vec<Item> {
    let rank = |left: &PackageData, right: &PackageData| {
        let is_specific = |data: &PackageData| data.architecture() != Some("all");
        compare_versions(&left.version, &right.version)
            .then(is_specific(left).cmp(&is_specific(right)))
    };
    let compare = |left: &Item, right: &Item| {
        left.package()
            .zip(right.package())
            .map_or(Ordering::Equal, |(left, right)| rank(left, right))
    };
    items.into_iter().max_by(compare).into_iter().collect()
}

pub(super) fn lookup(
    database: &Database,
    within: &Collection,
    wanted: &Lookup,
    at: Option<Time>,
) -> Result<Vec<Item>, Error> {
    let named = |name: &str| database.items_named(within, name, at.unwrap_or(NOW));
    let has_version =
        |data: &PackageData, version: &str| compare_versions(&data.version, version).is_eq();
    let runs_on = |data: &PackageData, arch: &str| {
        data.architecture()
            .is_some_and(|own| own == arch || own == "all")
    };
    Ok(match (within.name.category(), wanted) {
        (Category::Suite, Lookup::Source { name }) => {
            current(packages(named(name)?, |own| own.binary.is_none()))
        }
        (Category::Suite, Lookup::SourceVersion { name, version }) => {
            packages(named(name)?, |own| {
                own.binary.is_none() && has_version(own, version)
            })
        }
        (Category::Suite, Lookup::Binary { name, arch }) => {
            current(packages(named(name)?, |own| runs_on(own, arch)))
        }
        (
            Category::Suite,
            Lookup::BinaryVersion {
                name,
                version,
                arch,
            },
        ) => current(packages(named(name)?, |own| {
            runs_on(own, arch) && has_version(own, version)
        })),
        (Category::Archive, Lookup::Suite { name }) => named(name)?,
        (Category::Archive, Lookup::SourceVersion { .. }) => {
            across_suites(database, within, at, |suite| {
                lookup(database, suite, wanted, at)
            })?
        }
        (
            Category::Archive,
            Lookup::BinaryVersion {
                name,
                version,
                arch,
            },
        ) => across_suites(database, within, at, |suite| {
            let built = database.binaries_from(suite, name, at.unwrap_or(NOW))?;
            Ok(packages(built, |own| {
                runs_on(own, arch) && has_version(own, version)
            }))
        })?,
        (
            Category::Environments,
            Lookup::Tarball { codename, .. } | Lookup::Image { codename, .. },
        ) => named(codename)?
            .into_iter()
            .filter(|item| item.name == wanted.to_string())
            .collect(),
        (category, _) => return Err(wanted.unknown_to(category)),
    })
}

/// A package that is in several suites counts once, with the first of them by name.
fn across_suites(
    database: &Database,
    archive: &Collection,
    at: Option<Time>,
    find: impl Fn(&Collection) -> Result<Vec<Item>, Error>,
) -> Result<Vec<Item>, Error> {
    let mut found = Vec::new();
    for suite in suites(database, archive, at)? {
        found.extend(find(&suite)?);
    }
    found.sort_by(order);
    found.dedup_by(|later, earlier| order(later, earlier).is_eq());
    Ok(found)
}
