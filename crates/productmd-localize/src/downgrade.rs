//! Writes the metadata of a compose as format 1.2.

use std::path::Path;

use productmd_model::{ArtifactKind, OutputVersion};

use crate::{
    checksums::repeats_digest, error::Error, loaded::LoadedCompose, metadata_output,
    report::ConversionReport, unlisted,
};

/// How metadata is downgraded. To have the artifacts too, localize the compose.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DowngradeOptions {
    /// Whether remote locations are allowed. The result then names files that are not there.
    pub allow_remote: bool,
}

impl DowngradeOptions {
    /// Sets whether remote locations are allowed.
    #[must_use]
    pub fn with_allow_remote(mut self, allow_remote: bool) -> Self {
        self.allow_remote = allow_remote;
        self
    }
}

impl LoadedCompose {
    /// Writes the metadata as format 1.2 straight into `output`, all files or none.
    ///
    /// # Errors
    ///
    /// - [`Error::RemoteLocations`] if a location is remote and `options` does not allow that.
    /// - [`Error::Incomplete`] if the input was a `.treeinfo`.
    /// - [`Error::Metadata`] if format 1.2 cannot hold an entry.
    /// - [`Error::ComposeChanged`] if the input was replaced in the meantime.
    /// - [`Error::Transfer`] if `output` cannot be written.
    pub fn downgrade(
        mut self,
        output: impl AsRef<Path>,
        options: &DowngradeOptions,
    ) -> Result<ConversionReport, Error> {
        self.require_signed_metadata()?;
        unlisted::drop_added_bundles(&mut self.compose);
        if !options.allow_remote {
            self.check_all_local()?;
        }
        self.warn_of_manifest_checksums();

        Ok(ConversionReport {
            files: metadata_output::write(&self, output.as_ref(), OutputVersion::V1_2)?,
            ..ConversionReport::default()
        })
    }

    fn check_all_local(&self) -> Result<(), Error> {
        let mut remote = self
            .compose
            .artifacts()
            .filter(|artifact| artifact.location.is_remote());

        match remote.next() {
            Some(first) => Err(Error::RemoteLocations {
                example: first.location.local_path().clone(),
                count: 1 + remote.count(),
            }),
            None => Ok(()),
        }
    }

    fn warn_of_manifest_checksums(&self) {
        for artifact in self.compose.artifacts() {
            // Format 1.2 keeps the checksums of these two kinds only.
            if !matches!(artifact.kind, ArtifactKind::Image | ArtifactKind::ExtraFile) {
                continue;
            }

            let location = artifact.location;
            if location.contents().is_empty() && repeats_digest(location) {
                self.client.warn(format_args!(
                    "the checksum of {} may be that of its manifest; only downloading it tells",
                    location.local_path()
                ));
            }
        }
    }
}
