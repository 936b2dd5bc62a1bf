//! Selects items by name, for the commands that take several at once.

use std::{collections::HashSet, fmt, str::FromStr};

use crate::{Change, CollectionName, Error, Item, Lookup, Placement, Store, Time};

/// A choice of items: `NAME@CATEGORY/LOOKUP` for those that a lookup finds, or `NAME@CATEGORY` for
/// all items of a collection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selector {
    /// The collection to search.
    pub collection: CollectionName,
    /// The lookup, or `None` for all items.
    pub lookup: Option<Lookup>,
    /// Whether a source package brings the binary packages that were built from it.
    pub with_binaries: bool,
}

impl FromStr for Selector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (collection, lookup) = match text.split_once('/') {
            Some((collection, lookup)) => (collection, Some(lookup)),
            None => (text, None),
        };
        Ok(Self {
            collection: collection.parse()?,
            lookup: lookup.map(str::parse).transpose()?,
            with_binaries: false,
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
            let Some(lookup) = &selector.lookup else {
                items.extend(self.items(&selector.collection, at)?);
                continue;
            };

            let found = self.lookup(&selector.collection, lookup, at)?;
            if found.is_empty() {
                return Err(Error::NotFound(format!("there is no item {selector}")));
            }
            for item in found {
                items.push(item.clone());
                if selector.with_binaries {
                    items.extend(self.binaries_of(&item, at)?);
                }
            }
        }

        let mut seen = HashSet::new();
        items.retain(|item| seen.insert(item.id));
        Ok(items)
    }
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
