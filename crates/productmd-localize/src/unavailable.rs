//! Optional files that a server answers with 403 or a web page.
//!
//! Some servers say "absent" that way, S3 among them, and others "not for you". Such a file counts
//! as absent, but the user is told.

use artifact_transfer::{Client, Error};
use artifact_types::{ErrorKind, RelativePath};

const MAX_PATHS_SHOWN: usize = 6;

pub(crate) struct Unavailable {
    pub(crate) path: RelativePath,
    pub(crate) kind: ErrorKind,
    pub(crate) cause: String,
}

impl Unavailable {
    /// Returns `None` unless `error` leaves it open whether the file exists.
    pub(crate) fn from_error(path: &RelativePath, error: &Error) -> Option<Self> {
        match error {
            Error::WebPage { .. } | Error::Status { status: 403, .. } => Some(Self {
                path: path.clone(),
                kind: error.kind(),
                cause: error.to_string(),
            }),
            _ => None,
        }
    }
}

/// Gives one warning for all, since such a server answers so for every file that it lacks.
pub(crate) fn warn_of_unavailable(files: &[Unavailable], client: &Client) {
    let Some(first) = files.first() else {
        return;
    };

    let paths: Vec<&str> = files
        .iter()
        .take(MAX_PATHS_SHOWN)
        .map(|file| file.path.as_str())
        .collect();
    client.warn(format_args!(
        "{} optional file(s) are taken as absent: {} ({})",
        files.len(),
        paths.join(", "),
        first.cause
    ));
}
