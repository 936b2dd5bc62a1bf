//! Names on the command line, which may leave out the category.

use std::str::FromStr;

use debian_collections::{Category, CollectionName, Error, Selector, Store};

/// `NAME@CATEGORY`, or a bare name that only one collection has.
#[derive(Clone)]
pub struct CollectionArg {
    /// A bare name stands here as that of a suite.
    name: CollectionName,
    is_bare: bool,
}

impl FromStr for CollectionArg {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_bare = !text.contains('@');
        let name = if is_bare {
            CollectionName::new(text, Category::Suite)?
        } else {
            text.parse()?
        };
        Ok(Self { name, is_bare })
    }
}

impl CollectionArg {
    /// Returns the name of an existing collection.
    pub fn resolve(&self, store: &Store) -> Result<CollectionName, Error> {
        if self.is_bare {
            return store.resolve(self.name.name());
        }
        Ok(self.name.clone())
    }

    /// Returns the name, where a bare one can only mean `category`.
    pub fn or_category(&self, category: Category) -> Result<CollectionName, Error> {
        if self.is_bare {
            return CollectionName::new(self.name.name(), category);
        }
        Ok(self.name.clone())
    }
}

/// `COLLECTION[/LOOKUP]`.
#[derive(Clone)]
pub struct ItemArg {
    selector: Selector,
    is_bare: bool,
}

impl FromStr for ItemArg {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.contains('@') {
            return Ok(Self {
                selector: text.parse()?,
                is_bare: false,
            });
        }

        // A suite's name may have slashes, so the lookup starts at the last one before its colon.
        let name_end = match text.split_once(':') {
            Some((before, _)) => before.rfind('/'),
            None => None,
        };
        let (name, lookup) = text.split_at(name_end.unwrap_or(text.len()));
        let selector = format!("{name}@{}{lookup}", Category::Suite).parse()?;
        Ok(Self {
            selector,
            is_bare: true,
        })
    }
}

impl ItemArg {
    pub fn resolve(&self, store: &Store) -> Result<Selector, Error> {
        let mut selector = self.selector.clone();
        if self.is_bare {
            selector.collection = store.resolve(selector.collection.name())?;
        }
        Ok(selector)
    }
}
