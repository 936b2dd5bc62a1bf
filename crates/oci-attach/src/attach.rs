//! Checks a file against a compose, and attaches it as a referrer.

use std::path::Path;

use artifact_transfer::{Expected, Source};
use oci_registry::{Blob, Descriptor, Manifest, Pushed};
use productmd_model::{Attachment, Compose, Input, PipelineManifest, Timestamp};

use crate::{
    Error, PublishedCompose, PushReport, artifact_type,
    merge::merge_all,
    publishable::{MAX_ATTACHMENT_SIZE, check_publishable, check_size},
};

/// A file that has passed every check, and may be attached.
pub(crate) struct CheckedAttachment {
    artifact_type: String,
    file: Blob,
}

impl PublishedCompose {
    /// Attaches a file under the name `title`. Its artifact type follows from its content.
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
        self.push_attachment(checked, Pushed::default())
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
        self.push_attachment(checked, Pushed::default())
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

    /// Uploads an attachment. The report also counts `pushed`, the blobs uploaded for it before.
    pub(crate) fn push_attachment(
        &self,
        attachment: CheckedAttachment,
        mut pushed: Pushed,
    ) -> Result<PushReport, Error> {
        let CheckedAttachment {
            artifact_type,
            file,
        } = attachment;
        let layers = vec![file.descriptor.clone()];
        let manifest = Manifest::artifact(&artifact_type, layers)
            .about(&self.manifest)
            .seal();

        let repository = self.registries.for_push(&self.reference);
        pushed += repository.push_blobs(&[file, Blob::empty()], 1)?;
        repository.push_referrer(&manifest)?;

        let reference = self.reference.sibling(manifest.digest());
        Ok(PushReport::new(&reference, &artifact_type, pushed))
    }

    /// Merges `metadata` as a reader would, to see whether that works.
    fn check_fits(&self, metadata: Compose, new_type: &str, input: &Input) -> Result<(), Error> {
        let attachments = self.list(None, artifact_type::is_metadata)?;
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
