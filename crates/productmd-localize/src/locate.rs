//! Turns each location into the files that it stands for, and the sources to read them from.
//!
//! A path or an HTTP URL is its own source. An `oci://` digest may name a manifest or a bare blob,
//! and a manifest may hold one file, a bundle or a whole folder. So all digests are resolved first,
//! each once and side by side, and the locations are then looked up in the results.

use std::collections::{HashMap, HashSet};

use artifact_transfer::{Error, Event, Expected, Item, Source, parallel_map};
use artifact_types::{Checksum, RelativePath};
use oci_registry::{Error as RegistryError, Reference, Repository};
use productmd_model::{Artifact, ArtifactKind, FileEntry, Location, OciReference, Target};
use rpm_md::Repomd;

use crate::{
    base::Base,
    cause::Cause,
    checksums::{expected_of, repeats_digest},
    loaded::{LoadedCompose, ReadFrom},
};

/// What one location stands for.
#[derive(Default)]
pub(crate) struct Located {
    pub(crate) files: Vec<Item>,
    /// For a variant's folder, what further files in it are read from.
    pub(crate) base: Option<Base>,
}

pub(crate) struct Locator<'a> {
    loaded: &'a LoadedCompose,
    read_from: ReadFrom,
    variant_folders: HashSet<&'a RelativePath>,
    /// Many locations may share one failure, so it is kept in a form that can be cloned.
    resolved: HashMap<OciReference, Result<Resolved, Cause>>,
}

/// How the metadata uses one digest.
#[derive(Clone, Copy, Default)]
struct Usage {
    as_folder: bool,
    as_tree: bool,
    may_be_blob: bool,
}

/// What one digest turned out to be.
struct Resolved {
    repository: Repository,
    digest: Checksum,
    /// This is `None` if the digest names a blob.
    artifact: Option<oci_registry::Artifact>,
    /// Its files, if it is used as a folder.
    folder: Option<Base>,
    /// Whether it holds a repository or a tree. Other folders with this digest are parts of that.
    is_tree: bool,
}

/// Tells whether `artifact` is a variant's `os_tree`, `source_tree` or `debug_tree`.
pub(crate) fn is_tree(artifact: &Artifact<'_>) -> bool {
    artifact
        .category
        .is_some_and(|category| category.ends_with("_tree"))
}

pub(crate) fn is_folder<L>(artifact: &Artifact<'_, L>) -> bool {
    artifact.category.is_some()
}

impl<'a> Locator<'a> {
    /// Fetches the manifests that the locations need.
    pub(crate) fn new(loaded: &'a LoadedCompose, read_from: ReadFrom, workers: usize) -> Self {
        // The folders come first among the artifacts.
        let variant_folders = loaded
            .compose
            .artifacts()
            .take_while(is_folder)
            .map(|artifact| artifact.location.local_path())
            .collect();

        let mut locator = Self {
            loaded,
            read_from,
            variant_folders,
            resolved: HashMap::new(),
        };
        locator.resolve_all(workers);
        locator
    }

    pub(crate) fn locate(&self, artifact: &Artifact<'_>) -> Result<Located, Error> {
        if self.is_module_folder(artifact) {
            return Ok(Located::default());
        }
        match self.read_from {
            ReadFrom::Urls => self.locate_by_url(artifact),
            ReadFrom::LocalPaths => self.locate_on_disk(artifact),
        }
    }

    fn locate_by_url(&self, artifact: &Artifact<'_>) -> Result<Located, Error> {
        let location = artifact.location;
        let target = location.target();

        if let Some(resolved) = self.lookup(&target)? {
            return resolved.locate(artifact);
        }
        if let Target::Relative(reference) = &target {
            return locate_below(&self.loaded.root, reference.as_str(), artifact);
        }

        let source = Source::url(location.url());
        if is_folder(artifact) {
            return locate_below(&Base::Plain(source), ".", artifact);
        }
        let item = Item::new(location.local_path().clone(), source, expected_of(location));
        single_file(artifact, Ok(item))
    }

    fn locate_on_disk(&self, artifact: &Artifact<'_>) -> Result<Located, Error> {
        let root = &self.loaded.root;
        let location = artifact.location;
        let path = location.local_path();

        if !location.contents().is_empty() {
            let mut located = Located::default();
            for entry in location.contents() {
                let file = path.join(&entry.file);
                let item = root.item(file.as_str(), file.clone(), expected_of_entry(entry))?;
                located.files.push(item);
            }
            if is_folder(artifact) {
                located.base = Some(root.folder(path.as_str())?);
            }
            return Ok(located);
        }

        // The registry tells what the file must be, and the bytes still come from disk.
        if let Some(resolved) = self.lookup(&location.target())? {
            let expected = match resolved.locate(artifact)?.files.pop() {
                Some(in_registry) => in_registry.expected,
                None => Expected::default(),
            };
            return single_file(artifact, root.item(path.as_str(), path.clone(), expected));
        }

        locate_below(root, path.as_str(), artifact)
    }

