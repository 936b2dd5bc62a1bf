//! Lists and reads the attachments of a compose.
//!
//! Anyone who may push can attach anything. So a fault in an attachment is kept with it, for the
//! caller to judge, while a fault of the registry is an error: an outage must not look like a
//! compose with fewer attachments.

use artifact_transfer::parallel_map;
use oci_registry::{ArtifactFile, Descriptor, Sealed};
use productmd_model::{Attachment, Input, Problem};

use crate::{
    Error, PublishedCompose, artifact_type,
    attached::{Attached, AttachedFile},
    publishable::{MAX_ATTACHMENT_SIZE, MAX_STATUS_SIZE, check_size},
    signature,
};

/// The client decides how many of these requests a registry gets at once.
const WORKERS: usize = 32;

/// Tells from an artifact type whether the attachment's files are to be read.
type IsWanted = fn(&str) -> bool;

impl PublishedCompose {
    /// Lists the referrers in the order of their digests, and reads those of a wanted type.
    ///
    /// The registry is not asked to filter, since some know only the type of an artifact's config.
    pub(crate) fn list(&self, is_wanted: IsWanted) -> Result<Vec<Attached>, Error> {
        let referrers = self.repository.referrers(self.manifest.digest(), None)?;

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
            manifest: None,
            rejection: None,
        };

        // If the listing gives no real type, only the manifest can tell whether it is wanted.
        let listed_type = &attached.artifact_type;
        if !is_wanted(listed_type) && !artifact_type::is_placeholder(listed_type) {
            return Ok(attached);
        }

        match self.fill_in(&mut attached, is_wanted) {
            Ok(()) => {}
            Err(Error::Invalid(problems)) => attached.files = Err(problems),
            // What is no manifest cannot have been signed.
            Err(Error::Registry(error @ oci_registry::Error::Malformed { .. }))
                if self.keyring.is_some() && attached.manifest.is_none() =>
            {
                self.reject(&mut attached, error.to_string());
            }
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
        attached.artifact_type = artifact_type::of_manifest(manifest.manifest()).to_owned();
        attached.manifest = Some(manifest.clone());
        if !is_wanted(&attached.artifact_type) {
            return Ok(());
        }

        if let Some(keyring) = &self.keyring
            && let Err(reason) =
                signature::verify(manifest.manifest(), self.manifest.digest(), keyring)
        {
            self.reject(attached, reason);
            return Ok(());
        }
        attached.files = Ok(self.read_files(&manifest, attached)?);
        Ok(())
    }

    /// This is no error, since whoever may push could otherwise lock out every reader.
    fn reject(&self, attached: &mut Attached, reason: String) {
        let rejection = format!("{}: {reason}", attached.name());
        self.client().warn(format_args!("ignored {rejection}"));
        attached.rejection = Some(rejection);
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
