//! Turns each location into the files that it stands for, and the sources to read them from.

use std::collections::{HashMap, HashSet};

use artifact_transfer::{Error, Event, Expected, Item, parallel_map};
use artifact_types::{Checksum, RelativePath};
use oci_registry::{ArtifactFile, Error as RegistryError, Reference, Repository};
use productmd_model::{Artifact, ArtifactKind, Location, OciReference, Target};

use crate::{LoadedCompose, base::Base};

/// Where artifacts are read from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// From their URLs.
    Urls,
    /// From their local paths below the root, whatever their URLs are.
    LocalPaths,
}

#[derive(Default)]
pub(crate) struct Located {
    pub(crate) files: Vec<Item>,
    /// For a variant's folder, what further files in it are read from.
    pub(crate) base: Option<Base>,
}

pub(crate) struct Locator<'a> {
    loaded: &'a LoadedCompose,
    reading: Reading,
    /// What each digest in a registry turned out to be.
    remotes: HashMap<OciReference, Result<Remote, String>>,
    folders: HashSet<&'a RelativePath>,
}

struct Remote {
    repository: Repository,
    /// `None` if the digest names a blob.
    artifact: Option<oci_registry::Artifact>,
    /// Its files, if a folder is located in it.
    listed: Option<Base>,
    /// Whether a repository or a tree is located in it, of which other folders are then only parts.
    is_tree: bool,
}

#[derive(Clone, Copy, Default)]
struct Uses {
    as_folder: bool,
    as_tree: bool,
    may_be_blob: bool,
}

/// The strongest of what a location states.
pub(crate) fn expected_of(location: &Location) -> Expected {
    let usual = location
        .checksum()
        .filter(|checksum| checksum.algorithm().resists_collisions())
        .cloned();
    Expected::new(
        location.size(),
        usual.or_else(|| location.checksums().max()),
    )
}

/// Whether the checksum only repeats the digest in the URL. It is then that of a manifest, or else of a blob.
pub(crate) fn repeats_digest(location: &Location) -> bool {
    location.is_remote()
        && matches!(location.target(), Target::Oci(reference) if Some(reference.digest()) == location.checksum())
}

pub(crate) fn is_tree(artifact: &Artifact<'_>) -> bool {
    artifact
        .category
        .is_some_and(|category| category.ends_with("_tree"))
}

impl<'a> Locator<'a> {
    /// Fetches the manifest of every OCI location.
    pub(crate) fn new(loaded: &'a LoadedCompose, reading: Reading, workers: usize) -> Self {
        let folders = loaded
            .compose
            .artifacts()
            .take_while(|artifact| artifact.category.is_some());
        let folders = folders
            .map(|artifact| artifact.location.local_path())
            .collect();
        let mut locator = Self {
            loaded,
            reading,
            remotes: HashMap::new(),
            folders,
        };
        let mut uses: HashMap<OciReference, Uses> = HashMap::new();
        for artifact in loaded
            .compose
            .artifacts()
            .filter(|artifact| locator.needs_registry(artifact))
        {
            let Target::Oci(reference) = artifact.location.target() else {
                continue;
            };
            let uses = uses.entry(reference).or_default();
            uses.as_folder |=
                artifact.category.is_some() && artifact.location.contents().is_empty();
            uses.as_tree |= artifact.is_repository() || is_tree(&artifact);
            uses.may_be_blob |=
                artifact.location.checksum().is_none() || repeats_digest(artifact.location);
        }
        let uses: Vec<(OciReference, Uses)> = uses.into_iter().collect();
        if !uses.is_empty() {
            loaded.client.notify(Event::Started {
                activity: "Resolving",
                files: uses.len() as u64,
                bytes: 0,
            });
            let remotes = parallel_map(&uses, workers, |(reference, uses)| {
                let remote = locator
                    .resolve(reference, *uses)
                    .map_err(|error| error.to_string());
                loaded.client.notify(Event::FileDone);
                remote
            });
            loaded.client.notify(Event::Finished);
            locator.remotes = uses
                .into_iter()
                .map(|(reference, _)| reference)
                .zip(remotes)
                .collect();
        }
        locator
    }

