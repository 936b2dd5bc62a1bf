//! The files behind a digest, however a client has packed them.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Expected, Source};
use artifact_types::{Checksum, RelativePath};

use crate::{
    Descriptor, Error, Repository, Sealed,
    archive::{LazyArchive, unpack},
};

const MOST_MANIFESTS: usize = 10_000;
/// oras marks a folder that it has packed with this.
const UNPACK: &str = "io.deis.oras.content.unpack";

/// The layers of a manifest, or of all manifests in an index.
pub struct Artifact {
    repository: Repository,
    digest: Checksum,
    layers: Vec<Descriptor>,
    by_digest: HashMap<Checksum, usize>,
    archives: Mutex<HashMap<Checksum, Arc<LazyArchive>>>,
}

/// One file of an [`Artifact`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ArtifactFile {
    /// Its name in the artifact.
    pub path: RelativePath,
    /// Its bytes.
    pub source: Source,
    /// What they must be.
    pub expected: Expected,
}

impl ArtifactFile {
    /// The file with that checksum, else that path, else that name, else the only one.
    pub(crate) fn best_match<'a>(
        files: &'a [Self],
        path: &RelativePath,
        expected: &Expected,
    ) -> Option<&'a Self> {
        let same_content = files
            .iter()
            .find(|file| file.expected.checksum == expected.checksum);
        same_content.or_else(|| by_name(files, path, |file| Some(file.path.as_str())))
    }
}

fn by_name<'a, T>(
    all: &'a [T],
    path: &RelativePath,
    name_of: impl Fn(&T) -> Option<&str>,
) -> Option<&'a T> {
    let shared_ending = |name: &str| {
        name.rsplit('/')
            .zip(path.components().rev())
            .take_while(|(ours, theirs)| ours == theirs)
            .count()
    };
    let likeness = |candidate: &T| name_of(candidate).map_or(0, shared_ending);
    let best = all.iter().map(likeness).max()?;
    let mut likest = all.iter().filter(|candidate| likeness(candidate) == best);
    likest.next().filter(|_| likest.next().is_none())
}

impl Repository {
    /// A bare blob as the file `path`.
    pub fn blob_as_file(&self, path: RelativePath, digest: &Checksum) -> ArtifactFile {
        ArtifactFile {
            path,
            source: self.blob(digest),
            expected: Expected::new(None, Some(digest.clone())),
        }
    }
    /// What `manifest` holds, with the manifests below it if it is an index.
    pub fn artifact(&self, manifest: &Sealed) -> Result<Artifact, Error> {
        let mut layers: Vec<Descriptor> = manifest.manifest().layers().cloned().collect();
        let mut pending: Vec<Descriptor> = manifest
            .manifest()
            .manifests()
            .into_iter()
            .flatten()
            .rev()
            .cloned()
            .collect();
        let mut seen = HashSet::new();
        while let Some(Descriptor { digest, .. }) = pending.pop() {
            if seen.len() == MOST_MANIFESTS {
                return Err(Error::malformed(
                    self.blob(manifest.digest()),
                    format!("it has over {MOST_MANIFESTS} manifests"),
                ));
            } else if seen.insert(digest.clone()) {
                let below = self.manifest(&digest)?;
                layers.extend(below.manifest().layers().cloned());
                pending.extend(
                    below
                        .manifest()
                        .manifests()
                        .into_iter()
                        .flatten()
                        .rev()
                        .cloned(),
                );
            }
        }
        let by_digest = layers
            .iter()
            .enumerate()
            .map(|(index, layer)| (layer.digest.clone(), index))
            .collect();
        Ok(Artifact {
            repository: self.clone(),
            digest: manifest.digest().clone(),
            layers,
            by_digest,
            archives: Mutex::default(),
        })
    }
}

