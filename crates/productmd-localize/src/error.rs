use artifact_types::RelativePath;
use config_input::Problems;
use productmd_model::{LocationError, WriteError};

use crate::Failure;

/// Why a job could not be done at all. A single file that fails is a [`Failure`] in the job's report.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// There is no metadata where the input points.
    #[error(
        "found no compose metadata at {input}, expected composeinfo.json there, in metadata/ or in compose/metadata/, or a .treeinfo{hint}"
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
    Metadata { path: String, cause: WriteError },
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
    /// Files that the job rests on are missing or wrong.
    #[error("{}", .0.iter().map(Failure::to_string).collect::<Vec<_>>().join("\n"))]
    Files(Vec<Failure>),
}
