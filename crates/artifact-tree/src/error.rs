//! The error type of this crate.

use std::{
    io,
    path::{Path, PathBuf},
};

use artifact_transfer::{ErrorKind, RelativePath};

/// Why a tree could not be checked, carried or pushed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A folder cannot be locked, read or written, or the client was cancelled.
    #[error(transparent)]
    Transfer(#[from] artifact_transfer::Error),

    /// No program has completed a tree in the folder or below it.
    #[error("found no record of a tree in {} or below it; {advice}", folder.display())]
    #[non_exhaustive]
    NoRecord { folder: PathBuf, advice: String },

    /// A file of the tree is not what its record says.
    #[error("{path} is not as it was recorded: {cause}")]
    #[non_exhaustive]
    Damaged { path: RelativePath, cause: String },

    /// A file is no bundle or manifest, or has been changed or cut short.
    #[error("{} is damaged or no bundle: {cause}", bundle.display())]
    #[non_exhaustive]
    BadBundle { bundle: PathBuf, cause: String },

    /// A bundle or a bucket's record has a format that this release does not know.
    #[error("{name}: found format {found}, expected {known}; a newer release wrote it")]
    #[non_exhaustive]
    NewerFormat {
        name: String,
        found: u64,
        known: u64,
    },

    /// A keyring was given, and the bundle has no signature.
    #[error("{} has no signature, expected one by a key of the keyring", bundle.display())]
    #[non_exhaustive]
    Unsigned { bundle: PathBuf },

    /// The bundle cannot be signed, or its signature does not count.
    #[error("the signature of {}: {cause}", bundle.display())]
    #[non_exhaustive]
    Signature {
        bundle: PathBuf,
        #[source]
        cause: openpgp_signing::Error,
    },

    /// The bundle is a difference, and the folder lacks files that it leaves out.
    #[error(
        "{} holds only the difference from its base {base}, and the folder lacks {path} of that \
         base; import the missing bundles first, or a full one",
        bundle.display()
    )]
    #[non_exhaustive]
    MissingBase {
        bundle: PathBuf,
        base: String,
        path: RelativePath,
    },

    /// The folder has a later state than the bundle.
    #[error("{} is older than the bundle that was last imported, by its {record}", bundle.display())]
    #[non_exhaustive]
    OlderBundle {
        bundle: PathBuf,
        record: RelativePath,
    },

    /// The folder was imported from quite another tree, which the bundle would replace.
    #[error("{} is of another tree than the bundle that was last imported, and would delete that", bundle.display())]
    #[non_exhaustive]
    OtherTree { bundle: PathBuf },

    /// The text is no `s3://bucket/prefix`, or the `AWS_*` variables cannot be used.
    #[error("{0}")]
    #[non_exhaustive]
    BucketSetup(String),

    /// The variables hold no credentials, and the instance may not be asked for any.
    #[error("found no credentials for S3; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")]
    #[non_exhaustive]
    NoCredentials,

    /// A request to the bucket failed.
    #[error("{object}: {cause}")]
    #[non_exhaustive]
    Bucket {
        object: String,
        kind: ErrorKind,
        #[source]
        cause: Box<dyn std::error::Error + Send + Sync>,
    },

    /// This push was silent for so long that another has taken its place.
    #[error("another push has taken over {bucket}, so this one has stopped")]
    #[non_exhaustive]
    LeaseLost { bucket: String },

    /// The tree has lost most of its files, and pruning was not forced.
    #[error(
        "pruning would delete {pruned} files in {bucket} and leave {remaining}, so nothing was \
         changed; the tree may be incomplete"
    )]
    #[non_exhaustive]
    WouldPruneMost {
        bucket: String,
        pruned: usize,
        remaining: usize,
    },
}

impl Error {
    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Transfer(error) => error.kind(),
            Self::Bucket { kind, .. } => *kind,
            Self::NoRecord { .. } | Self::MissingBase { .. } => ErrorKind::NotFound,
            Self::Damaged { .. } | Self::BadBundle { .. } => ErrorKind::WrongChecksum,
            Self::Unsigned { .. } | Self::Signature { .. } => ErrorKind::BadSignature,
            Self::NewerFormat { .. } | Self::BucketSetup(_) => ErrorKind::InvalidInput,
            Self::NoCredentials => ErrorKind::Denied,
            Self::OlderBundle { .. }
            | Self::OtherTree { .. }
            | Self::LeaseLost { .. }
            | Self::WouldPruneMost { .. } => ErrorKind::Conflict,
        }
    }

    pub(crate) fn bad_bundle(bundle: &Path, cause: impl ToString) -> Self {
        Self::BadBundle {
            bundle: bundle.to_owned(),
            cause: cause.to_string(),
        }
    }

    /// For `map_err`: turns an I/O error into a failure to read `path`.
    pub(crate) fn reading(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| {
            let name = path.display().to_string();
            artifact_transfer::Error::Read { name, cause }.into()
        }
    }

    /// For `map_err`: turns an I/O error into a failure to write `path`.
    pub(crate) fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| {
            let path = path.to_owned();
            artifact_transfer::Error::Write { path, cause }.into()
        }
    }
}
