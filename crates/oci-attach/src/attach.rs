use std::path::Path;

use artifact_transfer::{Expected, Source};
use oci_registry::{Blob, Descriptor, Manifest, Pushed, Repository};
use productmd_model::{Attachment, Compose, Input, PipelineManifest, Timestamp};

use crate::{
    Error, PublishedCompose, PushReport, artifact_type,
    publishable::{MAX_ATTACHMENT_SIZE, check_publishable, check_size},
    view::merge_all,
};

impl PublishedCompose {
    /// Attaches a file under the name `title`. Its artifact type follows from its content.
    ///
    /// Nothing is uploaded unless the file is valid and fits the core and the valid attachments that are there.
    pub fn attach(&self, title: &str, bytes: Vec<u8>) -> Result<PushReport, Error> {
        check_size(title, bytes.len() as u64, MAX_ATTACHMENT_SIZE)?;

        let input = Input::from_bytes(title, &*bytes);
        let source = Source::bytes(title, bytes);
        self.attach_after(title, &input, source, |_| Ok(Pushed::default()))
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
        self.attach_after(&title, &input, source, |_| Ok(Pushed::default()))
    }

    /// Checks `input`, and uploads its bytes from `source`. `upload` brings what the file refers to, once that is known to fit.
    pub(crate) fn attach_after(
        &self,
        title: &str,
        input: &Input,
        source: Source,
        upload: impl FnOnce(&Repository) -> Result<Pushed, Error>,
    ) -> Result<PushReport, Error> {
        let content = Attachment::read(input)?;
        let kind = artifact_type::of_attachment(&content);
        self.check_compose_id(&content, input)?;
        check_publishable(&content, input)?;
        if let Attachment::Metadata(more) = content {
            self.check_fits(*more, &kind, input)?;
        }

        let measured = self.client().measure(&source, &Expected::default())?;
        let layer = Descriptor::file(title, &kind, measured.checksum, measured.size);
        let file = Blob::new(layer, source);
        let manifest = Manifest::artifact(&kind, vec![file.descriptor.clone()])
            .about(&self.manifest)
            .seal();
        let repository = self.registries.for_push(&self.reference);
        let mut pushed = upload(&repository)?;
        pushed += repository.push_blobs(&[file, Blob::empty()], 1)?;
        repository.push_referrer(&manifest)?;
        Ok(PushReport::new(
            &self.reference.sibling(manifest.digest()),
            &kind,
            pushed,
        ))
    }

    /// Declares pipelines to wait for, besides any that were declared before.
    pub fn expect(&self, names: Vec<String>, now: Timestamp) -> Result<PushReport, Error> {
        self.attach(
            "pipeline-manifest.json",
            PipelineManifest::new(&self.compose_id, names, now)
                .to_json()
                .into(),
        )
    }

    fn check_fits(&self, more: Compose, kind: &str, input: &Input) -> Result<(), Error> {
        let attached = self.list(None, artifact_type::is_metadata)?;
        let mut compose = self.read_core_for(
            attached
                .iter()
                .map(|other| &*other.artifact_type)
                .chain([kind]),
        )?;
        merge_all(&mut compose, &attached);
        let warnings = more.validate();
        compose
            .merge(more)
            .map_err(|problems| input.locate(problems))?;
        // Every reader will see these too.
        warnings
            .into_iter()
            .for_each(|finding| self.client().warn(finding.problem.in_file(input.name())));
        Ok(())
    }
}
