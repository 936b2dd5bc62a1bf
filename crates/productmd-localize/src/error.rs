//! The errors that end a job.

use artifact_types::{ErrorKind, RelativePath};
use config_input::Problems;
use productmd_model::{DocumentKind, LocationError, WriteError};

use crate::{
    cause::{Cause, kind_of_transfer},
    report::{Failure, LocalizeReport, PlanReport, VerifyReport},
};

/// Why a job could not be done at all. A single file that fails is a [`Failure`] in the job's
/// report.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// There is no metadata where the input points.
    #[error(
        "found no compose metadata at {input}, expected composeinfo.json there, in metadata/ or in \
         compose/metadata/, or a .treeinfo or a repository there or below{hint}"
    )]
    NoMetadata { input: String, hint: String },
    /// A metadata file is not valid.
    #[error(transparent)]
    Invalid(#[from] Problems),
    /// A URL that was made for an artifact is not valid.
    #[error("cannot use the URL: {0}")]
    Location(#[from] LocationError),
    /// The metadata cannot be written.
    #[error("cannot write {path}: {cause}")]
    Metadata {
        path: String,
        #[source]
        cause: WriteError,
    },
    /// Reading or writing failed.
    #[error(transparent)]
    Transfer(#[from] artifact_transfer::Error),
    /// A registry failed or refused.
    #[error(transparent)]
    Registry(#[from] oci_registry::Error),
    /// A compose in a registry, or one of its attachments, is at fault.
    #[error(transparent)]
    Attachments(#[from] oci_attach::Error),
    /// A filter names something that the compose does not have.
    #[error("the compose has no {what} {name:?}; it has {}", choices.join(", "))]
    NoMatch {
        what: &'static str,
        name: String,
        choices: Vec<String>,
    },
    /// Format 1.2 cannot say where remote artifacts are.
    #[error("{count} locations are remote, such as {example}, and format 1.2 has only local paths")]
    RemoteLocations { count: usize, example: RelativePath },
    /// The job needs more of a compose than the input is.
    #[error("{0}")]
    Incomplete(&'static str),
    /// Files that the job needs are missing or wrong.
    #[error("{}", one_per_line(.0))]
    Files(Vec<Failure>),
    /// The compose's `STATUS` file says that it is still being built, or that it has failed.
    #[error(
        "the compose is not finished: {file} says {status:?}, expected FINISHED or \
         FINISHED_INCOMPLETE"
    )]
    #[non_exhaustive]
    Unfinished { file: String, status: String },
    /// The metadata files do not agree on the compose id.
    #[error(
        "{document} is of the compose {found:?}, and the other metadata of {expected:?}; if the \
         source was changing, run again, or name one compose in place of a link such as latest"
    )]
    #[non_exhaustive]
    MixedComposes {
        document: DocumentKind,
        found: String,
        expected: String,
    },
    /// The input was replaced by another compose, or removed, while the job ran.
    #[error(
        "the source changed during the run: {file} was of the compose {was:?}, and {}; run again, \
         or name one compose in place of a link such as latest",
        describe_replacement(now.as_deref())
    )]
    #[non_exhaustive]
    ComposeChanged {
        file: String,
        was: String,
        /// The id that the file has at the end, or `None` if it is gone.
        now: Option<String>,
    },
    /// The metadata that was to be written or pushed has a URL with a user name or a password.
    #[error(
        "the URL of {path} holds a login, which would be published with the metadata; give the \
         artifacts URLs without one"
    )]
    #[non_exhaustive]
    LoginInUrl { path: RelativePath },
    /// A compose has no `rpms.json`, and its repodata cannot be read to compare its packages.
    #[error(
        "cannot compare the packages of {compose}: it has no rpms.json, and {failure}; to compare \
         only the images, filter for them, or give the two images.json files"
    )]
    #[non_exhaustive]
    PackagesUnknown {
        compose: String,
        #[source]
        failure: Failure,
    },
    /// A filter leaves nothing of the compose.
    #[error("no file of the compose passes all the filters")]
    NothingSelected,
    /// The key cannot sign.
    #[error(transparent)]
    Signing(openpgp_signing::Error),
}

impl Error {
    /// Returns what sort of failure this is. Of several [`Files`](Self::Files), the first counts.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::NoMetadata { .. } | Self::NoMatch { .. } | Self::NothingSelected => {
                ErrorKind::NotFound
            }
            Self::Invalid(problems) => problems.kind(),
            Self::Location(error) => error.kind(),
            Self::Metadata { cause, .. } => cause.kind(),
            Self::Transfer(error) => kind_of_transfer(error),
            Self::Signing(error) => error.kind(),
            Self::Registry(error) => error.kind(),
            Self::Attachments(error) => error.kind(),
            Self::RemoteLocations { .. } | Self::Incomplete(_) | Self::LoginInUrl { .. } => {
                ErrorKind::InvalidInput
            }
            Self::Unfinished { .. } | Self::MixedComposes { .. } | Self::ComposeChanged { .. } => {
                ErrorKind::Conflict
            }
            Self::PackagesUnknown { failure, .. } => failure.kind,
            Self::Files(failures) => match failures.first() {
                Some(failure) => failure.kind,
                None => ErrorKind::Other,
            },
        }
    }
}

impl From<Error> for Cause {
    fn from(error: Error) -> Self {
        Self::new(error.kind(), error)
    }
}

impl LocalizeReport {
    /// Returns the report if no file failed.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Files`] with every failure in the report.
    pub fn into_result(self) -> Result<Self, Error> {
        if !self.errors.is_empty() {
            return Err(Error::Files(self.errors));
        }
        Ok(self)
    }
}

impl PlanReport {
    /// Returns the report if no failure is known yet.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Files`] with every failure in the report.
    pub fn into_result(self) -> Result<Self, Error> {
        if !self.errors.is_empty() {
            return Err(Error::Files(self.errors));
        }
        Ok(self)
    }
}

impl VerifyReport {
    /// Returns the report if the compose is sound.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Files`] with every failure in the report.
    pub fn into_result(self) -> Result<Self, Error> {
        if !self.errors.is_empty() {
            return Err(Error::Files(self.errors));
        }
        Ok(self)
    }
}

fn one_per_line(failures: &[Failure]) -> String {
    let lines: Vec<String> = failures.iter().map(Failure::to_string).collect();
    lines.join("\n")
}

fn describe_replacement(id: Option<&str>) -> String {
    match id {
        Some(id) => format!("is now of {id:?}"),
        None => "is now gone".to_owned(),
    }
}
