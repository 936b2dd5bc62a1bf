use crate::Location;

/// What a location is the place of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ArtifactKind {
    /// A package.
    Rpm,
    /// An image.
    Image,
    /// A module's metadata.
    Module,
    /// An extra file.
    ExtraFile,
    /// A folder of a variant.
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

    /// Its key in a URL map.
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

/// A location with the place where the metadata lists it. `L` is a shared or a mutable reference.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Artifact<'a, L = &'a Location> {
    /// What it is.
    pub kind: ArtifactKind,
    /// The variant's UID.
    pub variant: &'a str,
    /// The arch of the tree.
    pub arch: &'a str,
    /// For a variant's folder its category, such as `os_tree`.
    pub category: Option<&'a str>,
    /// The location.
    pub location: L,
}

impl<L> Artifact<'_, L> {
    /// Whether it is a folder with `repodata`, whose size and checksum are those of `repodata/repomd.xml`.
    pub fn is_repository(&self) -> bool {
        self.category
            .is_some_and(|category| category == "repository" || category.ends_with("_repository"))
    }
}
