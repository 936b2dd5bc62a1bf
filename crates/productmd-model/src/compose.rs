//! The metadata files of one compose, taken together.

use std::io;

use config_input::{Input, Problem, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    artifact::{Artifact, ArtifactKind},
    compose_identity::ComposeIdentity,
    compose_info::ComposeInfo,
    document::Document,
    document_kind::DocumentKind,
    extra_file::ExtraFiles,
    image::Images,
    location::{Location, LocationError},
    manifest::Manifest,
    module::Modules,
    parsed::Parsed,
    rpm::Rpms,
    url_map::UrlMap,
    version::{FormatVersion, OutputVersion},
    write_error::WriteError,
};

/// The metadata files of one compose. Any of them may be absent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Compose {
    /// The content of `composeinfo.json`.
    #[serde(rename = "composeinfo", skip_serializing_if = "Option::is_none")]
    pub info: Option<ComposeInfo>,
    /// The content of `rpms.json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rpms: Option<Rpms>,
    /// The content of `images.json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub images: Option<Images>,
    /// The content of `extra_files.json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub extra_files: Option<ExtraFiles>,
    /// The content of `modules.json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modules: Option<Modules>,
}

/// Evaluates `$body` with the file of `$kind`, and gives `None` if the compose lacks that file. The
/// files have different types, so a closure cannot do this.
macro_rules! with_document {
    ($compose:expr, $kind:expr, |$document:ident| $body:expr) => {
        match $kind {
            DocumentKind::ComposeInfo => $compose.info.as_ref().map(|$document| $body),
            DocumentKind::Rpms => $compose.rpms.as_ref().map(|$document| $body),
            DocumentKind::Images => $compose.images.as_ref().map(|$document| $body),
            DocumentKind::ExtraFiles => $compose.extra_files.as_ref().map(|$document| $body),
            DocumentKind::Modules => $compose.modules.as_ref().map(|$document| $body),
        }
    };
}

impl Compose {
    /// Reads one file of any kind and format into the compose, and returns which kind it was.
    ///
    /// # Errors
    ///
    /// Reports every problem of the file, or that the compose has a file of its kind already.
    pub fn read(&mut self, input: &Input) -> Result<DocumentKind, Problems> {
        let parsed = Parsed::read(input)?;
        let kind = parsed.kind();
        if self.format(kind).is_some() {
            let message =
                format!("found the content of a second {kind}, expected one file of each kind");
            return Err(Problem::new(message).in_file(input.name()).into());
        }

        match parsed {
            Parsed::Info(info) => self.info = Some(*info),
            Parsed::Rpms(rpms) => self.rpms = Some(rpms),
            Parsed::Images(images) => self.images = Some(images),
            Parsed::ExtraFiles(files) => self.extra_files = Some(files),
            Parsed::Modules(modules) => self.modules = Some(modules),
        }
        Ok(kind)
    }

    /// Returns the kinds of file that the compose has, in the order of [`DocumentKind::ALL`].
    pub fn kinds(&self) -> impl DoubleEndedIterator<Item = DocumentKind> {
        DocumentKind::ALL
            .iter()
            .copied()
            .filter(|kind| self.format(*kind).is_some())
    }

    /// Returns the format that the file of this kind was read from, if there is such a file.
    pub fn format(&self, kind: DocumentKind) -> Option<FormatVersion> {
        with_document!(self, kind, |document| document.format())
    }

    /// Returns which compose this is, according to `composeinfo.json` or else another of its files.
    pub fn identity(&self) -> Option<&ComposeIdentity> {
        // `composeinfo.json` is the last kind.
        self.identity_in(self.kinds().next_back()?)
    }

    /// Returns the compose that the file of this kind says it belongs to, if there is such a file.
    pub fn identity_in(&self, kind: DocumentKind) -> Option<&ComposeIdentity> {
        with_document!(self, kind, |document| &document.compose)
    }

