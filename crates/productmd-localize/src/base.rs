//! What relative references start from: a folder on disk, on a server, or inside an OCI artifact.

use std::{collections::BTreeMap, io, path::Path, sync::Arc};

use artifact_transfer::{Error, Expected, Item, Source};
use artifact_types::RelativePath;
use oci_registry::{ArtifactFile, Repository};
use rpm_md::Repomd;

#[derive(Clone)]
pub(crate) enum Base {
    /// A folder on disk or on a server.
    Plain(Source),
    /// A folder inside an artifact in a registry.
    InArtifact {
        contents: Arc<ArtifactContents>,
        folder: RelativePath,
    },
}

pub(crate) struct ArtifactContents {
    name: String,
    files: BTreeMap<RelativePath, ArtifactFile>,
    /// When a location names `repomd.xml` as a bare blob, the other files are blobs in here.
    blobs: Option<Repository>,
}

impl Base {
    /// Returns the root of an artifact. `name` stands for it in messages.
    pub(crate) fn artifact(
        name: String,
        files: Vec<ArtifactFile>,
        blobs: Option<Repository>,
    ) -> Self {
        // A layer without a title has no place in the folder.
        let files = files
            .into_iter()
            .filter(|file| !file.path.is_root())
            .map(|file| (file.path.clone(), file))
            .collect();

        Self::InArtifact {
            contents: Arc::new(ArtifactContents { name, files, blobs }),
            folder: RelativePath::root(),
        }
    }

    /// Returns a folder in which every file is absent.
    pub(crate) fn empty(name: String) -> Self {
        Self::artifact(name, Vec::new(), None)
    }

    /// Returns the folder's path if it is on disk.
    pub(crate) fn as_path(&self) -> Option<&Path> {
        self.as_plain()?.as_path()
    }

    /// Returns the folder, unless it is in a registry.
    pub(crate) fn as_plain(&self) -> Option<&Source> {
        match self {
            Self::Plain(source) => Some(source),
            Self::InArtifact { .. } => None,
        }
    }

    /// Returns the folder that `reference` leads to from this one.
    pub(crate) fn folder(&self, reference: &str) -> Result<Self, Error> {
        match self {
            Self::Plain(source) => Ok(Self::Plain(source.follow(reference)?)),
            Self::InArtifact { contents, folder } => match folder.resolve(reference) {
                Ok(folder) => Ok(Self::InArtifact {
                    contents: contents.clone(),
                    folder,
                }),
                Err(_) => Err(contents.not_found(reference)),
            },
        }
    }

    /// Goes down to the topmost folder with `repodata`. oras packs a folder below its own name.
    pub(crate) fn descend_to_repository(&self) -> Self {
        let Self::InArtifact { contents, .. } = self else {
            return self.clone();
        };

        let topmost = contents
            .files
            .keys()
            .filter(|path| path.as_str().ends_with(Repomd::PATH))
            .map(|repomd| repomd.parent().parent())
            .min_by_key(|folder| folder.components().count());
        match topmost {
            Some(folder) => Self::InArtifact {
                contents: contents.clone(),
                folder,
            },
            None => self.clone(),
        }
    }

    /// Returns the item that brings the file at `reference` to `path` in the compose.
    ///
    /// The file must be as `stated`. If that has no checksum, an artifact supplies one.
    pub(crate) fn item(
        &self,
        reference: &str,
        path: RelativePath,
        stated: Expected,
    ) -> Result<Item, Error> {
        let (contents, folder) = match self {
            Self::Plain(source) => return Ok(Item::new(path, source.follow(reference)?, stated)),
            Self::InArtifact { contents, folder } => (contents, folder),
        };

        if let Some(file) = contents.find(folder, reference) {
            let expected = match stated.checksum {
                Some(_) => stated,
                None => file.expected.clone(),
            };
            return Ok(Item::new(path, file.source.clone(), expected));
        }

        match (&contents.blobs, &stated.checksum) {
            (Some(repository), Some(digest)) => {
                Ok(Item::new(path, repository.blob(digest), stated))
            }
            _ => Err(contents.not_found(reference)),
        }
    }

    /// Returns the items that bring every file below this folder to `target` in the compose. Only
    /// an artifact whose titles are paths can be listed.
    pub(crate) fn list_items(&self, target: &RelativePath) -> Vec<Item> {
        let Self::InArtifact { contents, folder } = self else {
            return Vec::new();
        };
        if contents.is_flat() {
            return Vec::new();
        }

        let mut items = Vec::new();
        for file in contents.files.values() {
            if let Some(below) = file.path.strip_prefix(folder) {
                let path = target.join(&below);
                items.push(Item::new(path, file.source.clone(), file.expected.clone()));
            }
        }
        items
    }
}

impl ArtifactContents {
    fn find(&self, folder: &RelativePath, reference: &str) -> Option<&ArtifactFile> {
        if let Ok(path) = folder.resolve(reference)
            && let Some(file) = self.files.get(&path)
        {
            return Some(file);
        }

        if !self.is_flat() {
            return None;
        }
        let file_name = reference.rsplit('/').next()?;
        self.files.get(file_name)
    }

    /// Some clients keep only the last part of each name. Then the repodata has to say where the
    /// files belong.
    fn is_flat(&self) -> bool {
        self.files.contains_key("repomd.xml")
    }

    fn not_found(&self, reference: &str) -> Error {
        Error::Read {
            name: format!("{reference} in {}", self.name),
            cause: io::Error::new(io::ErrorKind::NotFound, "the artifact has no such file"),
        }
    }
}
