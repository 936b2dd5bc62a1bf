use oci_registry::{Blob, Manifest, Pushed, Repository};
use productmd_model::{Attachment, Compose, Input, PipelineManifest, Timestamp};

use crate::{Error, PublishedCompose, PushReport, artifact_type, view::merge_all};

impl PublishedCompose {
    /// Attaches a file under the name `title`. Its artifact type follows from its content.
    ///
    /// Nothing is uploaded unless the file is valid and fits the core and the valid attachments that are there.
    pub fn attach(&self, title: &str, bytes: Vec<u8>) -> Result<PushReport, Error> {
        self.attach_after(title, title, bytes, |_| Ok(Pushed::default()))
    }

    /// `name` stands for the file in messages. `upload` brings what the file refers to, once that is known to fit.
    pub(crate) fn attach_after(
        &self,
        title: &str,
        name: &str,
        bytes: Vec<u8>,
        upload: impl FnOnce(&Repository) -> Result<Pushed, Error>,
    ) -> Result<PushReport, Error> {
        let input = Input::from_bytes(name, &*bytes);
        let content = Attachment::read(&input)?;
        let kind = artifact_type::of_attachment(&content);
        self.check_compose_id(&content, &input)?;
        if let Attachment::Metadata(more) = content {
            self.check_fits(*more, &kind, &input)?;
        }
        let file = Blob::from_bytes(title, &kind, bytes);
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