    fn lookup(&self, target: &Target<'_>) -> Result<Option<&Resolved>, Error> {
        let Target::Oci(reference) = target else {
            return Ok(None);
        };
        match self.resolved.get(reference) {
            Some(Ok(resolved)) => Ok(Some(resolved)),
            Some(Err(cause)) => Err(Error::Other(cause.clone().into())),
            None => Ok(None),
        }
    }

    /// A module may name the folder of its packages, which are listed themselves.
    fn is_module_folder(&self, artifact: &Artifact<'_>) -> bool {
        let location = artifact.location;
        artifact.kind == ArtifactKind::Module
            && location.contents().is_empty()
            && self.variant_folders.contains(location.local_path())
    }

    fn resolve_all(&mut self, workers: usize) {
        let usages = self.digests_to_resolve();
        if usages.is_empty() {
            return;
        }

        let client = &self.loaded.client;
        client.notify(Event::Started {
            activity: "Resolving",
            files: usages.len() as u64,
            bytes: 0,
        });
        let outcomes = parallel_map(&usages, workers, |(reference, usage)| {
            let outcome = self.resolve(reference, *usage);
            client.notify(Event::FileDone);
            outcome.map_err(Cause::from)
        });
        client.notify(Event::Finished);

        for ((reference, _), outcome) in usages.into_iter().zip(outcomes) {
            self.resolved.insert(reference, outcome);
        }
    }

    fn digests_to_resolve(&self) -> Vec<(OciReference, Usage)> {
        let mut usages: HashMap<OciReference, Usage> = HashMap::new();

        for artifact in self.loaded.compose.artifacts() {
            if !self.needs_registry(&artifact) {
                continue;
            }
            let location = artifact.location;
            let Target::Oci(reference) = location.target() else {
                continue;
            };

            let usage = usages.entry(reference).or_default();
            usage.as_folder |= is_folder(&artifact) && location.contents().is_empty();
            usage.as_tree |= artifact.is_repository() || is_tree(&artifact);
            usage.may_be_blob |= location.checksum().is_none() || repeats_digest(location);
        }
        usages.into_iter().collect()
    }

    fn needs_registry(&self, artifact: &Artifact<'_>) -> bool {
        let location = artifact.location;
        let is_oci = location.is_remote() && location.url().starts_with("oci://");
        if !is_oci || self.is_module_folder(artifact) {
            return false;
        }

        match self.read_from {
            ReadFrom::Urls => true,
            // Only the registry knows the checksum of a file whose location has that of a manifest.
            ReadFrom::LocalPaths => {
                let is_single_file = !is_folder(artifact) && location.contents().is_empty();
                is_single_file && repeats_digest(location) && self.differs_on_disk(location)
            }
        }
    }

    fn differs_on_disk(&self, location: &Location) -> bool {
        let path = location.local_path();
        let root = &self.loaded.root;
        let Ok(item) = root.item(path.as_str(), path.clone(), expected_of(location)) else {
            return false;
        };

        let outcome = self.loaded.client.measure(&item.source, &item.expected);
        outcome.is_err_and(|error| error.is_mismatch())
    }

    fn resolve(&self, reference: &OciReference, usage: Usage) -> Result<Resolved, RegistryError> {
        // The tag is left out. It is only a label, and may be one that no registry would take.
        let digest = reference.digest();
        let pinned = format!(
            "{}/{}@{digest}",
            reference.registry(),
            reference.repository()
        );
        let pinned: Reference = pinned.parse()?;
        let (repository, artifact) = self.find(&pinned, digest, usage)?;

        let folder = match &artifact {
            _ if !usage.as_folder => None,
            Some(artifact) => Some(Base::artifact(pinned.to_string(), artifact.files()?, None)),
            None => Some(repository_of_blobs(&pinned, digest, &repository)),
        };

        Ok(Resolved {
            repository,
            digest: digest.clone(),
            artifact,
            folder,
            is_tree: usage.as_tree,
        })
    }

