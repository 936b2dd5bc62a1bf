use std::{fmt, path::Path};

/// A rule of a collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    /// Each category takes only some kinds of item.
    ValidItems,
    /// At most one active package has a name, version and architecture.
    UniquePackage,
    /// A name in the pool stands for at most one file among the active packages.
    UniquePoolFile,
    /// Without `may_reuse_versions`, a name in the pool never stands for another file than it once did.
    NoVersionReuse,
    /// At most one active tarball or image has a codename, architecture and variant.
    UniqueEnvironment,
}

impl fmt::Display for Constraint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = [
            "valid-items",
            "unique-package",
            "unique-pool-file",
            "no-version-reuse",
            "unique-environment",
        ];
        formatter.write_str(names[*self as usize])
    }
}

/// Why a store could not be read or changed. A change that fails leaves no trace.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A change would break a constraint. `cause` names the item in the way.
    #[error("{collection} refuses {item} by the constraint {constraint}: {cause}")]
    Refused {
        collection: String,
        item: String,
        constraint: Constraint,
        cause: String,
    },
    /// A name, a time or a value is not of its form.
    #[error("found {found:?}, expected {expected}")]
    Malformed { found: String, expected: String },
    /// A file cannot be read or written, or is not valid.
    #[error("{name}: {cause}")]
    File { name: String, cause: String },
    /// A collection or an item is not there.
    #[error("{0}")]
    NotFound(String),
    /// The collection is there already.
    #[error("{0} exists already")]
    Exists(String),
    /// A newer release has written the store, or a published folder. It is left untouched.
    #[error("{name}: found format {found}, expected at most {known}; a newer release wrote it")]
    NewerFormat {
        name: String,
        found: i64,
        known: i64,
    },
    /// SQLite failed.
    #[error("the store's database: {0}")]
    Database(String),
}

impl Error {
    pub(crate) fn malformed(found: &str, expected: impl fmt::Display) -> Self {
        Self::Malformed {
            found: found.chars().take(200).collect(),
            expected: expected.to_string(),
        }
    }
}

#[cfg(any(feature = "publish", feature = "import"))]
pub(crate) fn failed(work: &str, cause: impl fmt::Display) -> Error {
    Error::File {
        name: format!("cannot {work}"),
        cause: cause.to_string(),
    }
}

/// Names the file that an error is about.
pub(crate) trait About<T> {
    fn about(self, path: &Path) -> Result<T, Error>;
}

impl<T, E: fmt::Display> About<T> for Result<T, E> {
    fn about(self, path: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::File {
            name: path.display().to_string(),
            cause: cause.to_string(),
        })
    }
}
