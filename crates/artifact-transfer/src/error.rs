//! What can go wrong, and which failures are worth another try.

use std::{io, path::PathBuf, time::Duration};

use artifact_types::{Checksum, ErrorKind, RelativePath};

/// How the cause of an [`Error::Connection`] starts when no connection was made at all.
pub(crate) const CANNOT_CONNECT: &str = "cannot connect";

/// What the cause of an [`Error::Connection`] holds when the server fell silent.
pub(crate) const TIMED_OUT: &str = "timed out";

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

    /// The server did not answer with success. After a redirect, `url` is where it led.
    #[error("{url}: the server answered {}", describe_status(*status))]
    Status {
        url: String,
        status: u16,
        retry_after: Option<Duration>,
    },

    /// The connection failed, broke or stalled.
    #[error("{url}: {cause}")]
    Connection { url: String, cause: String },

    /// The exchange failed in a way that another try would not mend, such as a bad certificate or
    /// a loop of redirects.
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
    Read {
        name: String,
        #[source]
        cause: io::Error,
    },

    /// The output cannot be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        path: PathBuf,
        #[source]
        cause: io::Error,
    },

    /// A folder of the output is a symbolic link, which could lead out of the tree.
    #[error("{} is a symbolic link, expected a folder inside the output", path.display())]
    Symlink { path: PathBuf },

    /// A plan cannot hold this path.
    #[error("conflict at {path}: {cause}")]
    Conflict { path: RelativePath, cause: String },

    /// A tree's record cannot be parsed.
    #[error(
        "{}: this record of a tree's files is damaged ({cause}); restore it, or delete it and run \
         again: every file is then checked, and none of those that it listed is pruned",
        path.display()
    )]
    #[non_exhaustive]
    DamagedRecord { path: PathBuf, cause: String },

    /// A tree's record has a format that this release does not know.
    #[error("{}: found format {found}, expected {known}; a newer release wrote it", path.display())]
    #[non_exhaustive]
    NewerRecord {
        path: PathBuf,
        found: u64,
        known: u64,
    },

    /// The source has lost most of its files, and pruning was not
    /// [forced](crate::UpdateOptions::force).
    #[error(
        "pruning would delete {pruned} files in {} and leave {remaining}, so nothing was changed; \
         the source may be broken",
        folder.display()
    )]
    #[non_exhaustive]
    WouldPruneMost {
        folder: PathBuf,
        pruned: usize,
        remaining: usize,
    },

    /// A [deferred](crate::Source::deferred) source could not be resolved, such as a file in an
    /// archive.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),

    /// The work was given up because another file failed. That file's error is the one to report.
    #[error("stopped after another file failed")]
    Cancelled,

    /// The caller stopped the job through its [`Cancellation`](crate::Cancellation).
    #[error("the run was cancelled")]
    Interrupted,
}

impl Error {
    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Setup(_) | Self::BadUrl { .. } => ErrorKind::InvalidInput,

            Self::Status { status, .. } => ErrorKind::of_http_status(*status),
            Self::WebPage { .. } => ErrorKind::NotFound,
            Self::Connection { cause, .. } if cause.contains(TIMED_OUT) => ErrorKind::Timeout,
            Self::Connection { .. } | Self::Protocol { .. } => ErrorKind::Network,
            Self::TooLong { .. } | Self::WrongSize { .. } | Self::WrongChecksum { .. } => {
                ErrorKind::WrongChecksum
            }

            Self::Read { cause, .. } => ErrorKind::of_io(cause),
            // A caller who meets "not found" looks for a missing source, and not for a missing output.
            Self::Write { cause, .. } => match ErrorKind::of_io(cause) {
                ErrorKind::NotFound => ErrorKind::Io,
                kind => kind,
            },
            Self::Symlink { .. } | Self::Conflict { .. } | Self::WouldPruneMost { .. } => {
                ErrorKind::Conflict
            }
            Self::DamagedRecord { .. } | Self::NewerRecord { .. } => ErrorKind::InvalidInput,
            Self::Other(error) => kind_of_callers_error(error.as_ref()),
            Self::Cancelled | Self::Interrupted => ErrorKind::Cancelled,
        }
    }

    /// Whether the source says that it has no such file.
    pub fn is_not_found(&self) -> bool {
        match self {
            Self::Status { status, .. } => matches!(status, 404 | 410),
            Self::Read { cause, .. } => {
                matches!(
                    cause.kind(),
                    io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
                )
            }
            Self::WebPage { .. } => true,
            _ => false,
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

    /// Whether the server has answered a conditional request with "not modified".
    pub(crate) fn is_not_modified(&self) -> bool {
        matches!(self, Self::Status { status: 304, .. })
    }

    /// The URL that failed, if the same request may well succeed a moment later.
    pub(crate) fn transient_url(&self) -> Option<&str> {
        match self {
            Self::Status { url, status, .. } if is_transient_status(*status) => Some(url),
            Self::Connection { url, .. } => Some(url),
            _ => None,
        }
    }

    /// Whether the server turned the request away, as it does when it has too many.
    pub(crate) fn is_overload(&self) -> bool {
        match self {
            Self::Status { status, .. } => is_overload_status(*status),
            Self::Connection { cause, .. } => cause.starts_with(CANNOT_CONNECT),
            _ => false,
        }
    }

    /// Whether the failure is on this side, so that no other server could do better.
    pub(crate) fn is_local(&self) -> bool {
        matches!(
            self,
            Self::Write { .. } | Self::Cancelled | Self::Interrupted
        )
    }

    /// For `map_err`: turns an I/O error into a failure to write `path`.
    pub(crate) fn writing(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::Write {
            path: path.into(),
            cause,
        }
    }
}

/// The kind of the first error in the chain that has one.
fn kind_of_callers_error(error: &(dyn std::error::Error + 'static)) -> ErrorKind {
    if let Some(error) = error.downcast_ref::<Error>() {
        return error.kind();
    }
    if let Some(error) = error.downcast_ref::<io::Error>() {
        return ErrorKind::of_io(error);
    }
    match error.source() {
        Some(source) => kind_of_callers_error(source),
        None => ErrorKind::Other,
    }
}

/// 520 to 524 are Cloudflare's ways to say that the server behind it failed.
pub(crate) fn is_transient_status(status: u16) -> bool {
    matches!(status, 408 | 425 | 429 | 500 | 502..=504 | 520..=524)
}

/// nginx answers 503 when a client is over its limit of connections or requests.
pub(crate) fn is_overload_status(status: u16) -> bool {
    matches!(status, 429 | 503)
}

fn describe_status(status: u16) -> String {
    let code = ::http::StatusCode::from_u16(status).ok();
    let reason = code
        .and_then(|code| code.canonical_reason())
        .unwrap_or("(an unknown status)");

    match status {
        401 => format!("{status} {reason}; credentials for this host are missing or wrong"),
        407 => format!("{status} {reason}; the proxy's login is missing or wrong"),
        _ => format!("{status} {reason}"),
    }
}
