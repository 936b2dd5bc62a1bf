//! The errors of this crate.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

use artifact_types::ErrorKind;
use mos_versioning::Finding;

/// Why a job could not be done.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// The policy forbids a change, and nothing has changed.
    #[error("{}", one_per_line(.0))]
    Refused(Vec<Finding>),
    /// The job names something that does not exist, or does not fit the release's stage.
    #[error("{0}")]
    Unfit(String),
    /// A file cannot be read or written, or is not valid.
    #[error("{name}: {cause}")]
    File { name: String, cause: String },
    /// A version or a name is not valid, or the policy does not say what is needed.
    #[error(transparent)]
    Policy(#[from] mos_versioning::Error),
    /// The store of deb packages failed, or refused a package.
    #[error(transparent)]
    Store(#[from] debian_collections::Error),
    /// A repository could not be read or indexed.
    #[error(transparent)]
    Repository(#[from] repo_mirror::Error),
    /// A file could not be copied, or does not have its recorded checksum.
    #[error(transparent)]
    Transfer(#[from] artifact_transfer::Error),
    /// `state.json` or the store is missing or empty, although releases were made.
    #[error(
        "{} is missing or incomplete, but {evidence}; restore it from a backup, \
         or start again in a new folder",
        record.display()
    )]
    #[non_exhaustive]
    LostRecord { record: PathBuf, evidence: String },
    /// A published status page shows something that `state.json` does not know.
    #[error(
        "state.json is older than {}; restore a newer state.json, \
         or delete that page to accept the older state",
        page.display()
    )]
    #[non_exhaustive]
    OutdatedState { page: PathBuf },
    /// The mirror has deb packages that the store does not know.
    #[error(
        "the store is older than the mirror, which has {} file(s) that it does not know ({}); \
         restore a newer store, or give them up",
        files.len(),
        files.first().map_or("", String::as_str)
    )]
    #[non_exhaustive]
    OutdatedStore { files: Vec<String> },
    /// A pocket holds an RPM that was never uploaded to it.
    #[error(
        "{} was never uploaded to this pocket, so it cannot be signed; \
         move it out of the mirror, and upload it if it is wanted",
        path.display()
    )]
    #[non_exhaustive]
    StrayRpm { path: PathBuf },
}

fn one_per_line(findings: &[Finding]) -> String {
    let lines: Vec<String> = findings.iter().map(ToString::to_string).collect();
    lines.join("\n")
}

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Policy(error) => error.kind(),
            Self::Store(error) => error.kind(),
            Self::Repository(error) => error.kind(),
            Self::Transfer(error) => error.kind(),

            // Both variants keep their cause as text, in which a missing file or a full disk shows.
            Self::File { name, cause } => {
                let same = repo_mirror::Error::Invalid {
                    name: name.clone(),
                    cause: cause.clone(),
                };
                same.kind()
            }
            Self::LostRecord { .. } => ErrorKind::NotFound,
            Self::Refused(_)
            | Self::Unfit(_)
            | Self::OutdatedState { .. }
            | Self::OutdatedStore { .. }
            | Self::StrayRpm { .. } => ErrorKind::Conflict,
        }
    }

    pub(crate) fn file(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self::File {
            name: path.as_ref().display().to_string(),
            cause: cause.to_string(),
        }
    }
}

/// Why a file is not valid. The caller adds the name of the file.
pub(crate) type Cause = Box<dyn std::error::Error>;

/// Names the file that an error is about.
pub(crate) trait About<T> {
    fn about(self, path: impl AsRef<Path>) -> Result<T, Error>;
}

impl<T, E: Display> About<T> for Result<T, E> {
    fn about(self, path: impl AsRef<Path>) -> Result<T, Error> {
        self.map_err(|cause| Error::file(path, cause))
    }
}

/// For `map_err` in a walk through `root`. walkdir's own text would name the path a second time.
pub(crate) fn walk_failure(root: &Path) -> impl FnOnce(walkdir::Error) -> Error {
    move |error| {
        let path = error.path().unwrap_or(root);
        match error.io_error() {
            Some(cause) => Error::file(path, cause),
            None => Error::file(path, &error),
        }
    }
}
