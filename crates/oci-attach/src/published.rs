use std::{collections::BTreeMap, sync::Mutex};

use artifact_transfer::Client;
use artifact_types::{Checksum, RelativePath};
use oci_registry::{ArtifactFile, Reference, Registries, Repository, Sealed};
use productmd_model::{Compose, DocumentKind, Input};

use crate::{Error, listing::Attached};

/// A compose in a registry, pinned to the digest that its reference had when it was opened.
pub struct PublishedCompose {
    pub(crate) registries: Registries,
    pub(crate) repository: Repository,
    pub(crate) reference: Reference,
    pub(crate) manifest: Sealed,
    pub(crate) files: Vec<ArtifactFile>,
    /// Where among `files` the metadata is.
    pub(crate) folder: RelativePath,
    pub(crate) compose_id: String,
    /// Attachments never change, so each is fetched once however often they are listed.
    pub(crate) fetched: Mutex<BTreeMap<Checksum, Attached>>,
}

impl PublishedCompose {
    /// Resolves `reference`, and reads the core's `composeinfo.json`.
    pub fn open(registries: &Registries, reference: &Reference) -> Result<Self, Error> {
        let repository = registries.for_pull(reference);
        let manifest = repository.resolve(reference)?;
        let files = repository.artifact(&manifest)?.files()?;
        let infos = files
            .iter()
            .filter(|file| file.path.file_name() == DocumentKind::ComposeInfo.file_name());
        let folder = infos
            .map(|file| file.path.parent())
            .min_by_key(|folder| folder.components().count());
        let mut published = Self {
            folder: folder.ok_or_else(|| Error::NotACompose(reference.to_string()))?,
            reference: reference.pinned(manifest.digest()),
            registries: registries.clone(),
            repository,
            manifest,
            files,
            compose_id: String::new(),
            fetched: Mutex::default(),
        };
        let (core, _) = published.read_core(|kind| kind == DocumentKind::ComposeInfo)?;
        published.compose_id = core
            .info
            .ok_or_else(|| Error::NotACompose(reference.to_string()))?
            .compose
            .id;
        Ok(published)
    }

    /// The reference, with its digest.
    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    /// The id of the core compose.
    pub fn compose_id(&self) -> &str {
        &self.compose_id
    }

    pub(crate) fn client(&self) -> &Client {
        self.repository.client()
    }

    pub(crate) fn read_core(
        &self,
        is_wanted: impl Fn(DocumentKind) -> bool,
    ) -> Result<(Compose, Vec<(DocumentKind, Input)>), Error> {
        let (mut compose, mut inputs) = (Compose::default(), Vec::new());
        for kind in DocumentKind::ALL.iter().filter(|kind| is_wanted(**kind)) {
            let named = |name: &&str| {
                self.files.iter().find(|file| {
                    file.path.file_name() == *name && file.path.parent() == self.folder
                })
            };
            if let Some(file) = kind.file_names().iter().find_map(named) {
                let name = format!("{} in {}", file.path, self.reference);
                let input =
                    Input::from_file(name, self.client().open(&file.source, &file.expected)?);
                inputs.push((compose.read(&input)?, input));
            }
        }
        Ok((compose, inputs))
    }
}