impl Artifact {
    /// Every file. Layers that are archives are fetched now, and the others when they are read.
    pub fn files(&self) -> Result<Vec<ArtifactFile>, Error> {
        let mut files = Vec::new();
        for layer in &self.layers {
            if is_archive(layer) {
                files.extend(unpack(&self.repository, layer, &|_| true)?);
            } else {
                let title = layer
                    .title()
                    .unwrap_or(".")
                    .parse()
                    .map_err(|error| self.malformed(format!("a layer's title: {error}")))?;
                files.push(self.raw(title, layer));
            }
        }
        Ok(files)
    }

    /// The one file that is meant by `path` and `expected`, either of which may tell little.
    ///
    /// A layer with the expected checksum is the file, also if that is itself an archive.
    pub fn file(&self, path: &RelativePath, expected: &Expected) -> Result<ArtifactFile, Error> {
        let same_content = expected
            .checksum
            .as_ref()
            .and_then(|checksum| self.layer(checksum));
        match (
            same_content.or_else(|| by_name(&self.layers, path, Descriptor::title)),
            &expected.checksum,
        ) {
            (Some(layer), Some(_)) => self.file_in_layer(&layer.digest, path, expected),
            (Some(layer), None) if !is_archive(layer) => Ok(self.raw(path.clone(), layer)),
            _ => {
                let found = ArtifactFile::best_match(&self.files()?, path, expected).cloned();
                let found = found.ok_or_else(|| {
                    self.malformed(format!(
                        "none of its {} layers is the file {path}",
                        self.layers.len()
                    ))
                })?;
                Ok(if expected.checksum.is_some() {
                    ArtifactFile {
                        expected: expected.clone(),
                        ..found
                    }
                } else {
                    found
                })
            }
        }
    }

    /// The file that is `expected` in a known layer: the layer itself, or a member of it. Nothing is fetched yet.
    pub fn file_in_layer(
        &self,
        digest: &Checksum,
        path: &RelativePath,
        expected: &Expected,
    ) -> Result<ArtifactFile, Error> {
        let layer = self
            .layer(digest)
            .ok_or_else(|| self.malformed(format!("it has no layer {digest}")))?;
        let is_the_file = match &expected.checksum {
            Some(checksum) if checksum.algorithm() == digest.algorithm() => checksum == digest,
            _ => expected.size == Some(layer.size),
        };
        let source = if is_the_file {
            self.repository.blob(digest)
        } else {
            let mut archives = self.archives.lock().unwrap_or_else(PoisonError::into_inner);
            archives
                .entry(digest.clone())
                .or_insert_with(|| LazyArchive::new(&self.repository, layer))
                .member(path, expected)
        };
        let size = expected.size.or(is_the_file.then_some(layer.size));
        Ok(ArtifactFile {
            path: path.clone(),
            source,
            expected: Expected::new(size, expected.checksum.clone()),
        })
    }

    fn layer(&self, digest: &Checksum) -> Option<&Descriptor> {
        self.by_digest.get(digest).map(|index| &self.layers[*index])
    }

    fn raw(&self, path: RelativePath, layer: &Descriptor) -> ArtifactFile {
        ArtifactFile {
            path,
            source: self.repository.blob(&layer.digest),
            expected: layer.expected(),
        }
    }

    fn malformed(&self, cause: String) -> Error {
        Error::malformed(self.repository.blob(&self.digest), cause)
    }
}

/// oras calls every plain file a tar layer, so the title has to tell a file from packaging.
fn is_archive(layer: &Descriptor) -> bool {
    let is_tar = layer.media_type.contains(".tar");
    let is_compressed = layer.media_type.ends_with("gzip") || layer.media_type.ends_with("zstd");
    match layer.title() {
        _ if layer
            .annotations
            .get(UNPACK)
            .is_some_and(|value| value == "true") =>
        {
            true
        }
        Some(title) => {
            is_tar
                && is_compressed
                && ![".gz", ".tgz", ".zst"]
                    .iter()
                    .any(|suffix| title.ends_with(suffix))
        }
        None => is_tar,
    }
}
