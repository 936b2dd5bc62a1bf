use std::path::Path;

use productmd_model::{ArtifactKind, OutputVersion};

use crate::{
    ConversionReport, Error, LoadedCompose, locate::repeats_digest, metadata_output,
    publish::drop_unlisted_bundles,
};

/// How metadata is downgraded. To have the artifacts too, localize the compose.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DowngradeOptions {
    /// Whether remote locations are allowed. The result then names files that are not there.
    pub allow_remote: bool,
}

impl LoadedCompose {
    /// Writes the metadata as format 1.2 straight into `output`.
    pub fn downgrade(
        mut self,
        output: impl AsRef<Path>,
        options: &DowngradeOptions,
    ) -> Result<ConversionReport, Error> {
        drop_unlisted_bundles(&mut self.compose);
        let mut remote = self
            .compose
            .artifacts()
            .map(|artifact| artifact.location)
            .filter(|location| location.is_remote());
        if let Some(first) = remote.next().filter(|_| !options.allow_remote) {
            return Err(Error::RemoteLocations {
                example: first.local_path().clone(),
                count: 1 + remote.count(),
            });
        }
        let measured = self
            .compose
            .artifacts()
            .filter(|found| matches!(found.kind, ArtifactKind::Image | ArtifactKind::ExtraFile));
        for location in measured
            .map(|found| found.location)
            .filter(|own| own.contents().is_empty() && repeats_digest(own))
        {
            let path = location.local_path();
            self.client.warn(format_args!(
                "the checksum of {path} may be that of its manifest; only downloading it tells"
            ));
        }
        let files = metadata_output::write(
            output.as_ref(),
            &self.compose,
            OutputVersion::V1_2,
            &self.client,
        )?;
        Ok(ConversionReport {
            files,
            ..ConversionReport::default()
        })
    }
}
