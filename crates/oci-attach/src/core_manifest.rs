//! Pushes the core metadata of a compose, without ever moving a published tag.

use artifact_transfer::{Client, Expected, Source};
use artifact_types::Checksum;
use oci_registry::{Blob, Descriptor, Manifest, PushPlan, Reference, Registries, Sealed};
use productmd_model::{DocumentKind, Timestamp};

use crate::{Error, PushOptions, PushReport, artifact_type, core_signature};

/// The core metadata of a compose, ready to be pushed.
#[derive(Debug)]
pub struct Core {
    blobs: Vec<Blob>,
    /// The manifest of the files alone.
    plain: Manifest,
    content: Option<Sealed>,
    made: Option<Timestamp>,
    options: PushOptions,
}

/// The manifest that a reference has, or is to get.
struct Target {
    manifest: Sealed,
    is_published: bool,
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
        let plain = Manifest::artifact(artifact_type::COMPOSE, layers);

        blobs.push(Blob::empty());
        Ok(Self {
            blobs,
            plain,
            content: None,
            made: None,
            options: PushOptions::default(),
        })
    }

    /// Makes `index`, which leads to all content and is pushed before the core, the core's subject.
    /// Tools that copy a manifest with what it names, as oras does, then take the content along.
    #[must_use]
    pub fn with_content(mut self, index: &Sealed) -> Self {
        self.content = Some(index.clone());
        self
    }

    /// Sets when the compose was made. The clock plays no part, so the same compose gets the same
    /// digest on every run. A time in the [options](Self::with_options) takes the place of this one.
    #[must_use]
    pub fn with_creation_time(mut self, time: Timestamp) -> Self {
        self.made = Some(time);
        self
    }

    /// Sets the annotations, and the key to sign with.
    #[must_use]
    pub fn with_options(mut self, options: PushOptions) -> Self {
        self.options = options;
        self
    }

    /// Checks that this core can be pushed to `reference`, and returns the digest that it will have
    /// there. That is the published digest if another client has pushed the same files before.
    ///
    /// # Errors
    ///
    /// Gives [`Error::TagTaken`] if the tag has other files, [`Error::OtherDigest`] if `reference`
    /// states another digest, [`Error::Signing`] if the key cannot sign, and [`Error::Registry`] if
    /// the registry fails.
    pub fn check(&self, registries: &Registries, reference: &Reference) -> Result<Checksum, Error> {
        let target = self.target(registries, reference)?;

        // A wrong passphrase must not wait until all content is up.
        core_signature::make(&target.manifest, &self.options)?;
        Ok(target.manifest.digest().clone())
    }

    fn target(&self, registries: &Registries, reference: &Reference) -> Result<Target, Error> {
        let published = match reference.tag() {
            Some(tag) => registries.for_push(reference).tagged(tag)?,
            None => None,
        };
        let is_published = published.is_some();
        let manifest = published.unwrap_or_else(|| self.manifest_for(reference));
        let digest = manifest.digest().clone();

        // Files are compared, and not digests, since each client writes its manifests differently.
        if sorted_files(manifest.manifest()) != sorted_files(&self.plain) {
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
        Ok(Target {
            manifest,
            is_published,
        })
    }

    fn manifest_for(&self, reference: &Reference) -> Sealed {
        // Release 0.1.0 pushed the files alone, and such a digest can be published again.
        let plain = self.plain.clone().seal();
        if reference.digest() == Some(plain.digest()) {
            return plain;
        }

        let mut manifest = self.options.annotate(self.plain.clone(), self.made);
        if let Some(content) = &self.content {
            manifest = manifest.about(content);
        }
        manifest.seal()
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

        // The signature comes before the tag, so that no reader with a keyring is turned away.
        if self.options.signing_key().is_some() && !repository.is_dry_run() {
            let target = self.target(registries, reference)?;
            let mut plan = PushPlan::default();
            plan.add_manifest(target.manifest.clone(), None);
            repository.push_all(&plan)?;
            core_signature::push(&repository, &target.manifest, &self.options)?;
        }

        // Registries cannot compare and set a tag, so the last check comes as late as it can.
        let Target {
            manifest,
            is_published,
        } = self.target(registries, reference)?;
        match reference.tag() {
            // An earlier manifest of the same files stays, since attachments refer to its digest.
            Some(_) if is_published => {}
            Some(tag) => repository.push_manifest(&manifest, Some(tag))?,
            None => repository.push_protected(&manifest)?,
        }

        if !self.options.is_annotated(manifest.manifest()) {
            repository.client().warn(format_args!(
                "{reference} is published already, and keeps the annotations that it has"
            ));
        }
        let pinned = reference.pinned(manifest.digest());
        Ok(PushReport::new(&pinned, artifact_type::COMPOSE, pushed))
    }
}

/// Lists the title and digest of each layer.
fn sorted_files(manifest: &Manifest) -> Vec<(Option<&str>, &Checksum)> {
    let layers = manifest.layers();
    let mut files: Vec<_> = layers.map(|layer| (layer.title(), &layer.digest)).collect();
    files.sort();
    files
}