    fn needs_registry(&self, artifact: &Artifact<'_>) -> bool {
        let location = artifact.location;
        if !(location.is_remote() && location.url().starts_with("oci://"))
            || self.is_module_folder(artifact)
        {
            return false;
        }
        // Only the registry knows the checksum of a file whose location has that of a manifest.
        let differs = || {
            let file = self
                .loaded
                .root
                .file(location.local_path().as_str(), expected_of(location));
            file.and_then(|(source, expected)| self.loaded.client.measure(&source, &expected))
                .is_err_and(|error| error.is_mismatch())
        };
        self.reading == Reading::Urls
            || (artifact.category.is_none()
                && location.contents().is_empty()
                && repeats_digest(location)
                && differs())
    }

    /// A module may name the folder of its packages, which are listed themselves.
    fn is_module_folder(&self, artifact: &Artifact<'_>) -> bool {
        artifact.kind == ArtifactKind::Module
            && artifact.location.contents().is_empty()
            && self.folders.contains(artifact.location.local_path())
    }

    fn resolve(&self, reference: &OciReference, uses: Uses) -> Result<Remote, RegistryError> {
        // The tag is only a label, and may be one that no registry would take.
        let pinned: Reference = format!(
            "{}/{}@{}",
            reference.registry(),
            reference.repository(),
            reference.digest()
        )
        .parse()?;
        let repository = self.loaded.registries.for_pull(&pinned);
        let artifact = match repository.manifest(reference.digest()) {
            Ok(manifest) => Some(repository.artifact(&manifest)?),
            Err(error)
                if uses.may_be_blob
                    && (error.is_bad_content()
                        || matches!(error, RegistryError::Refused { status: 400, .. })) =>
            {
                None
            }
            Err(error) => return Err(error),
        };
        let listed = match &artifact {
            _ if !uses.as_folder => None,
            Some(artifact) => Some(Base::packed(pinned.to_string(), artifact.files()?, None)),
            None => {
                let repomd = rpm_md::Repomd::PATH
                    .parse()
                    .map(|path| repository.blob_as_file(path, reference.digest()));
                Some(Base::packed(
                    pinned.to_string(),
                    Vec::from_iter(repomd),
                    Some(repository.clone()),
                ))
            }
        };
        Ok(Remote {
            repository,
            artifact,
            listed,
            is_tree: uses.as_tree,
        })
    }

    pub(crate) fn locate(&self, artifact: &Artifact<'_>) -> Result<Located, Error> {
        let (location, path) = (artifact.location, artifact.location.local_path());
        let target = location.target();
        let plain = |base: &Base, reference: &str| match artifact.category {
            Some(_) => Ok(Located {
                base: Some(base.folder(reference)?),
                files: Vec::new(),
            }),
            None => single_file(artifact, base.file(reference, expected_of(location))),
        };
        let remote = if let Target::Oci(reference) = &target {
            self.remotes.get(reference).zip(Some(reference.digest()))
        } else {
            None
        };
        match (remote, self.reading, &target) {
            _ if self.is_module_folder(artifact) => Ok(Located::default()),
            (Some((remote, digest)), Reading::Urls, _) => {
                in_registry(artifact, found(remote)?, digest)
            }
            (_, Reading::LocalPaths, _) if !location.contents().is_empty() => {
                let files = bundled(location, |entry, expected| {
                    self.loaded
                        .root
                        .file(path.join(&entry.file).as_str(), expected)
                })?;
                Ok(Located {
                    files,
                    base: artifact
                        .category
                        .map(|_| self.loaded.root.folder(path.as_str()))
                        .transpose()?,
                })
            }
            (Some((remote, digest)), Reading::LocalPaths, _) => {
                let expected = in_registry(artifact, found(remote)?, digest)?
                    .files
                    .pop()
                    .map(|item| item.expected);
                single_file(
                    artifact,
                    self.loaded
                        .root
                        .file(path.as_str(), expected.unwrap_or_default()),
                )
            }
            (_, Reading::LocalPaths, _) => plain(&self.loaded.root, path.as_str()),
            (_, _, Target::Relative(reference)) => plain(&self.loaded.root, reference.as_str()),
            _ if artifact.category.is_some() => plain(
                &Base::Plain(artifact_transfer::Source::url(location.url())),
                ".",
            ),
            _ => single_file(
                artifact,
                Ok((
                    artifact_transfer::Source::url(location.url()),
                    expected_of(location),
                )),
            ),
        }
    }
}

