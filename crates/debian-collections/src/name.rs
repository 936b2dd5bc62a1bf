//! The names and categories of collections.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;

use crate::Error;

/// Names become folders, and this leaves room below the file system's limit of 255 bytes.
const MAX_WORD_LENGTH: usize = 200;

/// What a collection holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, JsonSchema)]
#[schemars(with = "String", inline)]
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
        formatter.pad(match self {
            Self::Archive => "debian:archive",
            Self::Suite => "debian:suite",
            Self::Environments => "debian:environments",
        })
    }
}

impl FromStr for Category {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "debian:archive" => Ok(Self::Archive),
            "debian:suite" => Ok(Self::Suite),
            "debian:environments" => Ok(Self::Environments),
            _ => Err(Error::malformed(
                text,
                "debian:archive, debian:suite or debian:environments",
            )),
        }
    }
}

/// The name of a collection, written `NAME@CATEGORY`, such as `bookworm@debian:suite`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, JsonSchema)]
#[schemars(with = "String", inline)]
pub struct CollectionName {
    name: String,
    category: Category,
}

impl CollectionName {
    /// Joins a name and a category.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] unless `name` starts with a letter or digit, and has only
    /// those and `. _ - + ~`. A suite's name may be several such words with `/` between them.
    pub fn new(name: &str, category: Category) -> Result<Self, Error> {
        if category == Category::Suite {
            check_words(name, "a collection's name")?;
        } else {
            check_word(name, "a collection's name")?;
        }
        Ok(Self {
            name: name.to_owned(),
            category,
        })
    }

    /// Returns the part before the `@`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the part after the `@`.
    pub fn category(&self) -> Category {
        self.category
    }
}

/// Checks that `text` is safe as a folder, as a field of an index and as a part of a lookup.
pub(crate) fn check_word(text: &str, what: &str) -> Result<(), Error> {
    let is_word = text.len() <= MAX_WORD_LENGTH
        && text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._-+~".contains(c));
    if !is_word {
        return Err(Error::malformed(
            text,
            format_args!("{what} of letters, digits and . _ - + ~"),
        ));
    }
    Ok(())
}

/// Checks a name that may be nested folders, such as `bookworm/updates`.
pub(crate) fn check_words(text: &str, what: &str) -> Result<(), Error> {
    let are_words = text.split('/').all(|word| check_word(word, what).is_ok());
    if are_words && text.len() <= MAX_WORD_LENGTH {
        return Ok(());
    }
    // This fails too, with an error that quotes the whole name.
    check_word(text, what)
}

impl FromStr for CollectionName {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let Some((name, category)) = text.split_once('@') else {
            return Err(Error::malformed(
                text,
                "NAME@CATEGORY, such as bookworm@debian:suite",
            ));
        };

        Self::new(name, category.parse()?)
    }
}

impl fmt::Display for CollectionName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}@{}", self.name, self.category)
    }
}
