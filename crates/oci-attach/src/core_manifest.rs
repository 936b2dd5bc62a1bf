use artifact_transfer::{Client, Expected, Source};
use artifact_types::Checksum;
use oci_registry::{Blob, Descriptor, Manifest, Reference, Registries, Sealed};
use productmd_model::DocumentKind;

use crate::{Error, PushReport, artifact_type};

/// The core metadata of a compose, ready to be pushed.
pub struct Core {
    blobs: Vec<Blob>,
    manifest: Sealed,
}

impl Core {
    /// Measures the files, which are on disk or in memory. They are pushed as they are.
    pub fn new(
        files: impl IntoIterator<Item = (DocumentKind, Source)>,
        client: &Client,
    ) -> Result<Self, Error> {
        let mut blobs = Vec::new();
        for (kind, source) in files {
            let measured = client.measure(&source, &Expected::default())?;
            let layer = Descriptor::file(
                kind.file_name(),
                &artifact_type::of_document(kind),
                measured.checksum,
                measured.size,
            );
            blobs.push(Blob::new(layer, source));
        }
        blobs.sort_by(|left, right| left.descriptor.title().cmp(&right.descriptor.title()));
        if blobs
            .iter()
            .all(|blob| blob.descriptor.title() != Some(DocumentKind::ComposeInfo.file_name()))
        {
            return Err(Error::NotACompose("the input".to_owned()));
        }
        let manifest = Manifest::artifact(
            artifact_type::COMPOSE,
            blobs.iter().map(|blob| blob.descriptor.clone()).collect(),
        )
        .seal();
        blobs.push(Blob::empty());
        Ok(Self { blobs, manifest })
    }

    /// Fails if `reference` is taken by other content. Otherwise it returns the digest that the compose has there
    /// once it is pushed: another client may have pushed the same files in another manifest.
    pub fn check(&self, registries: &Registries, reference: &Reference) -> Result<Checksum, Error> {
        let files = |manifest: &Sealed| {
            let mut files: Vec<_> = manifest
                .manifest()
                .layers()
                .map(|layer| (layer.title().map(str::to_owned), layer.digest.clone()))
                .collect();
            files.sort();
            files
        };
        let published = reference
            .tag()
            .map(|tag| registries.for_push(reference).tagged(tag))
            .transpose()?
            .flatten();
        let digest = published
            .as_ref()
            .unwrap_or(&self.manifest)
            .digest()
            .clone();
        if published.is_some_and(|published| files(&published) != files(&self.manifest)) {
            Err(Error::TagTaken {
                reference: reference.clone().into(),
                published: digest.into(),
            })
        } else if reference.digest().is_some_and(|stated| *stated != digest) {
            Err(Error::OtherDigest {
                reference: reference.clone().into(),
                found: digest.into(),
            })
        } else {
            Ok(digest)
        }
    }

    /// Pushes the files and then the manifest. Pushing the same files again changes nothing.
    pub fn push(
        &self,
        registries: &Registries,
        reference: &Reference,
    ) -> Result<PushReport, Error> {
        let repository = registries.for_push(reference);
        self.check(registries, reference)?;
        let pushed = repository.push_blobs(&self.blobs, self.blobs.len())?;
        // Registries cannot compare and set a tag, so the last look comes as late as it can.
        let digest = self.check(registries, reference)?;
        if digest == *self.manifest.digest() {
            match reference.tag() {
                Some(tag) => repository.push_manifest(&self.manifest, Some(tag))?,
                None => repository.push_protected(&self.manifest)?,
            }
        }
        Ok(PushReport::new(
            &reference.pinned(&digest),
            artifact_type::COMPOSE,
            pushed,
        ))
    }
}
