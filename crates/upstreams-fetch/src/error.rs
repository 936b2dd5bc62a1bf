use std::{io, path::PathBuf, sync::Arc};

use config_input::{Problem, Problems};

/// Why a project has no release or no tarball. The messages leave out the project's name, which the caller knows.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    /// A file, or the answer of a server, is not what it should be.
    #[error(transparent)]
    Input(#[from] Problems),
    /// A download or a write failed.
    #[error(transparent)]
    Transfer(Arc<artifact_transfer::Error>),
    /// A git repository cannot be read.
    #[error("cannot read the repository {url}: {cause}")]
    Git { url: String, cause: String },
    /// Neither the registry nor openstack/releases knows the project.
    #[error(
        "it is not in the registry, and openstack/releases does not govern it; give it an entry in the registry or in \
         ~/.config/packastack/upstreams.yaml{}",
        suggest(near)
    )]
    Unknown { near: Vec<String> },
    /// The release source has no release that fits.
    #[error("{0}")]
    NoRelease(String),
    /// A tag is gone, or is not at the commit that was recorded for it.
    #[error("found the tag {tag} {} in {url}, expected it at {expected} as openstack/releases records", place(found.as_deref()))]
    TagMoved {
        url: String,
        tag: String,
        found: Option<String>,
        expected: String,
    },
    /// No method has a tarball. Each says why.
    #[error("no method has a tarball:\n  {}", .0.join("\n  "))]
    NoTarball(Vec<String>),
    /// A signature is bad, or one that is required is missing.
    #[error("cannot verify {subject}: {cause}")]
    Signature { subject: String, cause: String },
    /// GitHub takes no more requests for now.
    #[error("GitHub's rate limit is used up{}; a token in GITHUB_TOKEN raises it", until(reset.as_deref()))]
    RateLimited { reset: Option<String> },
    /// The output has another tarball of the same name, which may have been uploaded already.
    #[error("{} exists with other content; move it away to have it replaced", .0.display())]
    Exists(PathBuf),
    /// A local file cannot be read, written or removed.
    #[error("cannot {action} {}: {cause}", path.display())]
    File {
        action: &'static str,
        path: PathBuf,
        cause: Arc<io::Error>,
    },
}

fn suggest(near: &[String]) -> String {
    if near.is_empty() {
        String::new()
    } else {
        format!("; near matches: {}", near.join(", "))
    }
}

fn place(commit: Option<&str>) -> String {
    commit.map_or_else(|| "nowhere".to_owned(), |commit| format!("at {commit}"))
}

fn until(reset: Option<&str>) -> String {
    reset
        .map(|time| format!(" until {time}"))
        .unwrap_or_default()
}

impl Error {
    pub(crate) fn invalid(name: impl ToString, message: impl std::fmt::Display) -> Self {
        Problem::new(message).in_file(name.to_string()).into()
    }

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
