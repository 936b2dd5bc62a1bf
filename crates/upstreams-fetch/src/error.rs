//! The error type of this crate.

use std::{fmt::Display, io, path::PathBuf, sync::Arc};

use artifact_types::{ErrorKind, url_scheme};
use config_input::{Problem, Problems};

use crate::logins::LOGIN_IN_URL;

/// Why a project has no release or no tarball. The messages leave out the project's name, which the
/// caller knows.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file, an option or the answer of a server is not what it should be.
    #[error(transparent)]
    Input(#[from] Problems),

    /// A download or a write failed.
    #[error(transparent)]
    Transfer(Arc<artifact_transfer::Error>),

    /// A git repository cannot be read.
    #[error("cannot read the repository {url}: {cause}")]
    Git {
        /// The URL or path of the repository, without any password.
        url: String,
        /// What went wrong.
        cause: String,
    },

    /// Neither the registry nor openstack/releases knows the project.
    #[error(
        "it is not in the registry, and openstack/releases does not govern it; give it an entry \
         in the registry or in ~/.config/packastack/upstreams.yaml{}",
        suggest(near)
    )]
    Unknown {
        /// The known names that are most like it.
        near: Vec<String>,
    },

    /// The release source has no release that fits.
    #[error("{0}")]
    NoRelease(String),

    /// A tag is gone, or is not at the commit that was recorded for it.
    #[error(
        "found the tag {tag} {} in {url}, expected it at {expected} as openstack/releases records",
        place(found.as_deref())
    )]
    TagMoved {
        /// The URL or path of the repository.
        url: String,
        /// The short name of the tag.
        tag: String,
        /// The commit that the tag is at, if it is still there.
        found: Option<String>,
        /// The commit that openstack/releases records.
        expected: String,
    },

    /// No method has a tarball. There is one reason for each.
    #[error("no method has a tarball:\n  {}", .0.join("\n  "))]
    NoTarball(Vec<String>),

    /// A signature is bad, or one that is required is missing.
    #[error("cannot verify {subject}: {cause}")]
    Signature {
        /// The tarball, tag or commit.
        subject: String,
        /// Why it is not verified.
        cause: String,
    },

    /// GitHub takes no more requests for now.
    #[error("GitHub's rate limit is used up{}; a token in GITHUB_TOKEN raises it", until(reset.as_deref()))]
    RateLimited {
        /// When the limit is reset, by RFC 3339, if GitHub has said so.
        reset: Option<String>,
    },

    /// The output has another tarball of the same name, which may have been uploaded already.
    #[error("{} exists with other content; move it away to have it replaced", .0.display())]
    Exists(PathBuf),

    /// A local file cannot be read, written or removed.
    #[error("cannot {action} {}: {cause}", path.display())]
    File {
        /// What was tried, such as `read`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The error of the operating system.
        #[source]
        cause: Arc<io::Error>,
    },
}

fn suggest(near: &[String]) -> String {
    if near.is_empty() {
        return String::new();
    }
    format!("; near matches: {}", near.join(", "))
}

fn place(commit: Option<&str>) -> String {
    match commit {
        Some(commit) => format!("at {commit}"),
        None => "nowhere".to_owned(),
    }
}

fn until(reset: Option<&str>) -> String {
    match reset {
        Some(time) => format!(" until {time}"),
        None => String::new(),
    }
}

/// The kind of a failure to read the repository at `url`. [`Error::Git`] has its cause only as text.
fn kind_of_git_failure(url: &str, cause: &str) -> ErrorKind {
    let phrases = [
        ("was cancelled", ErrorKind::Cancelled),
        ("timed out", ErrorKind::Timeout),
        ("No space left", ErrorKind::DiskFull),
        ("answered 401", ErrorKind::Denied),
        ("answered 403", ErrorKind::Denied),
        ("Permission denied", ErrorKind::Denied),
        ("answered 404", ErrorKind::NotFound),
        ("No such file", ErrorKind::NotFound),
        ("it has no commit", ErrorKind::NotFound),
        ("over the limit", ErrorKind::InvalidInput),
        (LOGIN_IN_URL, ErrorKind::InvalidInput),
    ];
    for (phrase, kind) in phrases {
        if cause.contains(phrase) {
            return kind;
        }
    }

    match url_scheme(url) {
        None | Some("file") => ErrorKind::Io,
        Some(_) => ErrorKind::Network,
    }
}

impl Error {
    /// Returns what sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Input(problems) => problems.kind(),
            Self::Transfer(error) => error.kind(),
            Self::Git { url, cause } => kind_of_git_failure(url, cause),
            Self::Unknown { .. } | Self::NoRelease(_) | Self::NoTarball(_) => ErrorKind::NotFound,
            Self::TagMoved { .. } | Self::Exists(_) => ErrorKind::Conflict,
            Self::Signature { .. } => ErrorKind::BadSignature,
            Self::RateLimited { .. } => ErrorKind::Denied,
            Self::File { cause, .. } => ErrorKind::of_io(cause),
        }
    }

    pub(crate) fn invalid(name: impl Display, message: impl Display) -> Self {
        Problem::new(message).in_file(name.to_string()).into()
    }

    pub(crate) fn signature(subject: impl Display, cause: impl Display) -> Self {
        Self::Signature {
            subject: subject.to_string(),
            cause: cause.to_string(),
        }
    }

    /// An answer of a server that is neither the file nor a plain "there is none".
    pub(crate) fn status(url: String, status: u16) -> Self {
        artifact_transfer::Error::Status {
            url,
            status,
            retry_after: None,
        }
        .into()
    }

    /// Makes the function that `map_err` takes for an action on `path`.
    pub(crate) fn file(
        action: &'static str,
        path: impl Into<PathBuf>,
    ) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File {
            action,
            path: path.into(),
            cause: cause.into(),
        }
    }

    pub(crate) fn temporary(cause: io::Error) -> Self {
        Self::file("use a temporary file in", std::env::temp_dir())(cause)
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Input(problem.into())
    }
}

impl From<artifact_transfer::Error> for Error {
    fn from(error: artifact_transfer::Error) -> Self {
        Self::Transfer(error.into())
    }
}
