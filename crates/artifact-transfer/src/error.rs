use std::{io, path::PathBuf, time::Duration};

use artifact_types::{Checksum, RelativePath};

/// Why bytes were not moved. URLs in it have neither credentials nor a query.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// An option cannot be used, such as a certificate file without a certificate.
    #[error("{0}")]
    Setup(String),
    /// The text is no `http` or `https` URL.
    #[error("{url} is not a usable URL: {cause}")]
    BadUrl { url: String, cause: String },
    /// The server did not answer with success.
    #[error("{url}: the server answered {}", describe_status(*status))]
    Status {
        url: String,
        status: u16,
        retry_after: Option<Duration>,
    },
    /// The connection failed, broke or stalled.
    #[error("{url}: {cause}")]
    Connection { url: String, cause: String },
    /// The exchange failed in a way that another try would not mend: a bad certificate, or a loop of redirects.
    #[error("{url}: {cause}")]
    Protocol { url: String, cause: String },
    /// The server sent a web page in place of an optional file.
    #[error("{url}: the server sent a web page in place of the file")]
    WebPage { url: String },
    /// The source has more bytes than it may have.
    #[error("{name} is longer than the {limit} bytes that it may have")]
    TooLong { name: String, limit: u64 },
    /// The source has fewer bytes than stated.
    #[error("{name} has a size of {found} bytes, expected {expected}")]
    WrongSize {
        name: String,
        found: u64,
        expected: u64,
    },
    /// The source has other bytes than stated.
    #[error("{name} has the checksum {found}, expected {expected}")]
    WrongChecksum {
        name: String,
        found: Box<Checksum>,
        expected: Box<Checksum>,
    },
    /// A local source cannot be read.
    #[error("cannot read {name}: {cause}")]
    Read { name: String, cause: io::Error },
    /// The output cannot be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    /// A folder of the output is a symbolic link, which could lead out of the tree.
    #[error("{} is a symbolic link, expected a folder inside the output", path.display())]
    Symlink { path: PathBuf },
    /// A plan cannot hold this path.
    #[error("conflict at {path}: {cause}")]
    Conflict { path: RelativePath, cause: String },
    /// A source that is worked out when it is read could not be, such as a file in an archive.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
    /// The work was given up because another file failed.
    #[error("stopped after another file failed")]
    Cancelled,
}

impl Error {
    /// Whether the source says that it has no such file.
    pub fn is_not_found(&self) -> bool {
        match self {
            Self::Status { status, .. } => matches!(status, 404 | 410),
            Self::Read { cause, .. } => matches!(
                cause.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ),
            _ => matches!(self, Self::WebPage { .. }),
        }
    }

    /// Whether a file that need not exist counts as absent. S3 answers 403 for a missing key.
    pub fn means_absent(&self) -> bool {
        self.is_not_found() || matches!(self, Self::Status { status: 403, .. })
    }

    /// Whether the source was read, and is not what was expected.
    pub fn is_mismatch(&self) -> bool {
        matches!(
            self,
            Self::TooLong { .. } | Self::WrongSize { .. } | Self::WrongChecksum { .. }
        )
    }

    pub(crate) fn writing(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::Write {
            path: path.into(),
            cause,
        }
    }
}

fn describe_status(status: u16) -> String {
    let reason = ::http::StatusCode::from_u16(status)
        .ok()
        .and_then(|status| status.canonical_reason());
    let hint = if status == 401 {
        "; credentials for this host are missing or wrong"
    } else {
        ""
    };
    format!("{status} {}{hint}", reason.unwrap_or("(an unknown status)"))
}
