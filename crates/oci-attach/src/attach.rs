//! Checks a file against a compose, and attaches it as a referrer.

use std::path::Path;

use artifact_transfer::{Expected, Source};
use oci_registry::{Blob, Descriptor, Manifest, PushPlan, Pushed, Sealed};
use productmd_model::{Attachment, Compose, Input, PipelineManifest, Timestamp};

use crate::{
    Error, PublishedCompose, PushReport, artifact_type,
    merge::merge_all,
    publishable::{MAX_ATTACHMENT_SIZE, check_publishable, check_size},
    signature,
};

/// Listings repeat a manifest's annotations, so with this one an equal attachment is found without
/// fetching the others.
const FILE_DIGEST: &str = "org.productmd.file-digest";

/// A file that has passed every check, and may be attached.
pub(crate) struct CheckedAttachment {
    artifact_type: String,
    file: Blob,
}

/// A file that an attachment names, and that is uploaded with it.
pub(crate) struct Upload {
    pub(crate) manifest: Sealed,
    pub(crate) file: Blob,
}

impl PublishedCompose {
    /// Attaches a file under the name `title`. Its artifact type follows from its content. If the
    /// same file is attached already, nothing is written.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Invalid`] if the file is not valid, or does not fit the core and the valid
    /// attachments; nothing is uploaded then. Gives [`Error::Registry`] if the registry fails.
    pub fn attach(&self, title: &str, bytes: Vec<u8>) -> Result<PushReport, Error> {
        check_size(title, bytes.len() as u64, MAX_ATTACHMENT_SIZE)?;

        let input = Input::from_bytes(title, &*bytes);
        let source = Source::bytes(title, bytes);
        let checked = self.check_attachment(title, &input, source)?;
        self.push_attachment(checked, None)
    }

    /// Does [`attach`](Self::attach) for the file at `path`, without holding its bytes in memory.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Invalid`] if the file cannot be read, is larger than 256 MiB, is not valid or
    /// does not fit the compose, and [`Error::Registry`] if the upload fails.
    pub fn attach_file(&self, path: &Path) -> Result<PushReport, Error> {
        let title = path.file_name().unwrap_or_default().to_string_lossy();
        let input = Input::open(path)?;

        let source = match path.metadata() {
            Ok(metadata) if metadata.is_file() => {
                check_size(input.name(), metadata.len(), MAX_ATTACHMENT_SIZE)?;
                Source::path(path)
            }
            // A pipe can be read only once, which `Input` has done.
            _ => Source::bytes(input.name(), input.bytes()?),
        };

        let checked = self.check_attachment(&title, &input, source)?;
        self.push_attachment(checked, None)
    }

    /// Declares pipelines to wait for, besides any that were declared before.
    ///
    /// # Errors
    ///
    /// Fails as [`attach`](Self::attach) does, such as for a name with a control character.
    pub fn expect(&self, names: Vec<String>, now: Timestamp) -> Result<PushReport, Error> {
        let declaration = PipelineManifest::new(&self.compose_id, names, now);
        self.attach("pipeline-manifest.json", declaration.to_json().into())
    }

    /// Checks `input`, whose bytes `source` gives once more for the upload.
    pub(crate) fn check_attachment(
        &self,
        title: &str,
        input: &Input,
        source: Source,
    ) -> Result<CheckedAttachment, Error> {
        let content = Attachment::read(input)?;
        let artifact_type = artifact_type::of_attachment(&content);

        self.check_compose_id(&content, input)?;
        check_publishable(&content, input)?;
        if let Attachment::Metadata(metadata) = content {
            self.check_fits(*metadata, &artifact_type, input)?;
        }

        let measured = self.client().measure(&source, &Expected::default())?;
        let layer = Descriptor::file(title, &artifact_type, measured.checksum, measured.size);
        Ok(CheckedAttachment {
            artifact_type,
            file: Blob::new(layer, source),
        })
    }