    /// Returns the repository that has `digest`, and the artifact unless the digest names a blob.
    /// The input's own repository is asked first, so that a copy works without its origin.
    fn find(
        &self,
        origin: &Reference,
        digest: &Checksum,
        usage: Usage,
    ) -> Result<(Repository, Option<oci_registry::Artifact>), RegistryError> {
        let registries = &self.loaded.registries;

        let error = match registries.find_manifest(origin, digest) {
            Ok((repository, manifest)) => {
                let artifact = repository.artifact(&manifest)?;
                return Ok((repository, Some(artifact)));
            }
            Err(error) if usage.may_be_blob && !error.is_interrupted() => error,
            Err(error) => return Err(error),
        };

        match registries.find_blob(origin, digest) {
            Some(copy) => Ok((copy, None)),
            None if error.means_no_manifest() => Ok((registries.for_pull(origin), None)),
            None => Err(error),
        }
    }
}

impl Resolved {
    fn locate(&self, artifact: &Artifact<'_>) -> Result<Located, Error> {
        if !artifact.location.contents().is_empty() {
            return self.locate_bundle(artifact);
        }

        if is_folder(artifact)
            && let Some(folder) = &self.folder
        {
            // A folder such as `packages` may share the digest of its tree, which brings the files.
            if self.is_tree && !artifact.is_repository() && !is_tree(artifact) {
                return Ok(Located::default());
            }

            let base = folder.descend_to_repository();
            return Ok(Located {
                files: base.list_items(artifact.location.local_path()),
                base: Some(base),
            });
        }

        let item = self.file(artifact.location).map_err(Error::from);
        single_file(artifact, item)
    }

    fn locate_bundle(&self, artifact: &Artifact<'_>) -> Result<Located, Error> {
        let location = artifact.location;
        let Some(bundle) = &self.artifact else {
            return Err(RegistryError::NotFound(location.url().into_owned()).into());
        };

        let mut located = Located::default();
        for entry in location.contents() {
            let expected = expected_of_entry(entry);
            let file = bundle.file_in_layer(&entry.layer_digest, &entry.file, &expected)?;
            let path = location.local_path().join(&entry.file);
            located
                .files
                .push(Item::new(path, file.source, file.expected));
        }

        // The contents are all that such a folder has.
        if is_folder(artifact) {
            located.base = Some(Base::empty(location.url().into_owned()));
        }
        Ok(located)
    }

    fn file(&self, location: &Location) -> Result<Item, RegistryError> {
        let path = location.local_path();

        if let Some(artifact) = &self.artifact {
            let stated = if repeats_digest(location) {
                Expected::default()
            } else {
                expected_of(location)
            };
            let file = artifact.file(path, &stated)?;
            return Ok(Item::new(path.clone(), file.source, file.expected));
        }

        // A blob's digest is its checksum, so a location with another one has meant a manifest.
        if location.checksum().is_some() && !repeats_digest(location) {
            return Err(RegistryError::NotFound(location.url().into_owned()));
        }
        let source = self.repository.blob(&self.digest);
        let expected = Expected::new(location.size(), Some(self.digest.clone()));
        Ok(Item::new(path.clone(), source, expected))
    }
}

/// A blob that is used as a folder is a `repomd.xml`, whose checksums name further blobs.
fn repository_of_blobs(name: &Reference, repomd: &Checksum, repository: &Repository) -> Base {
    let mut files = Vec::new();
    if let Ok(path) = Repomd::PATH.parse() {
        files.push(repository.blob_as_file(path, repomd));
    }
    Base::artifact(name.to_string(), files, Some(repository.clone()))
}

fn expected_of_entry(entry: &FileEntry) -> Expected {
    Expected::new(Some(entry.size), Some(entry.checksum.clone()))
}

fn locate_below(base: &Base, reference: &str, artifact: &Artifact<'_>) -> Result<Located, Error> {
    if is_folder(artifact) {
        return Ok(Located {
            files: Vec::new(),
            base: Some(base.folder(reference)?),
        });
    }

    let location = artifact.location;
    let path = location.local_path().clone();
    single_file(artifact, base.item(reference, path, expected_of(location)))
}

fn single_file(artifact: &Artifact<'_>, item: Result<Item, Error>) -> Result<Located, Error> {
    // Format 1.2 names the modulemd file of the day of the compose, and later changes to the
    // repodata rename it.
    let is_optional =
        artifact.kind == ArtifactKind::Module && artifact.location.checksum().is_none();

    let files = match item {
        Ok(item) if is_optional => vec![item.optional()],
        Ok(item) => vec![item],
        Err(error) if is_optional && error.is_not_found() => Vec::new(),
        Err(error) => return Err(error),
    };
    Ok(Located { files, base: None })
}
