use std::{fmt, str::FromStr};

use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use crate::Error;

/// What a collection holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Category {
    /// `debian:archive`: suites that share a pool.
    Archive,
    /// `debian:suite`: source and binary packages.
    Suite,
    /// `debian:environments`: system tarballs and images.
    Environments,
}

impl fmt::Display for Category {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(["debian:archive", "debian:suite", "debian:environments"][*self as usize])
    }
}

/// `NAME@CATEGORY`, such as `bookworm@debian:suite`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, JsonSchema)]
#[schemars(with = "String", inline)]
pub struct CollectionName {
    name: String,
    category: Category,
}

impl CollectionName {
    /// `name` starts with a letter or digit, and goes on with those and `. _ - + ~`.
    pub fn new(name: &str, category: Category) -> Result<Self, Error> {
        Ok(Self {
            name: word(name, "a collection's name")?.to_owned(),
            category,
        })
    }

    /// The part before the `@`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The part after it.
    pub fn category(&self) -> Category {
        self.category
    }
}

/// Text that is safe as a folder, as a field of an index and as a part of a lookup.
pub(crate) fn word<'a>(text: &'a str, what: &str) -> Result<&'a str, Error> {
    let is_word = text.len() <= 200
        && text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._-+~".contains(c));
    if is_word {
        Ok(text)
    } else {
        Err(Error::malformed(
            text,
            format_args!("{what} of letters, digits and . _ - + ~"),
        ))
    }
}

impl FromStr for CollectionName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, stated) = text.split_once('@').ok_or_else(|| {
            Error::malformed(text, "NAME@CATEGORY, such as bookworm@debian:suite")
        })?;
        let known = [Category::Archive, Category::Suite, Category::Environments];
        let category = known
            .into_iter()
            .find(|category| category.to_string() == stated);
        Self::new(
            name,
            category.ok_or_else(|| {
                Error::malformed(
                    stated,
                    "debian:archive, debian:suite or debian:environments",
                )
            })?,
        )
    }
}

impl fmt::Display for CollectionName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}@{}", self.name, self.category)
    }
}

impl Serialize for CollectionName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
