//! What a job is pointed at, given as text, as a path or as a URL.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use artifact_transfer::Source;
use artifact_types::redact_url;
use url::Url;

/// Where a compose is: a path, or an `https`, `http`, `file` or `oci` URL.
///
/// It is made with `From`, from text, a path or a [`Url`]. Every function that takes the input as
/// `impl AsRef<Path>` takes it too.
#[derive(Clone, PartialEq, Eq)]
pub struct ComposeInput(PathBuf);

macro_rules! from_path_or_text {
    ($($source:ty),+) => {$(
        impl From<$source> for ComposeInput {
            fn from(input: $source) -> Self {
                Self(input.into())
            }
        }
    )+};
}

from_path_or_text!(&str, String, &String, &Path, PathBuf, &PathBuf);

impl From<&Url> for ComposeInput {
    fn from(url: &Url) -> Self {
        url.as_str().into()
    }
}

impl From<Url> for ComposeInput {
    fn from(url: Url) -> Self {
        Self::from(&url)
    }
}

impl AsRef<Path> for ComposeInput {
    fn as_ref(&self) -> &Path {
        &self.0
    }
}

/// Shows neither the login nor the query of a URL.
impl fmt::Debug for ComposeInput {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.to_string_lossy();
        let without_secrets = Source::url(redact_url(&text)).to_string();
        without_secrets.fmt(formatter)
    }
}
