//! The files behind a digest, however a client has packed them.

use std::{
    collections::{HashMap, HashSet},
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{AUTOMATIC_WORKERS, Expected, Source};
use artifact_types::{Checksum, RelativePath};

use crate::{
    ArtifactFile, Descriptor, Error, Repository, Sealed,
    archive::{LazyArchive, unpack},
    artifact_file::closest_by_name,
    workers::try_all,
};

const MAX_MANIFESTS: usize = 10_000;
/// oras marks a folder that it has packed with this.
const UNPACK_ANNOTATION: &str = "io.deis.oras.content.unpack";

/// The layers of a manifest, or of all manifests in an index.
pub struct Artifact {
    repository: Repository,
    digest: Checksum,
    layers: Vec<Descriptor>,
    by_digest: HashMap<Checksum, usize>,
    archives: Mutex<HashMap<Checksum, Arc<LazyArchive>>>,
}

impl fmt::Debug for Artifact {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Artifact")
            .field("repository", &self.repository)
            .field("digest", &self.digest)
            .field("layers", &self.layers)
            .finish_non_exhaustive()
    }
}

impl Repository {
    /// Describes a bare blob as the file `path`. Nothing is fetched yet.
    pub fn blob_as_file(&self, path: RelativePath, digest: &Checksum) -> ArtifactFile {
        ArtifactFile {
            path,
            source: self.blob(digest),
            expected: Expected::new(None, Some(digest.clone())),
        }
    }

    /// Collects the layers of `manifest`, and of the manifests below it if it is an index.
    ///
    /// # Errors
    ///
    /// Fails if one of those manifests cannot be fetched, or if there are over 10,000 of them.
    pub fn artifact(&self, manifest: &Sealed) -> Result<Artifact, Error> {
        let layers = self.all_layers(manifest)?;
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

    /// Walks the indexes depth first, and visits each manifest once.
    fn all_layers(&self, root: &Sealed) -> Result<Vec<Descriptor>, Error> {
        let mut layers = Vec::new();
        let mut visited = HashSet::new();
        let mut pending = vec![root.clone()];

        while let Some(sealed) = pending.pop() {
            layers.extend(sealed.manifest().layers().cloned());

            let mut parts: Vec<&Descriptor> = sealed.manifest().parts().collect();
            parts.retain(|part| visited.insert(part.digest.clone()));
            if visited.len() > MAX_MANIFESTS {
                let cause = format!("it has over {MAX_MANIFESTS} manifests");
                return Err(Error::malformed(self.blob(root.digest()), cause));
            }

            // In reverse, so that they come off the stack in their order.
            let fetched = try_all(&parts, AUTOMATIC_WORKERS, |part| {
                self.content_manifest(&part.digest)
            })?;
            pending.extend(fetched.into_iter().rev());
        }
        Ok(layers)
    }
}

impl Artifact {
    /// Lists every file. Layers that are archives are fetched at once, and the others when they
    /// are read.
    ///
    /// # Errors
    ///
    /// Fails if an archive cannot be fetched or unpacked, or if a title is no relative path.
    pub fn files(&self) -> Result<Vec<ArtifactFile>, Error> {
        let mut files = Vec::new();

        for layer in &self.layers {
            if is_archive(layer) {
                files.extend(unpack(&self.repository, layer, &|_| true)?);
                continue;
            }

            let title = layer.title().unwrap_or(".");
            let path = title
                .parse()
                .map_err(|error| self.malformed(format!("a layer's title: {error}")))?;
            files.push(self.layer_as_file(path, layer));
        }
        Ok(files)
    }

