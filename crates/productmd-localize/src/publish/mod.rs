//! Takes a compose on disk into a registry.
//!
//! The tag is what readers start from, so it is set last: first every file is verified, then the
//! blobs are uploaded, then the manifests of the artifacts, and then the metadata that names them.

mod grouping;
mod layout;
mod relocate;

use std::collections::BTreeMap;

use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;
use oci_attach::{Core, PushReport};
use oci_registry::{Blob, Reference};
use productmd_model::{DocumentKind, OutputVersion, WriteError};

use self::layout::Layout;
use crate::{
    discovery::{DiscoveryOptions, discover},
    error::Error,
    loaded::{LoadedCompose, ReadFrom},
    locate::is_folder,
    measure::{IfMissing, measure_all},
    metadata_output, unlisted,
};

/// How a compose is published.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PublishOptions {
    /// How many files are read or uploaded at once. The default is 8.
    pub workers: usize,
}

impl Default for PublishOptions {
    fn default() -> Self {
        Self { workers: 8 }
    }
}

impl PublishOptions {
    /// Sets how many files are read or uploaded at once.
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }
}

impl LoadedCompose {
    /// Verifies a whole compose on disk, and uploads every file in it that the registry lacks. The
    /// metadata, in format 2.0, gets the tag last.
    ///
    /// Publishing the same compose again restores whatever the registry has lost of it.
    ///
    /// # Errors
    ///
    /// Nothing is uploaded if it is one of these:
    ///
    /// - [`Error::Incomplete`] if the input is not a whole compose on disk.
    /// - [`Error::MixedComposes`] if the metadata files do not agree on the compose id.
    /// - [`Error::Files`] if a file is missing or wrong.
    /// - [`Error::Attachments`] if the tag has other content.
    ///
    /// A failed upload gives [`Error::Registry`] or [`Error::Attachments`], and an input that was
    /// replaced in the meantime [`Error::ComposeChanged`]. The tag is then not set.
    pub fn publish(
        mut self,
        to: &Reference,
        options: &PublishOptions,
    ) -> Result<PushReport, Error> {
        self.check_same_id()?;
        let Some(unlisted) = unlisted::find(&self, None)? else {
            return Err(Error::Incomplete(
                "only a whole compose on disk can be published; localize it first",
            ));
        };

        let files = self.measure_every_file(&unlisted, options.workers)?;
        let layout = Layout::new(&self.compose, files, &unlisted);
        relocate::point_into_registry(&mut self.compose, &layout, to)?;

        let mut documents = Vec::new();
        for kind in self.compose.kinds() {
            documents.push((kind, self.write_to_temporary_file(kind)?));
        }
        let core = Core::new(documents, &self.client)?;
        core.check(&self.registries, to)?;

        let pushed = layout.push(&self.registries.for_push(to), options.workers)?;
        self.check_source_unchanged()?;

        let mut report = core.push(&self.registries, to)?;
        report.uploaded += pushed.uploaded;
        report.uploaded_bytes += pushed.uploaded_bytes;
        report.skipped += pushed.skipped;
        Ok(report)
    }

    /// Pushes the metadata files as they are, as the core of a compose whose artifacts are
    /// elsewhere.
    ///
    /// # Errors
    ///
    /// - [`Error::MixedComposes`] if the metadata files do not agree on the compose id.
    /// - [`Error::LoginInUrl`] if a URL holds a login.
    /// - [`Error::ComposeChanged`] if the input was replaced in the meantime.
    /// - [`Error::Attachments`] if there is no `composeinfo.json`, the tag has other content, or
    ///   the registry fails.
    pub fn push_metadata(&self, to: &Reference) -> Result<PushReport, Error> {
        self.check_same_id()?;
        metadata_output::check_no_logins(&self.compose)?;

        let mut artifacts = self.compose.artifacts();
        if artifacts.any(|artifact| !is_folder(&artifact) && !artifact.location.is_remote()) {
            self.client.warn(
                "the metadata has relative URLs, which lead nowhere in a registry; upgrade it with \
                 a base URL",
            );
        }

        let mut documents = Vec::new();
        for (kind, source) in &self.sources {
            let file = self.client.open(source, &Expected::default())?;
            documents.push((*kind, Source::file(source.to_string(), file)));
        }
        self.check_source_unchanged()?;

        let core = Core::new(documents, &self.client)?;
        Ok(core.push(&self.registries, to)?)
    }

    fn measure_every_file(
        &self,
        unlisted: &[RelativePath],
        workers: usize,
    ) -> Result<BTreeMap<RelativePath, Blob>, Error> {
        let mut inventory = discover(self, ReadFrom::LocalPaths, &DiscoveryOptions::new(workers));
        if !inventory.failures.is_empty() {
            return Err(Error::Files(inventory.failures));
        }
        for path in unlisted {
            let item = self
                .root
                .item(path.as_str(), path.clone(), Expected::default())?;
            inventory.plan.add(item)?;
        }

        // Absent optional files are left out here, since measuring would warn of each.
        let mut items: Vec<Item> = inventory.plan.items().to_vec();
        items.retain(|item| !is_absent_and_optional(item));
        for item in &mut items {
            // A blob is named by its SHA-256, whichever checksum verifies it.
            item.expected.measures_sha256 = true;
        }
        let results = measure_all(&self.client, &items, workers, IfMissing::Fail)?;

        let mut blobs = BTreeMap::new();
        for (item, result) in items.into_iter().zip(results) {
            if let Some(measured) = result {
                blobs.insert(item.path, layout::blob(item.source, measured));
            }
        }
        Ok(blobs)
    }

    /// `rpms.json` can have hundreds of megabytes, so the text is not held in memory.
    fn write_to_temporary_file(&self, kind: DocumentKind) -> Result<Source, Error> {
        let to_error = |cause: WriteError| Error::Metadata {
            path: kind.to_string(),
            cause,
        };

        let file = tempfile::tempfile().map_err(|error| to_error(error.into()))?;
        self.compose
            .write(kind, OutputVersion::V2_0, &file)
            .map_err(to_error)?;
        Ok(Source::file(kind.file_name(), file))
    }
}

fn is_absent_and_optional(item: &Item) -> bool {
    item.is_optional && item.source.as_path().is_some_and(|path| !path.exists())
}