fn found(remote: &Result<Remote, String>) -> Result<&Remote, Error> {
    remote
        .as_ref()
        .map_err(|message| Error::Other(message.as_str().into()))
}

fn single_file(
    artifact: &Artifact<'_>,
    file: Result<(artifact_transfer::Source, Expected), Error>,
) -> Result<Located, Error> {
    // Format 1.2 names the modulemd file of the day of the compose, and later changes to the repodata rename it.
    let is_optional =
        artifact.kind == ArtifactKind::Module && artifact.location.checksum().is_none();
    let item = match file {
        Err(error) if is_optional && error.is_not_found() => return Ok(Located::default()),
        file => file.map(|(source, expected)| {
            Item::new(artifact.location.local_path().clone(), source, expected)
        })?,
    };
    Ok(Located {
        files: vec![if is_optional { item.optional() } else { item }],
        base: None,
    })
}

fn bundled(
    location: &Location,
    file_of: impl Fn(
        &productmd_model::FileEntry,
        Expected,
    ) -> Result<(artifact_transfer::Source, Expected), Error>,
) -> Result<Vec<Item>, Error> {
    let item = |entry: &productmd_model::FileEntry| {
        let (source, expected) = file_of(
            entry,
            Expected::new(Some(entry.size), Some(entry.checksum.clone())),
        )?;
        Ok(Item::new(
            location.local_path().join(&entry.file),
            source,
            expected,
        ))
    };
    location.contents().iter().map(item).collect()
}

fn in_registry(
    artifact: &Artifact<'_>,
    remote: &Remote,
    digest: &Checksum,
) -> Result<Located, Error> {
    let (location, path) = (artifact.location, artifact.location.local_path());
    let parts = |file: ArtifactFile| (file.source, file.expected);
    if !location.contents().is_empty() {
        let packed = remote
            .artifact
            .as_ref()
            .ok_or_else(|| RegistryError::NotFound(location.url().into_owned()))?;
        let files = bundled(location, |entry, expected| {
            Ok(parts(packed.file_in_layer(
                &entry.layer_digest,
                &entry.file,
                &expected,
            )?))
        })?;
        return Ok(Located {
            files,
            base: artifact
                .category
                .map(|_| Base::packed(location.url().into_owned(), Vec::new(), None)),
        });
    }
    if let Some(listed) = remote
        .listed
        .as_ref()
        .filter(|_| artifact.category.is_some())
    {
        if remote.is_tree && !artifact.is_repository() && !is_tree(artifact) {
            return Ok(Located::default());
        }
        let base = listed.at_repository();
        let item = |(below, file): (RelativePath, &ArtifactFile)| {
            Item::new(
                path.join(&below),
                file.source.clone(),
                file.expected.clone(),
            )
        };
        return Ok(Located {
            files: base.listing().into_iter().map(item).collect(),
            base: Some(base),
        });
    }
    let file = match &remote.artifact {
        Some(packed) if repeats_digest(location) => {
            packed.file(path, &Expected::default()).map(parts)
        }
        Some(packed) => packed.file(path, &expected_of(location)).map(parts),
        None if location.checksum().is_some_and(|own| own != digest) => {
            Err(RegistryError::NotFound(location.url().into_owned()))
        }
        None => Ok((
            remote.repository.blob(digest),
            Expected::new(location.size(), Some(digest.clone())),
        )),
    };
    single_file(artifact, file.map_err(Error::from))
}