    /// Finds the one file that `path` and `expected` mean. Either of them may tell little.
    ///
    /// A layer with the expected checksum is the file, even if that file is an archive.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Malformed`] if no single file fits, and fails as [`files`](Self::files) does.
    pub fn file(&self, path: &RelativePath, expected: &Expected) -> Result<ArtifactFile, Error> {
        if let Some(file) = empty_file(path, expected) {
            return Ok(file);
        }

        if let Some(layer) = self.layer_for(path, expected) {
            if expected.checksum.is_some() {
                return self.file_in_layer(&layer.digest, path, expected);
            }
            if !is_archive(layer) {
                return Ok(self.layer_as_file(path.clone(), layer));
            }
        }

        // The manifest alone does not tell, so the archives have to be fetched and searched.
        let files = self.files()?;
        let Some(found) = ArtifactFile::best_match(&files, path, expected) else {
            let count = self.layers.len();
            return Err(self.malformed(format!("none of its {count} layers is the file {path}")));
        };

        // A file that was found by its name must still have the checksum that the caller states.
        let mut file = found.clone();
        if expected.checksum.is_some() {
            file.expected = expected.clone();
        }
        Ok(file)
    }

    /// Describes the file that is `expected` in a known layer: the layer itself, or a member of it.
    /// Nothing is fetched yet.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Malformed`] if the artifact has no layer with this digest.
    pub fn file_in_layer(
        &self,
        digest: &Checksum,
        path: &RelativePath,
        expected: &Expected,
    ) -> Result<ArtifactFile, Error> {
        let layer = self
            .layer(digest)
            .ok_or_else(|| self.malformed(format!("it has no layer {digest}")))?;

        if let Some(file) = empty_file(path, expected) {
            return Ok(file);
        }

        // Checksums of different algorithms cannot be compared, so then the size has to decide.
        let is_the_file = match &expected.checksum {
            Some(checksum) if checksum.algorithm() == digest.algorithm() => checksum == digest,
            _ => expected.size == Some(layer.size),
        };

        let mut size = expected.size;
        let source = if is_the_file {
            size.get_or_insert(layer.size);
            self.repository.blob(digest)
        } else {
            self.archive(layer).member(path, expected)
        };

        Ok(ArtifactFile {
            path: path.clone(),
            source,
            expected: Expected::new(size, expected.checksum.clone()),
        })
    }

    /// Returns the archive of `layer`. All its members share one, so that it is fetched once.
    fn archive(&self, layer: &Descriptor) -> Arc<LazyArchive> {
        let mut archives = self.archives.lock().unwrap_or_else(PoisonError::into_inner);
        archives
            .entry(layer.digest.clone())
            .or_insert_with(|| LazyArchive::new(&self.repository, layer))
            .clone()
    }

    fn layer_for(&self, path: &RelativePath, expected: &Expected) -> Option<&Descriptor> {
        if let Some(checksum) = &expected.checksum
            && let Some(layer) = self.layer(checksum)
        {
            return Some(layer);
        }
        closest_by_name(&self.layers, path, Descriptor::title)
    }

    fn layer(&self, digest: &Checksum) -> Option<&Descriptor> {
        self.by_digest.get(digest).map(|index| &self.layers[*index])
    }

    fn layer_as_file(&self, path: RelativePath, layer: &Descriptor) -> ArtifactFile {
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

/// A file that is known to be empty needs no request, however it is stored.
fn empty_file(path: &RelativePath, expected: &Expected) -> Option<ArtifactFile> {
    let checksum = expected.checksum.as_ref()?;
    if expected.size != Some(0) || *checksum != Checksum::of(checksum.algorithm(), b"") {
        return None;
    }

    Some(ArtifactFile {
        path: path.clone(),
        source: Source::bytes(path.as_str(), []),
        expected: expected.clone(),
    })
}

/// Whether a layer is packaging around files, and not itself a file.
fn is_archive(layer: &Descriptor) -> bool {
    let unpack = layer.annotations.get(UNPACK_ANNOTATION);
    if unpack.is_some_and(|value| value == "true") {
        return true;
    }

    let is_tar = layer.media_type.contains(".tar");
    let Some(title) = layer.title() else {
        return is_tar;
    };

    // oras calls every plain file a tar layer, so the media type alone proves nothing. A layer is
    // packaging if it is compressed although its title is not that of a compressed file.
    let is_compressed = layer.media_type.ends_with("gzip") || layer.media_type.ends_with("zstd");
    let has_compressed_title = [".gz", ".tgz", ".zst"]
        .iter()
        .any(|suffix| title.ends_with(suffix));
    is_tar && is_compressed && !has_compressed_title
}
