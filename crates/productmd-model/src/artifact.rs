//! One view on the locations of all metadata files, whatever they are the place of.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::location::Location;

/// What a location is the place of.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ArtifactKind {
    /// A package, from `rpms.json`.
    Rpm,
    /// An image, from `images.json`.
    Image,
    /// A modulemd file, from `modules.json`.
    Module,
    /// A file or a bundle from `extra_files.json`.
    ExtraFile,
    /// A folder of a variant, from `composeinfo.json`.
    VariantPath,
}

impl ArtifactKind {
    pub(crate) const ALL: &[Self] = &[
        Self::Rpm,
        Self::Image,
        Self::Module,
        Self::ExtraFile,
        Self::VariantPath,
    ];

    /// Returns the key of this kind in a [`UrlMap`](crate::UrlMap) file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rpm => "rpm",
            Self::Image => "image",
            Self::Module => "module",
            Self::ExtraFile => "extra_file",
            Self::VariantPath => "variant_path",
        }
    }
}

/// A location, with the variant and the arch that the metadata lists it under.
///
/// `L` is a shared or a mutable reference to the [`Location`].
#[derive(Clone, Copy, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Artifact<'a, L = &'a Location> {
    /// What the location is the place of.
    pub kind: ArtifactKind,
    /// The UID of the variant.
    pub variant: &'a str,
    /// The arch of the tree. Sources are listed under each binary arch.
    pub arch: &'a str,
    /// The category of a variant's folder, such as `os_tree`. Files have none.
    pub category: Option<&'a str>,
    /// Where the file or the folder is.
    pub location: L,
}

impl<'a, L> Artifact<'a, L> {
    pub(crate) fn file(kind: ArtifactKind, variant: &'a str, arch: &'a str, location: L) -> Self {
        Self {
            kind,
            variant,
            arch,
            category: None,
            location,
        }
    }

    pub(crate) fn folder(variant: &'a str, category: &'a str, arch: &'a str, location: L) -> Self {
        Self {
            kind: ArtifactKind::VariantPath,
            variant,
            arch,
            category: Some(category),
            location,
        }
    }

    pub(crate) fn is_folder(&self) -> bool {
        self.category.is_some()
    }

    /// Tells whether this is a folder with `repodata`. The size and the checksum of such a location
    /// are those of its `repodata/repomd.xml`.
    pub fn is_repository(&self) -> bool {
        self.category
            .is_some_and(|category| category == "repository" || category.ends_with("_repository"))
    }
}
