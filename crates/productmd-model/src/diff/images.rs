//! When two images are counterparts, and when they are the same.

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{changes::Comparable, listed::Listed};
#[cfg(doc)]
use crate::Diff;
use crate::image::{Image, ImageIdentity};

/// An image in a [`Diff`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ImageSummary {
    /// The UID of the variant.
    pub variant: String,
    /// The arch of the image.
    pub arch: String,
    /// What the image holds, such as KDE.
    pub subvariant: String,
    /// What the image is for, such as dvd.
    #[serde(rename = "type")]
    pub image_type: String,
    /// The file format.
    pub format: String,
    /// The path in the compose.
    pub path: String,
    /// The size in bytes, if the metadata states it.
    pub size: Option<u64>,
    /// The checksum, if the metadata states one.
    pub checksum: Option<String>,
}

impl ImageSummary {
    /// Describes `image`, which is listed under `variant`.
    ///
    /// A bundle of one file stands for that file.
    pub fn new(variant: &str, image: &Image) -> Self {
        let file = image.file();
        Self {
            variant: variant.to_owned(),
            arch: image.arch.clone(),
            subvariant: image.subvariant.clone(),
            image_type: image.image_type.clone(),
            format: image.format.clone(),
            path: file.local_path().to_string(),
            size: file.size(),
            checksum: file.checksum().map(Checksum::to_string),
        }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ImageKey<'a> {
    variant: &'a str,
    identity: ImageIdentity<'a>,
}

impl<'a> Comparable for Listed<'a, Image> {
    type Key = ImageKey<'a>;
    type Summary = ImageSummary;

    fn key(&self) -> ImageKey<'a> {
        ImageKey {
            variant: self.variant,
            identity: self.entry.identity(),
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        let this = self.entry.file();
        let other = other.entry.file();

        // What only one side states is no difference.
        let sizes_differ = matches!((this.size(), other.size()), (Some(a), Some(b)) if a != b);
        this.local_path() == other.local_path()
            && !sizes_differ
            && this.has_same_content(&other) != Some(false)
    }

    fn summary(&self) -> ImageSummary {
        ImageSummary::new(self.variant, self.entry)
    }
}
