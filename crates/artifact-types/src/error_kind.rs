//! The kinds of failure that a caller may want to treat differently.

use std::{fmt, io};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What sort of thing went wrong. Every error of these crates has a `kind()`, and so has every
/// failure in a report. Later releases may add kinds.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, a package or another thing that was named does not exist.
    NotFound,
    /// A server or the file system refused access.
    Denied,
    /// A file has another checksum or size than is stated for it.
    WrongChecksum,
    /// A signature is wrong, missing, or by a key that does not count.
    BadSignature,
    /// The disk or the quota is full.
    DiskFull,
    /// A server fell silent, or a wait ran out.
    Timeout,
    /// A connection failed, or a server answered with an error of its own.
    Network,
    /// A file, a URL or an option is malformed, or past a limit.
    InvalidInput,
    /// The request contradicts what is there, or breaks a rule.
    Conflict,
    /// Dependencies cannot be met.
    Unsatisfiable,
    /// The caller stopped the job, or another failure did.
    Cancelled,
    /// A local file could not be read or written for another reason.
    Io,
    /// None of the other kinds. A kind that a later release has written is read as this one.
    #[default]
    #[serde(other)]
    Other,
}

impl ErrorKind {
    /// Tells the kind of a server's answer that is no success.
    pub fn of_http_status(status: u16) -> Self {
        match status {
            404 | 410 => Self::NotFound,
            401 | 403 | 407 => Self::Denied,
            // 524 is Cloudflare's word that the origin did not answer in time.
            408 | 504 | 524 => Self::Timeout,
            _ => Self::Network,
        }
    }

    /// The kind of a failure to read or write a local file.
    pub fn of_io(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Self::NotFound,
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => Self::Denied,
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Self::DiskFull,
            io::ErrorKind::TimedOut => Self::Timeout,
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => Self::InvalidInput,
            _ => Self::Io,
        }
    }

    /// The kind of the system's error that `message` quotes, if it quotes one. This serves errors
    /// that have kept only the text of their cause.
    pub fn of_io_message(message: &str) -> Option<Self> {
        // The standard library ends the text with `(os error 28)`, in any locale.
        let (_, rest) = message.rsplit_once("(os error ")?;
        let (code, _) = rest.split_once(')')?;
        let error = io::Error::from_raw_os_error(code.parse().ok()?);

        Some(Self::of_io(&error))
    }

    /// Whether doing the same again may help, with nothing changed but the time.
    pub fn is_retryable(self) -> bool {
        matches!(self, Self::Timeout | Self::Network | Self::Cancelled)
    }

    /// The name that JSON reports use, such as `not_found`.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotFound => "not_found",
            Self::Denied => "denied",
            Self::WrongChecksum => "wrong_checksum",
            Self::BadSignature => "bad_signature",
            Self::DiskFull => "disk_full",
            Self::Timeout => "timeout",
            Self::Network => "network",
            Self::InvalidInput => "invalid_input",
            Self::Conflict => "conflict",
            Self::Unsatisfiable => "unsatisfiable",
            Self::Cancelled => "cancelled",
            Self::Io => "io",
            Self::Other => "other",
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
