//! Takes a compose on disk into a registry.
//!
//! The tag is what readers start from, so it is set last: first every file is verified, then the
//! artifacts are pushed, then the indexes that link them, and then the metadata that names them.

mod grouping;
mod layout;
mod options;
mod packing;
mod relocate;

use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;
use oci_attach::{Core, Error as AttachmentError, PushOptions, PushReport};
use oci_registry::Reference;
use productmd_model::{Compose, DocumentKind, OutputVersion, Timestamp, WriteError};

pub use self::options::PublishOptions;
use self::{
    layout::{Files, Layout},
    packing::Packing,
};
use crate::{
    discovery::{DiscoveryOptions, discover},
    error::Error,
    loaded::{LoadedCompose, ReadFrom},
    locate::is_folder,
    measure::{IfMissing, measure_all},
    metadata_output, unlisted,
};

/// The content of a compose, and the metadata that names it.
struct Prepared<'a> {
    layout: Layout<'a>,
    core: Core,
}

impl LoadedCompose {
    /// Verifies a whole compose on disk, and uploads every file in it that the registry lacks. The
    /// metadata, in format 2.0, gets the tag last.
    ///
    /// Publishing the same compose again writes nothing, unless the registry has lost a manifest. A
    /// blob that it has lost from below a manifest is found with [`PublishOptions::checks_blobs`].
    ///
    /// # Errors
    ///
    /// Nothing is uploaded if it is one of these:
    ///
    /// - [`Error::Incomplete`] if the input is not a whole compose on disk.
    /// - [`Error::MixedComposes`] if the metadata files do not agree on the compose id.
    /// - [`Error::Files`] if a file is missing or wrong.
    /// - [`Error::Attachments`] if the tag has other content, or the key cannot sign.
    ///
    /// A failed upload gives [`Error::Registry`] or [`Error::Attachments`], and an input that was
    /// replaced in the meantime [`Error::ComposeChanged`]. The tag is then not set.
    pub fn publish(self, to: &Reference, options: &PublishOptions) -> Result<PushReport, Error> {
        self.check_same_id()?;
        self.require_signed_files()?;
        let Some(unlisted) = unlisted::find(&self, None)? else {
            return Err(Error::Incomplete(
                "only a whole compose on disk can be published; localize it first",
            ));
        };

        let files = self.measure_every_file(&unlisted, options.workers)?;
        let Prepared { layout, core } = self.prepare(&files, &unlisted, to, options)?;

        let mut plan = options.empty_plan(to);
        layout.add_to(&mut plan);
        let pushed = self.registries.for_push(to).push_all(&plan)?;
        self.check_source_unchanged()?;

        let mut report = core.push(&self.registries, to)?;
        report.uploaded += pushed.uploaded;
        report.uploaded_bytes += pushed.uploaded_bytes;
        report.skipped += pushed.skipped;
        report.mounted += pushed.mounted;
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
        self.push_metadata_with(to, &PushOptions::default())
    }

    /// Does [`push_metadata`](Self::push_metadata), with annotations or a signature.
    ///
    /// # Errors
    ///
    /// Fails as `push_metadata` does, and gives [`Error::Attachments`] if the key cannot sign.
    pub fn push_metadata_with(
        &self,
        to: &Reference,
        options: &PushOptions,
    ) -> Result<PushReport, Error> {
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

        Ok(self
            .core_of(documents, options)?
            .push(&self.registries, to)?)
    }

    /// Lays the content out, and checks that it can have the reference `to`.
    fn prepare<'a>(
        &self,
        files: &'a Files,
        unlisted: &[RelativePath],
        to: &Reference,
        options: &PublishOptions,
    ) -> Result<Prepared<'a>, Error> {
        let published = match to.tag() {
            Some(tag) => self
                .registries
                .for_push(to)
                .tagged(tag)
                .map_err(AttachmentError::from)?,
            None => None,
        };
        let is_unlinked = published
            .as_ref()
            .is_some_and(|core| core.manifest().subject().is_none());

        let lay_out = |packing| -> Result<Prepared<'a>, Error> {
            let mut compose = self.compose.clone();
            let layout = Layout::new(&compose, files, unlisted, packing)?;
            relocate::point_into_registry(&mut compose, &layout, to)?;

            let mut documents = Vec::new();
            for kind in compose.kinds() {
                documents.push((kind, write_to_temporary_file(&compose, kind)?));
            }
            let core = self.core_of(documents, &options.core)?;
            Ok(Prepared { layout, core })
        };

        // A published core never changes, so one without a link gets none.
        let mut prepared = lay_out(Packing::Within(options.limits))?;
        if !is_unlinked && let Some(content) = prepared.layout.link_content() {
            prepared.core = prepared.core.with_content(content);
        }
        let Err(refusal) = prepared.core.check(&self.registries, to) else {
            return Ok(prepared);
        };

        // Release 0.1.0 laid the same files out differently, and linked nothing.
        if is_unlinked || to.digest().is_some() {
            let as_released = lay_out(Packing::FirstRelease)?;
            if as_released.core.check(&self.registries, to).is_ok() {
                return Ok(as_released);
            }
        }
        Err(refusal.into())
    }

    fn core_of(
        &self,
        documents: Vec<(DocumentKind, Source)>,
        options: &PushOptions,
    ) -> Result<Core, Error> {
        let core = Core::new(documents, &self.client)?.with_options(options.clone());
        match self.creation_time() {
            Some(time) => Ok(core.with_creation_time(time)),
            None => Ok(core),
        }
    }

    /// A compose was made when its `composeinfo.json` was written.
    fn creation_time(&self) -> Option<Timestamp> {
        let mut sources = self.sources.iter();
        let (_, source) = sources.find(|(kind, _)| *kind == DocumentKind::ComposeInfo)?;

        let modified = source.as_path()?.metadata().ok()?.modified().ok()?;
        Timestamp::try_from(modified).ok()
    }

    fn measure_every_file(
        &self,
        unlisted: &[RelativePath],
        workers: usize,
    ) -> Result<Files, Error> {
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

        let mut blobs = Files::new();
        for (item, result) in items.into_iter().zip(results) {
            if let Some(measured) = result {
                blobs.insert(item.path, layout::blob(item.source, measured));
            }
        }
        Ok(blobs)
    }
}

/// `rpms.json` can have hundreds of megabytes, so the text is not held in memory.
fn write_to_temporary_file(compose: &Compose, kind: DocumentKind) -> Result<Source, Error> {
    let to_error = |cause: WriteError| Error::Metadata {
        path: kind.to_string(),
        cause,
    };

    let file = tempfile::tempfile().map_err(|error| to_error(error.into()))?;
    compose
        .write(kind, OutputVersion::V2_0, &file)
        .map_err(to_error)?;
    Ok(Source::file(kind.file_name(), file))
}

fn is_absent_and_optional(item: &Item) -> bool {
    item.is_optional && item.source.as_path().is_some_and(|path| !path.exists())
}