    /// Writes the file of one kind.
    ///
    /// # Errors
    ///
    /// Gives [`WriteError::Absent`] if there is no such file, and otherwise fails as
    /// [`Document::write`] does.
    pub fn write(
        &self,
        kind: DocumentKind,
        version: OutputVersion,
        writer: impl io::Write,
    ) -> Result<(), WriteError> {
        match with_document!(self, kind, |document| document.write(version, writer)) {
            Some(outcome) => outcome,
            None => Err(WriteError::Absent(kind)),
        }
    }

    /// Returns every location of every file. The folders of the variants come first.
    pub fn artifacts(&self) -> impl Iterator<Item = Artifact<'_>> {
        use ArtifactKind::{ExtraFile, Image, Module, Rpm};

        self.folders()
            .chain(files(&self.rpms, Rpm, |rpm| &rpm.location))
            .chain(files(&self.images, Image, |image| &image.location))
            .chain(files(&self.extra_files, ExtraFile, |file| &file.location))
            .chain(files(&self.modules, Module, |module| &module.location))
    }

    /// Does what [`artifacts`](Self::artifacts) does, in the same order, with mutable locations.
    pub fn artifacts_mut(&mut self) -> impl Iterator<Item = Artifact<'_, &mut Location>> {
        use ArtifactKind::{ExtraFile, Image, Module, Rpm};

        let folders = self.info.iter_mut().flat_map(ComposeInfo::folders_mut);
        folders
            .chain(files_mut(&mut self.rpms, Rpm, |rpm| &mut rpm.location))
            .chain(files_mut(&mut self.images, Image, |image| {
                &mut image.location
            }))
            .chain(files_mut(&mut self.extra_files, ExtraFile, |file| {
                &mut file.location
            }))
            .chain(files_mut(&mut self.modules, Module, |module| {
                &mut module.location
            }))
    }

    pub(crate) fn folders(&self) -> impl Iterator<Item = Artifact<'_>> {
        self.info.iter().flat_map(ComposeInfo::folders)
    }

    /// Gives every location the URL that `map` has for it, which upgrades a compose from format
    /// 1.2. Bundles keep their URLs.
    ///
    /// # Errors
    ///
    /// Fails as [`assign_urls_with`](Self::assign_urls_with) does.
    pub fn assign_urls(&mut self, map: &UrlMap) -> Result<(), LocationError> {
        self.assign_urls_with(|artifact| map.url_for(artifact))
    }

    /// Gives every location the URL that `url_for` returns. If that is `None`, or the location is a
    /// bundle, it keeps the URL that it has.
    ///
    /// # Errors
    ///
    /// Stops at the first URL that is not valid. The locations before it have their new URLs.
    pub fn assign_urls_with(
        &mut self,
        mut url_for: impl FnMut(&Artifact<'_>) -> Option<String>,
    ) -> Result<(), LocationError> {
        for artifact in self.artifacts_mut() {
            // A bundle's contents name layers of the manifest behind its URL.
            if !artifact.location.contents().is_empty() {
                continue;
            }

            let read_only = Artifact {
                kind: artifact.kind,
                variant: artifact.variant,
                arch: artifact.arch,
                category: artifact.category,
                location: &*artifact.location,
            };
            if let Some(url) = url_for(&read_only) {
                artifact.location.set_url(&url)?;
            }
        }
        Ok(())
    }
}

fn files<T>(
    manifest: &Option<Manifest<T>>,
    kind: ArtifactKind,
    location_of: impl Fn(&T) -> &Location,
) -> impl Iterator<Item = Artifact<'_>> {
    let entries = manifest.iter().flat_map(Manifest::iter);
    entries
        .map(move |(variant, arch, entry)| Artifact::file(kind, variant, arch, location_of(entry)))
}

fn files_mut<T>(
    manifest: &mut Option<Manifest<T>>,
    kind: ArtifactKind,
    location_of: impl Fn(&mut T) -> &mut Location,
) -> impl Iterator<Item = Artifact<'_, &mut Location>> {
    let entries = manifest.iter_mut().flat_map(Manifest::iter_mut);
    entries
        .map(move |(variant, arch, entry)| Artifact::file(kind, variant, arch, location_of(entry)))
}
