//! The errors of a store, and the constraints that a change can break.

use std::{
    fmt,
    panic::AssertUnwindSafe,
    path::{Path, PathBuf},
};

use artifact_types::ErrorKind;

/// The cause when a stored file does not have its checksum.
pub(crate) const DAMAGED_FILE: &str = "it is damaged; add the original again to mend it";

/// The cause when an export would overwrite a file.
pub(crate) const NAME_TAKEN: &str = "another file has this name already";

/// How much of a bad value an error quotes.
const MAX_QUOTED_CHARS: usize = 200;

/// A rule that every state of a collection keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    /// Each category takes only some kinds of item.
    ValidItems,
    /// At most one active package has a name, version and architecture.
    UniquePackage,
    /// A name in the pool stands for at most one file among the active packages.
    UniquePoolFile,
    /// Without `may_reuse_versions`, a name in the pool never stands for another file than it once
    /// did.
    NoVersionReuse,
    /// At most one active tarball or image has a codename, architecture and variant.
    UniqueEnvironment,
}

impl fmt::Display for Constraint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::ValidItems => "valid-items",
            Self::UniquePackage => "unique-package",
            Self::UniquePoolFile => "unique-pool-file",
            Self::NoVersionReuse => "no-version-reuse",
            Self::UniqueEnvironment => "unique-environment",
        })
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
    /// The store has files, but its database is missing or empty. Nothing was changed.
    #[error(
        "{} is missing or empty, but files/ beside it holds packages; restore it from a backup, \
         or move files/ away to start a new store",
        database.display()
    )]
    #[non_exhaustive]
    LostDatabase { database: PathBuf },
    /// A folder holds an apt repository, but no record of what was published there.
    #[error(
        "{} is missing, but the folder holds an apt repository; restore it from a backup, \
         or start a new record",
        ledger.display()
    )]
    #[non_exhaustive]
    LostLedger { ledger: PathBuf },
    /// Checking the store has found problems. The kind is that of the first.
    #[error("{}", problems.join("\n"))]
    #[non_exhaustive]
    Unsound {
        kind: ErrorKind,
        problems: Vec<String>,
    },
    /// A repository could not be read, verified or downloaded. [`Error::kind`] tells why.
    #[error("cannot import: {}", source.0)]
    #[non_exhaustive]
    Import {
        kind: ErrorKind,
        source: AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>,
    },
}

/// How the cause of [`Error::File`] ends when the file is a published folder's record.
const CURE_FOR_DAMAGED_RECORD: &str = "restore it from a backup, or start a new record";

/// The file in which release 0.1.0 records what was published in a folder.
#[cfg(feature = "publish")]
pub(crate) const LEDGER_FILE: &str = ".deb-collections.json";

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Refused { .. } | Self::Exists(_) => ErrorKind::Conflict,
            Self::Malformed { .. } | Self::NewerFormat { .. } => ErrorKind::InvalidInput,
            Self::NotFound(_) | Self::LostDatabase { .. } | Self::LostLedger { .. } => {
                ErrorKind::NotFound
            }
            Self::File { cause, .. } => kind_of_cause(cause).unwrap_or(ErrorKind::InvalidInput),
            Self::Database(cause) => kind_of_cause(cause).unwrap_or(ErrorKind::Io),
            Self::Unsound { kind, .. } | Self::Import { kind, .. } => *kind,
        }
    }

    /// Returns whether publishing failed because a record of the folder is missing or damaged, which
    /// `PublishOptions::adopt` gets past.
    pub fn is_unusable_ledger(&self) -> bool {
        match self {
            Self::LostLedger { .. } => true,
            Self::File { cause, .. } => cause.ends_with(CURE_FOR_DAMAGED_RECORD),
            _ => false,
        }
    }

    #[cfg(feature = "import")]
    pub(crate) fn import(
        kind: ErrorKind,
        cause: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        Self::Import {
            kind,
            source: AssertUnwindSafe(Box::new(cause)),
        }
    }

    pub(crate) fn malformed(found: &str, expected: impl fmt::Display) -> Self {
        Self::Malformed {
            found: found.chars().take(MAX_QUOTED_CHARS).collect(),
            expected: expected.to_string(),
        }
    }

    pub(crate) fn file(path: &Path, cause: impl fmt::Display) -> Self {
        Self::File {
            name: path.display().to_string(),
            cause: cause.to_string(),
        }
    }

    #[cfg(feature = "publish")]
    pub(crate) fn damaged_record(path: &Path, cause: impl fmt::Display) -> Self {
        Self::file(
            path,
            format_args!("it is damaged ({cause}); {CURE_FOR_DAMAGED_RECORD}"),
        )
    }

    /// Reports a failure that belongs to no single file, as "cannot `action`: `cause`".
    #[cfg(any(feature = "publish", feature = "import"))]
    pub(crate) fn cannot(action: &str, cause: impl fmt::Display) -> Self {
        Self::File {
            name: format!("cannot {action}"),
            cause: cause.to_string(),
        }
    }
}

/// [`Error::File`] and [`Error::Database`] have only text. Callers match on them, so they can gain
/// no field for the kind.
fn kind_of_cause(cause: &str) -> Option<ErrorKind> {
    if let Some(kind) = ErrorKind::of_io_message(cause) {
        return Some(kind);
    }

    let phrases = [
        (DAMAGED_FILE, ErrorKind::WrongChecksum),
        (NAME_TAKEN, ErrorKind::Conflict),
        // A file differs from what its `.dsc` or `.changes` lists.
        (" bytes, expected ", ErrorKind::WrongChecksum),
        (", expected md5:", ErrorKind::WrongChecksum),
        (", expected sha1:", ErrorKind::WrongChecksum),
        (", expected sha256:", ErrorKind::WrongChecksum),
        (", expected sha512:", ErrorKind::WrongChecksum),
        ("the run was cancelled", ErrorKind::Cancelled),
        // These are SQLite's words.
        ("database or disk is full", ErrorKind::DiskFull),
        ("database is locked", ErrorKind::Timeout),
        ("readonly database", ErrorKind::Denied),
    ];
    let (_, kind) = phrases
        .into_iter()
        .find(|(phrase, _)| cause.contains(phrase))?;
    Some(kind)
}

/// Names the file that an error is about.
pub(crate) trait About<T> {
    fn about(self, path: &Path) -> Result<T, Error>;
}

impl<T, E: fmt::Display> About<T> for Result<T, E> {
    fn about(self, path: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::file(path, cause))
    }
}
