//! Lists and reads the attachments of a compose.
//!
//! Anyone who may push can attach anything. So a fault in an attachment is kept with it, for the
//! caller to judge, while a fault of the registry is an error: an outage must not look like a
//! compose with fewer attachments.

use artifact_transfer::parallel_map;
use oci_registry::{ArtifactFile, Descriptor, Manifest, Sealed};
use productmd_model::{Attachment, Input, Problem};

use crate::{
    Error, PublishedCompose, artifact_type,
    attached::{Attached, AttachedFile},
    publishable::{MAX_ATTACHMENT_SIZE, MAX_STATUS_SIZE, check_size},
};

const WORKERS: usize = 8;

/// Tells from an artifact type whether the attachment's files are to be read.
type IsWanted = fn(&str) -> bool;

impl PublishedCompose {
    /// Lists the referrers in the order of their digests, and reads those of a wanted type.
    ///
    /// `filter` is an artifact type to which the registry narrows its listing.
    pub(crate) fn list(
        &self,
        filter: Option<&str>,
        is_wanted: IsWanted,
    ) -> Result<Vec<Attached>, Error> {
        let referrers = self.repository.referrers(self.manifest.digest(), filter)?;

        let results = parallel_map(&referrers, WORKERS, |referrer| {
            self.read_cached(referrer, is_wanted)
        });
        results.into_iter().collect()
    }

    fn read_cached(&self, referrer: &Descriptor, is_wanted: IsWanted) -> Result<Attached, Error> {
        if let Some(attached) = self.cache().get(&referrer.digest) {
            return Ok(attached.clone());
        }

        // One that was not wanted has no files, and a later call may need them.
        let attached = self.read_referrer(referrer, is_wanted)?;
        if is_wanted(&attached.artifact_type) {
            self.cache()
                .insert(referrer.digest.clone(), attached.clone());
        }
        Ok(attached)
    }

    fn read_referrer(&self, referrer: &Descriptor, is_wanted: IsWanted) -> Result<Attached, Error> {
        let mut attached = Attached {
            digest: referrer.digest.clone(),
            artifact_type: referrer.artifact_type.clone().unwrap_or_default(),
            files: Ok(Vec::new()),
        };

        // If the listing gives no real type, only the manifest can tell whether it is wanted.
        let listed_type = &attached.artifact_type;
        if !is_wanted(listed_type) && !artifact_type::is_placeholder(listed_type) {
            return Ok(attached);
        }

        match self.fill_in(&mut attached, is_wanted) {
            Ok(()) => {}
            Err(Error::Invalid(problems)) => attached.files = Err(problems),
            Err(Error::Registry(error)) if error.is_bad_content() => {
                let problem = Problem::new(error).in_file(attached.name());
                attached.files = Err(problem.into());
            }
            Err(error) => return Err(error),
        }
        Ok(attached)
    }

    /// Sets the attachment's type from its manifest, and reads its files if that type is wanted.
    fn fill_in(&self, attached: &mut Attached, is_wanted: IsWanted) -> Result<(), Error> {
        let manifest = self.repository.manifest(&attached.digest)?;
        attached.artifact_type = real_type(manifest.manifest()).to_owned();

        if is_wanted(&attached.artifact_type) {
            attached.files = Ok(self.read_files(&manifest, attached)?);
        }
        Ok(())
    }

    fn read_files(
        &self,
        manifest: &Sealed,
        attached: &Attached,
    ) -> Result<Vec<AttachedFile>, Error> {
        let invalid = |message: &str| Error::from(Problem::new(message).in_file(attached.name()));

        // Clients write the fallback index, so it can list any manifest.
        let subject = manifest.manifest().subject().map(|subject| &subject.digest);
        if subject != Some(self.manifest.digest()) {
            return Err(invalid(
                "it is listed as a referrer, and its subject is not this compose",
            ));
        }

        // A pipeline may send its log along. A file without a title has the root as its path.
        let mut files = self.repository.artifact(manifest)?.files()?;
        if files.len() > 1 {
            files.retain(|file| file.path.is_root() || file.path.as_str().ends_with(".json"));
        }
        if files.is_empty() {
            return Err(invalid("found no JSON file in it, expected one"));
        }

        files
            .iter()
            .map(|file| self.read_file(file, attached))
            .collect()
    }

    fn read_file(&self, file: &ArtifactFile, attached: &Attached) -> Result<AttachedFile, Error> {
        let name = attached.file_name(file.path.as_str());
        let stated_type = &attached.artifact_type;

        let limit = if artifact_type::is_pipeline(stated_type) {
            MAX_STATUS_SIZE
        } else {
            MAX_ATTACHMENT_SIZE
        };
        check_size(&name, file.expected.size.unwrap_or(0), limit)?;

        let bytes = self.client().read(&file.source, &file.expected)?;
        let input = Input::from_bytes(&name, bytes);
        let content = Attachment::read(&input)?;

        let found_type = artifact_type::of_attachment(&content);
        if found_type != *stated_type {
            let message = format!("found the content of {found_type}, expected {stated_type}");
            return Err(Problem::new(message).in_file(name).into());
        }
        self.check_compose_id(&content, &input)?;

        Ok(AttachedFile {
            title: file.path.to_string(),
            checksum: file.expected.checksum.clone(),
            content,
        })
    }

    /// Checks that a status or a declaration is about this compose.
    pub(crate) fn check_compose_id(
        &self,
        content: &Attachment,
        input: &Input,
    ) -> Result<(), Problem> {
        let found = match content {
            Attachment::Status(status) => &status.compose_id,
            Attachment::Manifest(manifest) => &manifest.compose_id,
            // The id of metadata is checked when it is merged.
            _ => return Ok(()),
        };
        if *found == self.compose_id {
            return Ok(());
        }

        let message = format!(
            "compose_id: found the compose ID {found:?}, expected {:?} as in the core compose",
            self.compose_id
        );
        Err(Problem::new(message).in_file(input.name()))
    }
}

/// Returns the first type that is no placeholder: the manifest's, or else that of a layer. Python's
/// oras states the type only on the layer.
fn real_type(manifest: &Manifest) -> &str {
    let layer_types = manifest.layers().map(|layer| layer.media_type.as_str());
    let mut types = manifest.artifact_type().into_iter().chain(layer_types);
    types
        .find(|kind| !artifact_type::is_placeholder(kind))
        .unwrap_or_default()
}
