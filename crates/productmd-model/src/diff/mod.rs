//! Finds the packages and images that differ between two composes.

mod changes;
mod images;
mod listed;
mod packages;
mod sources;
mod text;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::{changes::compare, listed::listed, sources::by_source};
pub use self::{
    changes::{Change, Changes},
    images::ImageSummary,
    packages::PackageSummary,
    sources::{SourceChange, SourceChangeKind},
};
use crate::compose::Compose;

/// The packages and images that differ between two composes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[must_use]
#[non_exhaustive]
pub struct Diff {
    /// The packages that differ. They are matched by variant, tree, name and arch.
    pub packages: Changes<PackageSummary>,
    /// The images that differ. They are matched by variant, subvariant, type, format, arch and disc
    /// number.
    pub images: Changes<ImageSummary>,
    /// The differences of the packages, once for each source package.
    #[serde(default)]
    #[schemars(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<SourceChange>,
    /// By how many bytes the packages grew, if the sizes of those that differ are known.
    #[schemars(skip_serializing_if = "Option::is_none")]
    pub packages_size_change: Option<i64>,
    /// By how many bytes the images grew, if the sizes of those that differ are known.
    #[schemars(skip_serializing_if = "Option::is_none")]
    pub images_size_change: Option<i64>,
}

impl Diff {
    /// Compares two composes, which may be in different formats. URLs do not count.
    ///
    /// A compose without `rpms.json` counts as one without packages.
    pub fn between(old: &Compose, new: &Compose) -> Self {
        let packages = compare(listed(&old.rpms), listed(&new.rpms));
        let images = compare(listed(&old.images), listed(&new.images)).summarize();
        let sources = by_source(old, new, &packages);

        Self {
            packages_size_change: total(sources.iter().map(|source| source.size_change)),
            images_size_change: size_change_of(&images),
            packages: packages.summarize(),
            images,
            sources,
        }
    }

    /// Tells whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.packages.is_empty() && self.images.is_empty()
    }
}

fn size_change_of(images: &Changes<ImageSummary>) -> Option<i64> {
    let size_of = |image: &ImageSummary| i64::try_from(image.size?).ok();

    let old = total(images.only_old().map(size_of))?;
    let new = total(images.only_new().map(size_of))?;
    Some(new - old)
}

/// Returns the sum, if every size is known.
fn total(sizes: impl Iterator<Item = Option<i64>>) -> Option<i64> {
    let mut sum: i64 = 0;
    for size in sizes {
        sum = sum.checked_add(size?)?;
    }
    Some(sum)
}
