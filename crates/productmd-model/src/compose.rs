use std::io;

use config_input::{Input, Problem, Problems};

use crate::{
    Artifact, ArtifactKind, ComposeIdentity, ComposeInfo, Document, DocumentKind, ExtraFiles,
    FormatVersion, Images, Location, LocationError, Modules, OutputVersion, Rpms, UrlMap,
    WriteError, json::Parsed,
};

/// The metadata files of one compose. Any of them may be absent.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Compose {
    /// `composeinfo.json`
    pub info: Option<ComposeInfo>,
    /// `rpms.json`
    pub rpms: Option<Rpms>,
    /// `images.json`
    pub images: Option<Images>,
    /// `extra_files.json`
    pub extra_files: Option<ExtraFiles>,
    /// `modules.json`
    pub modules: Option<Modules>,
}

/// Evaluates `$body` with the file of `$kind`, if the compose has it.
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

/// Walks every location, by shared or by mutable reference.
macro_rules! artifacts {
    ($compose:ident, $iter:ident, $($reference:tt)+) => {{
        let paths = $compose.info.$iter().flat_map(|info| $($reference)+ info.variants).flat_map(|(variant, entry)| {
            entry.paths.$iter().flat_map(move |(category, arches)| {
                arches.$iter().map(move |(arch, location)| {
                    Artifact { kind: ArtifactKind::VariantPath, variant, arch, category: Some(category), location }
                })
            })
        });
        paths
            .chain(artifacts!(@ $compose.rpms, Rpm, $iter, $($reference)+))
            .chain(artifacts!(@ $compose.images, Image, $iter, $($reference)+))
            .chain(artifacts!(@ $compose.extra_files, ExtraFile, $iter, $($reference)+))
            .chain(artifacts!(@ $compose.modules, Module, $iter, $($reference)+))
    }};
    (@ $manifest:expr, $kind:ident, $iter:ident, $($reference:tt)+) => {
        $manifest.$iter().flat_map(|manifest| manifest.$iter()).map(|(variant, arch, entry)| {
            Artifact { kind: ArtifactKind::$kind, variant, arch, category: None, location: $($reference)+ entry.location }
        })
    };
}

impl Compose {
    /// Reads one file of any kind and format into the compose, and tells which kind it was.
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

    /// The kinds of file that it has, in the order of [`DocumentKind::ALL`].
    pub fn kinds(&self) -> impl DoubleEndedIterator<Item = DocumentKind> {
        DocumentKind::ALL
            .iter()
            .copied()
            .filter(|kind| self.format(*kind).is_some())
    }

    /// The format that the file of this kind was read from, if the compose has it.
    pub fn format(&self, kind: DocumentKind) -> Option<FormatVersion> {
        with_document!(self, kind, |document| document.format())
    }

    /// Which compose this is, from `composeinfo.json` or else another of its files.
    pub fn identity(&self) -> Option<&ComposeIdentity> {
        self.identity_in(self.kinds().next_back()?)
    }

    /// Returns the compose that the file of this kind says it belongs to, if there is such a file.
    pub fn identity_in(&self, kind: DocumentKind) -> Option<&ComposeIdentity> {
        with_document!(self, kind, |document| &document.compose)
    }

    /// Writes the file of one kind.
    pub fn write(
        &self,
        kind: DocumentKind,
        version: OutputVersion,
        writer: impl io::Write,
    ) -> Result<(), WriteError> {
        with_document!(self, kind, |document| document.write(version, writer))
            .ok_or(WriteError::Absent(kind))?
    }

    /// Every location of every file.
    pub fn artifacts(&self) -> impl Iterator<Item = Artifact<'_>> {
        artifacts!(self, iter, &)
    }

    /// Every location of every file, to change it.
    pub fn artifacts_mut(&mut self) -> impl Iterator<Item = Artifact<'_, &mut Location>> {
        artifacts!(self, iter_mut, &mut)
    }

    /// Gives every location the URL that `map` has for it: the upgrade from 1.2. Bundles keep theirs.
    pub fn assign_urls(&mut self, map: &UrlMap) -> Result<(), LocationError> {
        self.assign_urls_with(|artifact| map.url_for(artifact))
    }

    /// Gives every location the URL that `url_for` returns. With `None` it keeps the one that it has, as bundles do.
    pub fn assign_urls_with(
        &mut self,
        mut url_for: impl FnMut(&Artifact<'_>) -> Option<String>,
    ) -> Result<(), LocationError> {
        for Artifact {
            kind,
            variant,
            arch,
            category,
            location,
        } in self.artifacts_mut()
        {
            if location.contents().is_empty()
                && let Some(url) = url_for(&Artifact {
                    kind,
                    variant,
                    arch,
                    category,
                    location,
                })
            {
                location.set_url(&url)?;
            }
        }
        Ok(())
    }
}
