//! Selects items by name, for the commands that take several at once.

use std::{collections::HashSet, fmt, str::FromStr};

use apt_format::compare_versions;

use crate::{
    Category, Change, CollectionName, Error, Item, ItemCategory, Lookup, Pattern, Placement, Store,
    Time,
};

/// A choice of items: `NAME@CATEGORY/LOOKUP` for those that a lookup finds, or `NAME@CATEGORY` for
/// all items of a collection. In a suite, a lookup with wildcards finds every version that matches.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selector {
    /// The collection to search.
    pub collection: CollectionName,
    /// The lookup, or `None` for all items.
    pub lookup: Option<Lookup>,
    /// Whether a source package brings the binary packages that were built from it.
    pub with_binaries: bool,
    /// Narrows the choice to the packages that match.
    pub pattern: Pattern,
}

impl FromStr for Selector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        // A suite's name may have a slash too, but a category has none.
        let category_start = text.find('@').unwrap_or(0);
        let mut collection = text;
        let mut lookup = None;
        if let Some((category, rest)) = text[category_start..].split_once('/') {
            collection = &text[..category_start + category.len()];
            lookup = Some(rest);
        }

        Ok(Self {
            collection: collection.parse()?,
            lookup: lookup.map(str::parse).transpose()?,
            with_binaries: false,
            pattern: Pattern::default(),
        })
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.lookup {
            Some(lookup) => write!(formatter, "{}/{lookup}", self.collection),
            None => write!(formatter, "{}", self.collection),
        }
    }
}

impl Store {
    /// Returns the items that the selectors stand for, each once.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if a collection does not exist or a lookup finds nothing.
    pub fn select(&self, selectors: &[Selector], at: Option<Time>) -> Result<Vec<Item>, Error> {
        let mut items = Vec::new();
        for selector in selectors {
            let found = self.select_one(selector, at)?;
            let is_whole_collection = selector.lookup.is_none() && selector.pattern.is_empty();
            if found.is_empty() && !is_whole_collection {
                let mut message = format!("there is no item {selector}");
                if !selector.pattern.is_empty() {
                    message += " that matches";
                }
                return Err(Error::NotFound(message));
            }

            for item in found {
                items.push(item.clone());
                if selector.with_binaries && !is_whole_collection {
                    items.extend(self.binaries_of(&item, at)?);
                }
            }
        }

        let mut seen = HashSet::new();
        items.retain(|item| seen.insert(item.id));
        Ok(items)
    }

    /// Returns the packages that match in each suite of the store, sorted by suite.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] for a pattern that cannot be read.
    pub fn find(&self, pattern: &Pattern, at: Option<Time>) -> Result<Vec<Item>, Error> {
        let mut found = Vec::new();
        for collection in self.collections()? {
            if collection.name.category() == Category::Suite {
                found.extend(pattern.filter(self.items(&collection.name, at)?)?);
            }
        }
        Ok(found)
    }

    fn select_one(&self, selector: &Selector, at: Option<Time>) -> Result<Vec<Item>, Error> {
        let name = &selector.collection;
        let Some(lookup) = &selector.lookup else {
            return selector.pattern.filter(self.items(name, at)?);
        };

        let mut found;
        if let Some(pattern) = Pattern::in_lookup(lookup) {
            found = pattern.filter(self.items(name, at)?)?;
            // A wildcard for the architecture would also match `source`.
            if matches!(lookup, Lookup::Binary { .. } | Lookup::BinaryVersion { .. }) {
                found.retain(|item| item.category == ItemCategory::BinaryPackage);
            }
        } else {
            found = self.lookup(name, lookup, at)?;
            if found.is_empty() && selector.with_binaries {
                found = binaries_without_dsc(self.items(name, at)?, lookup);
            }
        }
        selector.pattern.filter(found)
    }
}

/// Many vendors upload no `.dsc`, yet their binary packages name a source.
fn binaries_without_dsc(mut items: Vec<Item>, lookup: &Lookup) -> Vec<Item> {
    let (name, stated_version) = match lookup {
        Lookup::Source { name } => (name, None),
        Lookup::SourceVersion { name, version } => (name, Some(version.as_str())),
        _ => return Vec::new(),
    };
    items.retain(|item| {
        item.package()
            .is_some_and(|package| package.source_name() == name)
    });

    // As with a `.dsc`, a lookup without a version means the highest.
    let versions = items
        .iter()
        .filter_map(|item| Some(item.package()?.source_version()));
    let highest = versions.max_by(|left, right| compare_versions(left, right));
    let version = stated_version.or(highest).unwrap_or_default().to_owned();
    items.retain(|item| {
        item.package()
            .is_some_and(|package| compare_versions(package.source_version(), &version).is_eq())
    });
    items
}

impl Change<'_> {
    /// Removes the items that the selectors stand for, and returns them.
    ///
    /// # Errors
    ///
    /// Fails like [`Store::select`], and also for a package that is selected through an archive.
    pub fn remove_selected(&mut self, selectors: &[Selector]) -> Result<Vec<Item>, Error> {
        let items = self.store.select(selectors, None)?;
        for item in &items {
            // An archive finds a package in one of its suites, but others may have it too.
            let is_named_directly = selectors
                .iter()
                .any(|selector| selector.collection == item.collection);
            if !is_named_directly {
                let message = format!("an archive holds only suites; name {}", item.full_name());
                return Err(Error::NotFound(message));
            }
            self.remove(item)?;
        }
        Ok(items)
    }

    /// Moves the items that the selectors stand for. A move within a suite changes their placement.
    ///
    /// # Errors
    ///
    /// Fails like [`remove_selected`](Self::remove_selected) and [`copy`](Self::copy).
    pub fn move_selected(
        &mut self,
        selectors: &[Selector],
        to: &CollectionName,
        placement: &Placement,
    ) -> Result<(), Error> {
        for item in self.remove_selected(selectors)? {
            self.copy(&item, to, placement)?;
        }
        Ok(())
    }
}
