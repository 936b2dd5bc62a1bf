//! The core metadata with all attached metadata merged in.

use std::{panic, thread};

use artifact_types::RelativePath;
use oci_registry::ArtifactFile;
use productmd_model::{Compose, DocumentKind, Input};

use crate::{Error, PublishedCompose, artifact_type, attached::Attached, merge::merge_all};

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
    /// The merged metadata.
    pub compose: Compose,
    /// The files of the core metadata, in which the lines of findings can be looked up.
    pub inputs: Vec<(DocumentKind, Input)>,
    /// All files of the core artifact, which relative URLs lead to.
    pub files: Vec<ArtifactFile>,
    /// The folder among those files that holds the metadata.
    pub metadata_folder: RelativePath,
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
        let (core, attachments) = thread::scope(|scope| {
            let listing = thread::Builder::new().spawn_scoped(scope, list_attachments);
            let core = self.read_core(|_| true);
            let attachments = match listing {
                Ok(listing) => listing
                    .join()
                    .unwrap_or_else(|cause| panic::resume_unwind(cause)),
                Err(_) => list_attachments(),
            };
            (core, attachments)
        });

        let mut core = core?;
        self.merge_attachments(&mut core.compose, &attachments?, options)?;

        Ok(View {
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
