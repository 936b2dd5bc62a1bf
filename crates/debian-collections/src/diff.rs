//! Compares two sets of items: two suites, or one suite at two times.

use std::collections::{BTreeMap, HashMap};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Item;

/// How two states differ in one package and architecture, or in one other item.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Difference {
    /// The package's name, or the lookup name of another item.
    pub name: String,
    /// The package's architecture, or `source`.
    pub architecture: Option<String>,
    /// What only the first state has.
    pub old: Vec<Item>,
    /// What only the second state has.
    pub new: Vec<Item>,
}

/// Returns the differences, sorted by name. Items differ in their version, files or placement.
pub fn diff(old: &[Item], new: &[Item]) -> Vec<Difference> {
    let mut differences = BTreeMap::new();
    for item in only_in(old, new) {
        entry_for(&mut differences, item).old.push(item.clone());
    }
    for item in only_in(new, old) {
        entry_for(&mut differences, item).new.push(item.clone());
    }
    differences.into_values().collect()
}

fn only_in<'a>(items: &'a [Item], others: &[Item]) -> Vec<&'a Item> {
    let others: HashMap<&str, &Item> = others.iter().map(|other| (&*other.name, other)).collect();

    let mut only = Vec::new();
    for item in items {
        let same_name = others.get(&*item.name);
        if !same_name.is_some_and(|other| other.is_like(item)) {
            only.push(item);
        }
    }
    only
}

fn entry_for<'a>(
    differences: &'a mut BTreeMap<(String, Option<String>), Difference>,
    item: &Item,
) -> &'a mut Difference {
    let mut name = item.name.clone();
    let mut architecture = None;
    if let Some(package) = item.package() {
        name.clone_from(&package.package);
        architecture = Some(package.architecture().unwrap_or("source").to_owned());
    }

    let entry = differences.entry((name.clone(), architecture.clone()));
    entry.or_insert(Difference {
        name,
        architecture,
        old: Vec::new(),
        new: Vec::new(),
    })
}
