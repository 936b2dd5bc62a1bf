//! Opens a compose in a registry, and reads its core metadata.

use std::{
    collections::BTreeMap,
    fmt,
    sync::{Mutex, MutexGuard, PoisonError},
};

use artifact_transfer::{Client, parallel_map};
use artifact_types::{Checksum, RelativePath};
use oci_registry::{ArtifactFile, Reference, Registries, Repository, Sealed};
use openpgp_signing::Keyring;
use productmd_model::{Compose, DocumentKind, Input};

use crate::{Error, PushOptions, artifact_type, attached::Attached, core_signature};

/// A compose in a registry, pinned to the digest that its reference had when it was opened.
pub struct PublishedCompose {
    pub(crate) registries: Registries,
    pub(crate) repository: Repository,
    pub(crate) reference: Reference,
    pub(crate) manifest: Sealed,
    pub(crate) files: Vec<ArtifactFile>,
    /// Where among `files` the metadata is.
    pub(crate) metadata_folder: RelativePath,
    pub(crate) compose_id: String,
    /// If set, only the attachments that one of its keys signed count.
    pub(crate) keyring: Option<Keyring>,
    pub(crate) push_options: PushOptions,
    /// Attachments never change, so each is fetched once however often they are listed.
    cache: Mutex<BTreeMap<Checksum, Attached>>,
}

impl fmt::Debug for PublishedCompose {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PublishedCompose")
            .field("reference", &self.reference)
            .field("compose_id", &self.compose_id)
            .finish_non_exhaustive()
    }
}

/// Files of the core metadata that have been read.
pub(crate) struct CoreMetadata {
    pub(crate) compose: Compose,
    pub(crate) inputs: Vec<(DocumentKind, Input)>,
}

impl PublishedCompose {
    /// Resolves `reference`, and reads the core's `composeinfo.json`.
    ///
    /// # Errors
    ///
    /// Gives [`Error::NotACompose`] if the artifact lacks that file, [`Error::Invalid`] if the file
    /// is not valid, and [`Error::Registry`] if the registry fails or has no such manifest.
    pub fn open(registries: &Registries, reference: &Reference) -> Result<Self, Error> {
        let mut published = Self::resolve(registries, reference)?;

        let core = published.read_core(|kind| kind == DocumentKind::ComposeInfo)?;
        published.compose_id = id_of(&core.compose, reference)?;

        tracing::info!(reference = %published.reference, id = ?published.compose_id, "opened a compose");
        Ok(published)
    }

    /// Does [`open`](Self::open) without reading any file, so the compose has no id yet.
    pub(crate) fn resolve(registries: &Registries, reference: &Reference) -> Result<Self, Error> {
        let repository = registries.for_pull(reference);
        let manifest = repository.resolve(reference)?;
        let files = repository.artifact(&manifest)?.files()?;
        let Some(metadata_folder) = find_metadata_folder(&files) else {
            return Err(Error::NotACompose(reference.to_string()));
        };

        // The tag is resolved only here, so all later calls see one compose even if it moves.
        Ok(Self {
            registries: registries.clone(),
            repository,
            reference: reference.pinned(manifest.digest()),
            manifest,
            files,
            metadata_folder,
            compose_id: String::new(),
            keyring: None,
            push_options: PushOptions::default(),
            cache: Mutex::default(),
        })
    }

    /// Checks that a key of `keyring` has signed the core. The compose that is returned ignores,
    /// with a warning, every attachment that none of the keys has signed for this core.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Unsigned`] if no signature of the core counts, and [`Error::Registry`] if the
    /// registry fails.
    pub fn trusting(&self, keyring: &Keyring) -> Result<Self, Error> {
        let core = self.manifest.digest();
        if let Some(cause) = core_signature::objections(&self.repository, core, keyring)? {
            let reference = self.reference.clone().into();
            return Err(Error::Unsigned { reference, cause });
        }

        Ok(Self {
            registries: self.registries.clone(),
            repository: self.repository.clone(),
            reference: self.reference.clone(),
            manifest: self.manifest.clone(),
            files: self.files.clone(),
            metadata_folder: self.metadata_folder.clone(),
            compose_id: self.compose_id.clone(),
            keyring: Some(keyring.clone()),
            push_options: self.push_options.clone(),
            cache: Mutex::default(),
        })
    }

    /// Sets the time, the annotations and the signing key of what is attached from here on.
    #[must_use]
    pub fn with_push_options(mut self, options: PushOptions) -> Self {
        self.push_options = options;
        self
    }

    /// Returns the reference, with the digest that it was pinned to.
    pub fn reference(&self) -> &Reference {
        &self.reference
    }

    /// Returns the id of the core compose.
    pub fn compose_id(&self) -> &str {
        &self.compose_id
    }

    pub(crate) fn client(&self) -> &Client {
        self.repository.client()
    }

    pub(crate) fn cache(&self) -> MutexGuard<'_, BTreeMap<Checksum, Attached>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn read_core(
        &self,
        is_wanted: impl Fn(DocumentKind) -> bool,
    ) -> Result<CoreMetadata, Error> {
        let mut files = Vec::new();
        for &kind in DocumentKind::ALL {
            // A document may also go by the name that it had in an old format.
            let mut names = kind.file_names().iter();
            if is_wanted(kind) {
                files.extend(names.find_map(|name| self.metadata_file(name)));
            }
        }
        let opened = parallel_map(&files, files.len(), |file| {
            self.client().open(&file.source, &file.expected)
        });

        let mut compose = Compose::default();
        let mut inputs = Vec::new();
        for (file, opened) in files.iter().zip(opened) {
            let name = format!("{} in {}", file.path, self.reference);
            let input = Input::from_file(name, opened?);
            let found_kind = compose.read(&input)?;
            inputs.push((found_kind, input));
        }

        Ok(CoreMetadata { compose, inputs })
    }

    /// Reads the core files that attachments of these types are checked against.
    pub(crate) fn read_core_for<'a>(
        &self,
        mut artifact_types: impl Iterator<Item = &'a str>,
    ) -> Result<Compose, Error> {
        // `rpms.json` is by far the largest file, and matters only to attachments with packages.
        let rpms_type = artifact_type::of_document(DocumentKind::Rpms);
        let needs_rpms = artifact_types.any(|artifact_type| artifact_type == rpms_type);

        let core = self.read_core(|kind| kind != DocumentKind::Rpms || needs_rpms)?;
        Ok(core.compose)
    }

    fn metadata_file(&self, name: &str) -> Option<&ArtifactFile> {
        self.files.iter().find(|file| {
            file.path.file_name() == name && file.path.parent() == self.metadata_folder
        })
    }
}

pub(crate) fn id_of(core: &Compose, reference: &Reference) -> Result<String, Error> {
    match &core.info {
        Some(info) => Ok(info.compose.id.clone()),
        None => Err(Error::NotACompose(reference.to_string())),
    }
}

/// Finds the folder of the topmost `composeinfo.json`. Other clients may push it inside a folder.
fn find_metadata_folder(files: &[ArtifactFile]) -> Option<RelativePath> {
    files
        .iter()
        .filter(|file| file.path.file_name() == DocumentKind::ComposeInfo.file_name())
        .map(|file| file.path.parent())
        .min_by_key(|folder| folder.components().count())
}