    /// Uploads an attachment, after the `image` that it names if there is one.
    pub(crate) fn push_attachment(
        &self,
        attachment: CheckedAttachment,
        image: Option<Upload>,
    ) -> Result<PushReport, Error> {
        let earlier = self.find_equal(&attachment)?;
        let is_new = earlier.is_none();
        let manifest = match earlier {
            Some(manifest) => manifest,
            None => self.manifest_of(&attachment)?,
        };
        let reference = self.reference.sibling(manifest.digest());

        // The image comes first, so that no reader sees metadata whose file is missing.
        let mut uploads = Vec::from_iter(image);
        uploads.push(Upload {
            manifest,
            file: attachment.file,
        });

        let repository = self.registries.for_push(&self.reference);
        let mut pushed = Pushed::default();
        let mut referrers = Vec::new();
        for upload in uploads {
            let mut plan = PushPlan::default();
            plan.add_blob(upload.file);
            plan.add_manifest(upload.manifest.clone(), None);
            pushed += repository.push_all(&plan)?;
            referrers.push(upload.manifest);
        }
        if is_new || pushed.uploaded > 0 {
            repository.list_referrers(self.manifest.digest(), &referrers)?;
        }

        Ok(PushReport::new(
            &reference,
            &attachment.artifact_type,
            pushed,
        ))
    }

    fn manifest_of(&self, attachment: &CheckedAttachment) -> Result<Sealed, Error> {
        let layer = &attachment.file.descriptor;
        let manifest = Manifest::artifact(&attachment.artifact_type, vec![layer.clone()])
            .about(&self.manifest)
            .with_annotation(FILE_DIGEST, layer.digest.to_string());

        let options = &self.push_options;
        signature::seal(options.annotate(manifest, Some(options.now())), options)
    }

    /// Finds an attachment that differs from this one only in when it was made.
    fn find_equal(&self, attachment: &CheckedAttachment) -> Result<Option<Sealed>, Error> {
        let core = self.manifest.digest();
        let layer = &attachment.file.descriptor;
        let own_keyring = signature::own_keyring(&self.push_options)?;

        let mut entries = self.repository.referrers(core, None)?;
        entries.retain(|entry| {
            let stated = entry.annotations.get(FILE_DIGEST);
            artifact_type::may_be(entry, &attachment.artifact_type)
                && stated.is_none_or(|digest| *digest == layer.digest.to_string())
        });

        for entry in entries {
            let cached = self
                .cache()
                .get(&entry.digest)
                .map(|known| known.manifest.clone());
            let sealed = match cached.flatten() {
                Some(sealed) => sealed,
                None => match self.repository.manifest(&entry.digest) {
                    Err(error) if error.is_bad_content() => continue,
                    fetched => fetched?,
                },
            };

            let manifest = sealed.manifest();
            let is_signed = |keyring| signature::verify(manifest, core, keyring).is_ok();
            let is_equal = manifest.layers().eq([layer])
                && manifest.artifact_type() == Some(&attachment.artifact_type)
                && manifest
                    .subject()
                    .is_some_and(|subject| subject.digest == *core)
                && self.push_options.is_annotated(manifest);
            if is_equal && own_keyring.as_ref().is_none_or(is_signed) {
                return Ok(Some(sealed));
            }
        }
        Ok(None)
    }

    /// Merges `metadata` as a reader would, to see whether that works.
    fn check_fits(&self, metadata: Compose, new_type: &str, input: &Input) -> Result<(), Error> {
        let attachments = self.list(artifact_type::is_metadata)?;
        let types = attachments.iter().map(|attached| &*attached.artifact_type);
        let mut compose = self.read_core_for(types.chain([new_type]))?;

        // Another pipeline's invalid attachment is no reason to refuse this one.
        merge_all(&mut compose, &attachments);

        let findings = metadata.validate();
        compose
            .merge(metadata)
            .map_err(|problems| input.locate(problems))?;

        // Every reader will see these warnings too.
        for finding in findings {
            self.client().warn(finding.problem.in_file(input.name()));
        }
        Ok(())
    }
}
