//! Pushes the core metadata of a compose, without ever moving a published tag.

use artifact_transfer::{Client, Expected, Source};
use artifact_types::Checksum;
use oci_registry::{Blob, Descriptor, Manifest, Reference, Registries, Sealed};
use productmd_model::DocumentKind;

use crate::{Error, PushReport, artifact_type};

/// The core metadata of a compose, ready to be pushed.
#[derive(Debug)]
pub struct Core {
    blobs: Vec<Blob>,
    manifest: Sealed,
}

impl Core {
    /// Measures the files, which are on disk or in memory. They are pushed as they are.
    ///
    /// # Errors
    ///
    /// Gives [`Error::NotACompose`] if `composeinfo.json` is not among them, and [`Error::Registry`]
    /// if one cannot be read.
    pub fn new(
        files: impl IntoIterator<Item = (DocumentKind, Source)>,
        client: &Client,
    ) -> Result<Self, Error> {
        let mut blobs = Vec::new();
        let mut has_compose_info = false;
        for (kind, source) in files {
            let measured = client.measure(&source, &Expected::default())?;
            let media_type = artifact_type::of_document(kind);
            let layer = Descriptor::file(
                kind.file_name(),
                &media_type,
                measured.checksum,
                measured.size,
            );

            blobs.push(Blob::new(layer, source));
            has_compose_info |= kind == DocumentKind::ComposeInfo;
        }
        if !has_compose_info {
            return Err(Error::NotACompose("the input".to_owned()));
        }

        // The same files must give the same digest, in whichever order they were given.
        blobs.sort_by(|left, right| left.descriptor.title().cmp(&right.descriptor.title()));
        let layers = blobs.iter().map(|blob| blob.descriptor.clone()).collect();
        let manifest = Manifest::artifact(artifact_type::COMPOSE, layers).seal();

        blobs.push(Blob::empty());
        Ok(Self { blobs, manifest })
    }

    /// Checks that this core can be pushed to `reference`, and returns the digest that it will have
    /// there. That is the published digest if another client has pushed the same files before.
    ///
    /// # Errors
    ///
    /// Gives [`Error::TagTaken`] if the tag has other files, [`Error::OtherDigest`] if `reference`
    /// states another digest, and [`Error::Registry`] if the registry fails.
    pub fn check(&self, registries: &Registries, reference: &Reference) -> Result<Checksum, Error> {
        let published = match reference.tag() {
            Some(tag) => registries.for_push(reference).tagged(tag)?,
            None => None,
        };
        let manifest = published.as_ref().unwrap_or(&self.manifest);
        let digest = manifest.digest().clone();

        // Files are compared, and not digests, since each client writes its manifests differently.
        if sorted_files(manifest) != sorted_files(&self.manifest) {
            return Err(Error::TagTaken {
                reference: reference.clone().into(),
                published: digest.into(),
            });
        }
        if reference.digest().is_some_and(|stated| *stated != digest) {
            return Err(Error::OtherDigest {
                reference: reference.clone().into(),
                found: digest.into(),
            });
        }
        Ok(digest)
    }

    /// Pushes the files and then the manifest. Pushing the same files again changes nothing.
    ///
    /// # Errors
    ///
    /// Fails as [`check`](Self::check) does, and gives [`Error::Registry`] if an upload fails or the
    /// job is cancelled.
    pub fn push(
        &self,
        registries: &Registries,
        reference: &Reference,
    ) -> Result<PushReport, Error> {
        self.check(registries, reference)?;

        let repository = registries.for_push(reference);
        let pushed = repository.push_blobs(&self.blobs, self.blobs.len())?;

        // Registries cannot compare and set a tag, so the last check comes as late as it can.
        let digest = self.check(registries, reference)?;

        // Another client's manifest of the same files stays, since attachments refer to its digest.
        if digest == *self.manifest.digest() {
            match reference.tag() {
                Some(tag) => repository.push_manifest(&self.manifest, Some(tag))?,
                None => repository.push_protected(&self.manifest)?,
            }
        }

        let pinned = reference.pinned(&digest);
        Ok(PushReport::new(&pinned, artifact_type::COMPOSE, pushed))
    }
}

/// Lists the title and digest of each layer.
fn sorted_files(manifest: &Sealed) -> Vec<(Option<&str>, &Checksum)> {
    let layers = manifest.manifest().layers();
    let mut files: Vec<_> = layers.map(|layer| (layer.title(), &layer.digest)).collect();
    files.sort();
    files
}
