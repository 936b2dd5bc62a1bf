//! Lists and reads the attachments of a compose.

use std::sync::PoisonError;

use artifact_transfer::parallel_map;
use artifact_types::Checksum;
use oci_registry::{ArtifactFile, Descriptor, Sealed};
use productmd_model::{Attachment, Input, Problem, Problems};

use crate::{
    Error, PublishedCompose, artifact_type,
    publishable::{MAX_ATTACHMENT_SIZE, MAX_STATUS_SIZE, check_size},
};

const WORKERS: usize = 8;

/// One referrer of the core manifest.
#[derive(Clone)]
pub(crate) struct Attached {
    pub(crate) digest: Checksum,
    pub(crate) artifact_type: String,
    /// Its files, if it is of a type that was asked for; or what is wrong with it.
    pub(crate) files: Result<Vec<AttachedFile>, Problems>,
}

#[derive(Clone)]
pub(crate) struct AttachedFile {
    pub(crate) title: String,
    pub(crate) checksum: Option<Checksum>,
    pub(crate) content: Attachment,
}

impl Attached {
    pub(crate) fn name(&self, title: &str) -> String {
        attachment_name(title, &self.digest)
    }
}

fn attachment_name(title: &str, digest: &Checksum) -> String {
    format!("attachment {title} ({digest})")
}

impl PublishedCompose {
    /// Every referrer, in the order of their digests. Those whose type `is_wanted` are read.
    ///
    /// A registry that fails is an error. An attachment that is bad in itself is returned with its problems.
    pub(crate) fn list(
        &self,
        filter: Option<&str>,
        is_wanted: fn(&str) -> bool,
    ) -> Result<Vec<Attached>, Error> {
        let referrers = self.repository.referrers(self.manifest.digest(), filter)?;
        let fetched = || self.fetched.lock().unwrap_or_else(PoisonError::into_inner);
        let read = |referrer: &Descriptor| {
            let known = fetched().get(&referrer.digest).cloned();
            let attached = known.map_or_else(|| self.read_referrer(referrer, is_wanted), Ok)?;
            if is_wanted(&attached.artifact_type) {
                fetched().insert(referrer.digest.clone(), attached.clone());
            }
            Ok(attached)
        };
        parallel_map(&referrers, WORKERS, read)
            .into_iter()
            .collect()
    }

    fn read_referrer(
        &self,
        referrer: &Descriptor,
        is_wanted: fn(&str) -> bool,
    ) -> Result<Attached, Error> {
        let listed_type = referrer.artifact_type.clone().unwrap_or_default();
        let mut attached = Attached {
            digest: referrer.digest.clone(),
            artifact_type: listed_type,
            files: Ok(Vec::new()),
        };
        if !is_wanted(&attached.artifact_type)
            && !artifact_type::is_placeholder(&attached.artifact_type)
        {
            return Ok(attached);
        }
        let files = self
            .repository
            .manifest(&referrer.digest)
            .map_err(Error::from)
            .and_then(|manifest| {
                let stated = manifest.manifest().artifact_type().into_iter();
                let mut types =
                    stated.chain(manifest.manifest().layers().map(|layer| &*layer.media_type));
                attached.artifact_type = types
                    .find(|kind| !artifact_type::is_placeholder(kind))
                    .unwrap_or_default()
                    .to_owned();
                if is_wanted(&attached.artifact_type) {
                    self.read_files(&manifest, &attached)
                } else {
                    Ok(Vec::new())
                }
            });
        attached.files = match files {
            Err(Error::Invalid(problems)) => Err(problems),
            Err(Error::Registry(error)) if error.is_bad_content() => Err(Problem::new(error)
                .in_file(format!("attachment {}", referrer.digest))
                .into()),
            files => Ok(files?),
        };
        Ok(attached)
    }

    fn read_files(
        &self,
        manifest: &Sealed,
        attached: &Attached,
    ) -> Result<Vec<AttachedFile>, Error> {
        let refuse = |message: &str| {
            Err(Problem::new(message)
                .in_file(format!("attachment {}", attached.digest))
                .into())
        };
        if manifest
            .manifest()
            .subject()
            .is_none_or(|subject| subject.digest != *self.manifest.digest())
        {
            return refuse("it is listed as a referrer, and its subject is not this compose");
        }
        let mut files = self.repository.artifact(manifest)?.files()?;
        // A pipeline may send its log along.
        if files.len() > 1 {
            files.retain(|file| file.path.is_root() || file.path.as_str().ends_with(".json"));
        }
        if files.is_empty() {
            return refuse("found no JSON file in it, expected one");
        }
        files
            .iter()
            .map(|file| self.read_file(file, attached))
            .collect()
    }

    fn read_file(&self, file: &ArtifactFile, attached: &Attached) -> Result<AttachedFile, Error> {
        let name = attached.name(file.path.as_str());
        let limit = if artifact_type::is_pipeline(&attached.artifact_type) {
            MAX_STATUS_SIZE
        } else {
            MAX_ATTACHMENT_SIZE
        };
        check_size(&name, file.expected.size.unwrap_or(0), limit)?;

        let input = Input::from_bytes(&name, self.client().read(&file.source, &file.expected)?);
        let content = Attachment::read(&input)?;
        let found = artifact_type::of_attachment(&content);
        if found != attached.artifact_type {
            return Err(Problem::new(format!(
                "found the content of {found}, expected {}",
                attached.artifact_type
            ))
            .in_file(name)
            .into());
        }
        self.check_compose_id(&content, &input)?;
        Ok(AttachedFile {
            title: file.path.to_string(),
            checksum: file.expected.checksum.clone(),
            content,
        })
    }

    /// Metadata is checked when it is merged.
    pub(crate) fn check_compose_id(
        &self,
        content: &Attachment,
        input: &Input,
    ) -> Result<(), Problem> {
        let own = match content {
            Attachment::Status(status) => &status.compose_id,
            Attachment::Manifest(manifest) => &manifest.compose_id,
            _ => &self.compose_id,
        };
        let message = format!(
            "compose_id: found the compose ID {own:?}, expected {:?} as in the core compose",
            self.compose_id
        );
        if *own == self.compose_id {
            Ok(())
        } else {
            Err(Problem::new(message).in_file(input.name()))
        }
    }
}
