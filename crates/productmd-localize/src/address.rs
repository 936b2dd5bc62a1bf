use std::path::{Path, PathBuf};

use artifact_transfer::Source;
use config_input::Input;

use crate::open::METADATA_FOLDER;

/// A file or folder that the user named, on disk or on a server.
#[derive(Clone)]
pub(crate) enum Address {
    Path(PathBuf),
    Url(url::Url),
}

impl Address {
    pub(crate) fn parse(input: &Path) -> Result<Self, artifact_transfer::Error> {
        let Some(text) = input.to_str().filter(|text| text.contains("://")) else {
            let unreadable = |cause| artifact_transfer::Error::Read {
                name: input.display().to_string(),
                cause,
            };
            return input
                .metadata()
                .map(|_| Self::Path(input.to_owned()))
                .map_err(unreadable);
        };
        let refuse = |cause| artifact_transfer::Error::BadUrl {
            url: Source::url(text).to_string(),
            cause,
        };
        let url = url::Url::parse(text).map_err(|error| refuse(error.to_string()))?;
        match (url.scheme(), url.to_file_path()) {
            ("http" | "https", _) => Ok(Self::Url(url)),
            ("file", Ok(path)) => Self::parse(&path),
            _ => Err(refuse(
                "expected a path, or an https, http or oci URL".to_owned(),
            )),
        }
    }

    pub(crate) fn source(&self) -> Source {
        match self {
            Self::Path(path) => Source::path(path),
            Self::Url(url) => Source::url(url.as_str()),
        }
    }

    pub(crate) fn name(&self) -> String {
        match self {
            Self::Path(path) => spelled_out(path)
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            Self::Url(url) => {
                let name = url
                    .path()
                    .trim_end_matches('/')
                    .rsplit('/')
                    .next()
                    .unwrap_or_default();
                percent_encoding::percent_decode_str(name)
                    .decode_utf8_lossy()
                    .into_owned()
            }
        }
    }

    pub(crate) fn file_name(&self) -> Option<String> {
        Some(self.name()).filter(|name| match self {
            Self::Path(path) => !path.is_dir(),
            Self::Url(url) => {
                !url.path().ends_with('/')
                    && (name.ends_with(".json") || name.ends_with("treeinfo"))
            }
        })
    }

    /// By its name, or on disk by starting as an INI file does.
    pub(crate) fn is_treeinfo(&self) -> bool {
        let starts_as_ini = |path: &PathBuf| {
            let text = Input::open(path)
                .and_then(|input| input.text())
                .unwrap_or_default();
            text.trim_start().starts_with(['[', '#', ';'])
        };
        let name = self.name().to_lowercase();
        name.ends_with("treeinfo")
            || matches!(self, Self::Path(path) if !name.ends_with(".json") && path.is_file() && starts_as_ini(path))
    }

    pub(crate) fn parent(&self) -> Self {
        match self {
            Self::Path(path) => {
                let path = spelled_out(path);
                let parent = path.parent().unwrap_or(&path);
                Self::Path(
                    if parent.as_os_str().is_empty() {
                        Path::new(".")
                    } else {
                        parent
                    }
                    .to_owned(),
                )
            }
            Self::Url(url) => Self::Url(edited(url, |path| _ = path.pop())),
        }
    }

    pub(crate) fn child(&self, name: &str) -> Self {
        match self {
            Self::Path(path) => Self::Path(path.join(name)),
            Self::Url(url) => Self::Url(edited(url, |path| _ = path.push(name))),
        }
    }

    /// The parent of `metadata/`, or else the folder that holds the files.
    pub(crate) fn compose_root(&self) -> Self {
        if self.name() == METADATA_FOLDER {
            self.parent()
        } else {
            self.clone()
        }
    }

    pub(crate) fn metadata_folders(&self) -> Vec<Self> {
        let mut folders = vec![
            self.child("compose").child(METADATA_FOLDER),
            self.child(METADATA_FOLDER),
            self.clone(),
        ];
        match self.name().as_str() {
            METADATA_FOLDER => folders.reverse(),
            "compose" => folders.swap(0, 1),
            _ => {}
        }
        // Old composes have their version where `compose` is now. With several, this is a folder of composes.
        if let Self::Path(path) = self {
            let children = path
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .map(|entry| entry.path().join(METADATA_FOLDER));
            if let [only] = &children
                .filter(|folder| folder.is_dir())
                .collect::<Vec<_>>()[..]
            {
                folders.push(Self::Path(only.clone()));
            }
        }
        folders
    }
}

/// A path that ends in a name, and not in `.` or `..`.
fn spelled_out(path: &Path) -> PathBuf {
    path.file_name()
        .map_or_else(|| path.canonicalize().ok(), |_| None)
        .unwrap_or_else(|| path.to_owned())
}

fn edited(url: &url::Url, edit: impl FnOnce(&mut url::PathSegmentsMut<'_>)) -> url::Url {
    let mut url = url.clone();
    if let Ok(mut path) = url.path_segments_mut() {
        edit(path.pop_if_empty());
    }
    url
}
