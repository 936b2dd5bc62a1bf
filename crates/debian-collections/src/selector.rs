use std::{fmt, str::FromStr};

use crate::{Change, CollectionName, Error, Item, Lookup, Placement, Store, Time};

/// `NAME@CATEGORY/LOOKUP` for what that lookup finds, or `NAME@CATEGORY` for all of a collection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selector {
    /// The collection.
    pub collection: CollectionName,
    /// The lookup.
    pub lookup: Option<Lookup>,
    /// Whether a source package brings the binary packages that were built from it.
    pub with_binaries: bool,
}

impl FromStr for Selector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (collection, lookup) = text
            .split_once('/')
            .map_or((text, None), |(own, lookup)| (own, Some(lookup)));
        Ok(Self {
            collection: collection.parse()?,
            lookup: lookup.map(str::parse).transpose()?,
            with_binaries: false,
        })
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.collection)?;
        self.lookup
            .iter()
            .try_for_each(|lookup| write!(formatter, "/{lookup}"))
    }
}

impl Store {
    /// The items that the selectors stand for, each once. A lookup that finds nothing is an error.
    pub fn select(&self, selectors: &[Selector], at: Option<Time>) -> Result<Vec<Item>, Error> {
        let mut items = Vec::new();
        for selector in selectors {
            let Some(lookup) = &selector.lookup else {
                items.extend(self.items(&selector.collection, at)?);
                continue;
            };
            let found = self.lookup(&selector.collection, lookup, at)?;
            if found.is_empty() {
                return Err(Error::NotFound(format!("there is no item {selector}")));
            }
            for item in found {
                let binaries = if selector.with_binaries {
                    self.binaries_of(&item, at)?
                } else {
                    Vec::new()
                };
                items.extend([item].into_iter().chain(binaries));
            }
        }
        let mut seen = std::collections::HashSet::new();
        items.retain(|item| seen.insert(item.id));
        Ok(items)
    }
}

impl Change<'_> {
    /// Removes what the selectors stand for, and returns it.
    pub fn remove_selected(&mut self, selectors: &[Selector]) -> Result<Vec<Item>, Error> {
        let items = self.store.select(selectors, None)?;
        for item in &items {
            // An archive finds a package in one of its suites, and others may have it too.
            if selectors
                .iter()
                .all(|selector| selector.collection != item.collection)
            {
                return Err(Error::NotFound(format!(
                    "an archive holds only suites; name {}",
                    item.full_name()
                )));
            }
            self.remove(item)?;
        }
        Ok(items)
    }

    /// Moves what the selectors stand for. Within one suite, that changes its placement.
    pub fn move_selected(
        &mut self,
        selectors: &[Selector],
        to: &CollectionName,
        placement: &Placement,
    ) -> Result<(), Error> {
        self.remove_selected(selectors)?
            .iter()
            .try_for_each(|item| self.copy(item, to, placement))
    }
}
