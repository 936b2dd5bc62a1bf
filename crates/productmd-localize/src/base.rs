//! What the files of a folder are read from: a place on disk or on a server, or an artifact in a registry.

use std::{collections::BTreeMap, io, sync::Arc};

use artifact_transfer::{Error, Expected, Source};
use artifact_types::RelativePath;
use oci_registry::{ArtifactFile, Repository};
use rpm_md::Repomd;

#[derive(Clone)]
pub(crate) enum Base {
    Plain(Source),
    /// A folder inside an artifact.
    Packed(Arc<Packed>, RelativePath),
}

pub(crate) struct Packed {
    name: String,
    files: BTreeMap<RelativePath, ArtifactFile>,
    /// Where files that only a checksum names are blobs, when the location is `repomd.xml` itself.
    blobs: Option<Repository>,
}

impl Base {
    pub(crate) fn packed(
        name: String,
        files: Vec<ArtifactFile>,
        blobs: Option<Repository>,
    ) -> Self {
        let files = files
            .into_iter()
            .filter(|file| !file.path.is_root())
            .map(|file| (file.path.clone(), file))
            .collect();
        Self::Packed(
            Arc::new(Packed { name, files, blobs }),
            RelativePath::root(),
        )
    }

    /// The folder on disk, if it is one.
    pub(crate) fn as_path(&self) -> Option<&std::path::Path> {
        if let Self::Plain(source) = self {
            source.as_path()
        } else {
            None
        }
    }

    /// The folder that `reference` leads to from this one.
    pub(crate) fn folder(&self, reference: &str) -> Result<Self, Error> {
        match self {
            Self::Plain(source) => source.follow(reference).map(Self::Plain),
            Self::Packed(packed, folder) => Ok(Self::Packed(
                packed.clone(),
                folder
                    .resolve(reference)
                    .map_err(|_| packed.lacks(reference))?,
            )),
        }
    }

    /// Goes down to the folder with `repodata`, which a packed folder has below its own name.
    pub(crate) fn at_repository(&self) -> Self {
        let Self::Packed(packed, _) = self else {
            return self.clone();
        };
        let repomds = packed
            .files
            .keys()
            .filter(|path| path.as_str().ends_with(Repomd::PATH));
        let folder = repomds
            .map(|path| path.parent().parent())
            .min_by_key(|folder| folder.components().count());
        folder.map_or_else(
            || self.clone(),
            |folder| Self::Packed(packed.clone(), folder),
        )
    }

    /// The file that `reference` leads to, and what it must be: as `stated`, or else as the artifact says.
    pub(crate) fn file(
        &self,
        reference: &str,
        stated: Expected,
    ) -> Result<(Source, Expected), Error> {
        let (packed, folder) = match self {
            Self::Plain(source) => return Ok((source.follow(reference)?, stated)),
            Self::Packed(packed, folder) => (packed, folder),
        };
        let at_its_path = folder
            .resolve(reference)
            .ok()
            .and_then(|path| packed.files.get(&path));
        let by_name = || {
            packed
                .files
                .get(reference.rsplit('/').next()?)
                .filter(|_| packed.is_flat())
        };
        match (
            at_its_path.or_else(by_name),
            &packed.blobs,
            &stated.checksum,
        ) {
            (Some(file), _, None) => Ok((file.source.clone(), file.expected.clone())),
            (Some(file), _, Some(_)) => Ok((file.source.clone(), stated)),
            (None, Some(repository), Some(checksum)) => Ok((repository.blob(checksum), stated)),
            _ => Err(packed.lacks(reference)),
        }
    }

    /// The files below this folder, if it can list them and their names tell their places.
    pub(crate) fn listing(&self) -> Vec<(RelativePath, &ArtifactFile)> {
        match self {
            Self::Packed(packed, folder) if !packed.is_flat() => packed
                .files
                .values()
                .filter_map(|file| Some((file.path.strip_prefix(folder)?, file)))
                .collect(),
            _ => Vec::new(),
        }
    }
}

impl Packed {
    /// Some clients keep only the last part of each name. Then the repodata has to say where the files belong.
    fn is_flat(&self) -> bool {
        self.files.contains_key("repomd.xml")
    }

    fn lacks(&self, reference: &str) -> Error {
        let cause = io::Error::new(io::ErrorKind::NotFound, "the artifact has no such file");
        Error::Read {
            name: format!("{reference} in {}", self.name),
            cause,
        }
    }
}
