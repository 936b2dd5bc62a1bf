//! Finds the way from the user's input to the folders around it, on disk or on a server.

use std::path::{Path, PathBuf};

use artifact_transfer::{Error, Source};
use artifact_types::redact_url;
use config_input::Input;
use percent_encoding::percent_decode_str;
use url::Url;

use crate::paths::{COMPOSE_FOLDER, METADATA_FOLDER};

/// A file or a folder, on disk or on a server.
#[derive(Clone, PartialEq)]
pub(crate) enum Address {
    Path(PathBuf),
    Url(Url),
}

impl Address {
    /// Takes an `https`, `http` or `file` URL, or a path that exists.
    pub(crate) fn parse(input: &Path) -> Result<Self, Error> {
        match input.to_str() {
            Some(text) if text.contains("://") => Self::from_url(text),
            _ => Self::from_path(input),
        }
    }

    fn from_path(path: &Path) -> Result<Self, Error> {
        match path.metadata() {
            Ok(_) => Ok(Self::Path(path.to_owned())),
            Err(cause) => Err(Error::Read {
                // It may be a URL with a login, whose scheme was mistyped or left out.
                name: redact_url(&path.to_string_lossy()),
                cause,
            }),
        }
    }

    fn from_url(text: &str) -> Result<Self, Error> {
        let url = parse_url(text)?;
        match (url.scheme(), url.to_file_path()) {
            ("http" | "https", _) => Ok(Self::Url(url)),
            ("file", Ok(path)) => Self::from_path(&path),
            _ => Err(bad_url(
                text,
                "expected a path, or an https, http or oci URL",
            )),
        }
    }

    pub(crate) fn source(&self) -> Source {
        match self {
            Self::Path(path) => Source::path(path),
            Self::Url(url) => Source::url(url.as_str()),
        }
    }

    /// Returns the last part of the path, decoded.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Path(path) => {
                let path = with_final_name(path);
                let name = path.file_name().unwrap_or_default();
                name.to_string_lossy().into_owned()
            }
            Self::Url(url) => {
                let path = url.path().trim_end_matches('/');
                let name = path.rsplit('/').next().unwrap_or_default();
                percent_decode_str(name).decode_utf8_lossy().into_owned()
            }
        }
    }

    /// A server does not say whether a URL is a folder, so there the name has to tell.
    pub(crate) fn is_file(&self) -> bool {
        match self {
            Self::Path(path) => !path.is_dir(),
            Self::Url(url) if url.path().ends_with('/') => false,
            Self::Url(_) => {
                let name = self.name();
                name.ends_with(".json") || name.ends_with("treeinfo")
            }
        }
    }

    /// Recognises a `.treeinfo` by its name, or on disk by its content.
    pub(crate) fn is_treeinfo(&self) -> bool {
        let name = self.name().to_lowercase();
        if name.ends_with("treeinfo") {
            return true;
        }

        match self {
            Self::Path(path) => !name.ends_with(".json") && path.is_file() && starts_like_ini(path),
            Self::Url(_) => false,
        }
    }

    pub(crate) fn parent(&self) -> Self {
        match self {
            Self::Path(path) => {
                let path = with_final_name(path);
                match path.parent() {
                    Some(parent) if parent.as_os_str().is_empty() => Self::Path(".".into()),
                    Some(parent) => Self::Path(parent.to_owned()),
                    None => Self::Path(path),
                }
            }
            Self::Url(url) => {
                let mut url = url.clone();
                if let Ok(mut segments) = url.path_segments_mut() {
                    segments.pop_if_empty().pop();
                }
                Self::Url(url)
            }
        }
    }

    pub(crate) fn child(&self, name: &str) -> Self {
        match self {
            Self::Path(path) => Self::Path(path.join(name)),
            Self::Url(url) => {
                let mut url = url.clone();
                if let Ok(mut segments) = url.path_segments_mut() {
                    segments.pop_if_empty().push(name);
                }
                Self::Url(url)
            }
        }
    }

    /// Returns the root of the compose whose metadata files are in this folder.
    pub(crate) fn compose_root(&self) -> Self {
        if self.name() == METADATA_FOLDER {
            self.parent()
        } else {
            self.clone()
        }
    }

    /// Returns the folders that may hold the metadata files, the most likely one first.
    pub(crate) fn metadata_folders(&self) -> Vec<Self> {
        let below_compose = self.child(COMPOSE_FOLDER).child(METADATA_FOLDER);
        let below_here = self.child(METADATA_FOLDER);
        let here = self.clone();

        let mut folders = match self.name().as_str() {
            METADATA_FOLDER => vec![here, below_here, below_compose],
            COMPOSE_FOLDER => vec![below_here, below_compose, here],
            _ => vec![below_compose, below_here, here],
        };
        if let Self::Path(path) = self
            && let Some(folder) = legacy_metadata_folder(path)
        {
            folders.push(Self::Path(folder));
        }
        folders
    }
}

/// Parses a URL that the user has typed. No error shows its login.
pub(crate) fn parse_url(text: &str) -> Result<Url, Error> {
    let parsed = Url::parse(text);

    // A raw `/`, `?` or `#` in a password makes a parser take a part of the login for the host,
    // which would then be looked up and named in messages.
    if let Ok(without_login) = Url::parse(&redact_url(text))
        && parsed.as_ref().ok().and_then(Url::host) != without_login.host()
    {
        let cause = "write /, ? and # in a password as %2F, %3F and %23, and @ in a path as %40";
        return Err(bad_url(text, cause));
    }
    parsed.map_err(|error| bad_url(text, &error.to_string()))
}

fn bad_url(text: &str, cause: &str) -> Error {
    Error::BadUrl {
        // A `Source` prints without its query, which may be a secret too.
        url: Source::url(redact_url(text)).to_string(),
        cause: cause.to_owned(),
    }
}

/// Old composes have a folder named after their version in place of `compose`. If several children
/// have metadata, `top` is a folder of composes.
fn legacy_metadata_folder(top: &Path) -> Option<PathBuf> {
    let children = top.read_dir().ok()?.flatten();
    let mut folders: Vec<PathBuf> = children
        .map(|child| child.path().join(METADATA_FOLDER))
        .filter(|folder| folder.is_dir())
        .collect();

    if folders.len() == 1 {
        folders.pop()
    } else {
        None
    }
}

fn starts_like_ini(path: &Path) -> bool {
    match Input::open(path).and_then(|input| input.text()) {
        Ok(text) => text.trim_start().starts_with(['[', '#', ';']),
        Err(_) => false,
    }
}

/// Resolves a path that ends in `.` or `..`, so that it ends in a name.
fn with_final_name(path: &Path) -> PathBuf {
    if path.file_name().is_none()
        && let Ok(resolved) = path.canonicalize()
    {
        return resolved;
    }
    path.to_owned()
}
