//! The core metadata with all attached metadata merged in.

use artifact_transfer::both;
use artifact_types::RelativePath;
use oci_registry::{ArtifactFile, Reference, Registries};
use openpgp_signing::Keyring;
use productmd_model::{Compose, DocumentKind, Input};

use crate::{
    Error, PublishedCompose, artifact_type, attached::Attached, merge::merge_all, published::id_of,
};

/// Which attachments a [`View`] has.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ViewOptions {
    /// Whether to leave out all attachments. They are not even listed then.
    pub core_only: bool,
    /// Whether an attachment that is not valid is left out with a warning, and is no error.
    pub skip_invalid_attachments: bool,
}

impl ViewOptions {
    /// Sets whether all attachments are left out.
    #[must_use]
    pub fn with_core_only(mut self, core_only: bool) -> Self {
        self.core_only = core_only;
        self
    }

    /// Sets whether an attachment that is not valid is left out with a warning.
    #[must_use]
    pub fn with_skip_invalid_attachments(mut self, skip_invalid_attachments: bool) -> Self {
        self.skip_invalid_attachments = skip_invalid_attachments;
        self
    }
}

/// One compose, whichever pipelines made it.
#[derive(Debug)]
#[non_exhaustive]
pub struct View {
    /// The compose's reference, with the digest that it was pinned to.
    pub reference: Reference,
    /// The merged metadata.
    pub compose: Compose,
    /// The files of the core metadata, in which the lines of findings can be looked up.
    pub inputs: Vec<(DocumentKind, Input)>,
    /// All files of the core artifact, which relative URLs lead to.
    pub files: Vec<ArtifactFile>,
    /// The folder among those files that holds the metadata.
    pub metadata_folder: RelativePath,
}

impl View {
    /// Does [`PublishedCompose::open`], [`trusting`](PublishedCompose::trusting) if there is a
    /// `keyring`, and [`view`](PublishedCompose::view), with one round trip less.
    ///
    /// # Errors
    ///
    /// Fails as those do.
    pub fn open(
        registries: &Registries,
        reference: &Reference,
        keyring: Option<&Keyring>,
        options: &ViewOptions,
    ) -> Result<Self, Error> {
        // Only statuses and declarations are checked against the id, and a view reads neither.
        let mut published = PublishedCompose::resolve(registries, reference)?;
        if let Some(keyring) = keyring {
            published = published.trusting(keyring)?;
        }
        published.view(options)
    }
}

impl PublishedCompose {
    /// Reads the core metadata and merges the attached metadata into it. Statuses play no part.
    ///
    /// # Errors
    ///
    /// Gives [`Error::Invalid`] if the core is not valid, [`Error::InvalidAttachments`] if an
    /// attachment is not and may not be skipped, and [`Error::Registry`] if the registry fails.
    pub fn view(&self, options: &ViewOptions) -> Result<View, Error> {
        let list_attachments = || {
            if options.core_only {
                return Ok(Vec::new());
            }
            self.list(artifact_type::is_metadata)
        };

        // Each takes several round trips, and neither needs the other.
        let (attachments, core) = both(list_attachments, || self.read_core(|_| true));

        let mut core = core?;
        let compose_id = id_of(&core.compose, &self.reference)?;
        tracing::info!(reference = %self.reference, id = ?compose_id, "read a compose");
        self.merge_attachments(&mut core.compose, &attachments?, options)?;

        Ok(View {
            reference: self.reference.clone(),
            compose: core.compose,
            inputs: core.inputs,
            files: self.files.clone(),
            metadata_folder: self.metadata_folder.clone(),
        })
    }

    fn merge_attachments(
        &self,
        compose: &mut Compose,
        attachments: &[Attached],
        options: &ViewOptions,
    ) -> Result<(), Error> {
        let rejected = merge_all(compose, attachments);
        if rejected.is_empty() {
            return Ok(());
        }

        let problems = rejected.into_values().flatten();
        if !options.skip_invalid_attachments {
            return Err(Error::InvalidAttachments(problems.collect()));
        }
        for problem in problems {
            self.client().warn(format_args!("skipped {problem}"));
        }
        Ok(())
    }
}
