//! When two packages are counterparts, and when they are the same.

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{changes::Comparable, listed::Listed};
#[cfg(doc)]
use crate::Diff;
use crate::{nevra::Nevra, rpm::Rpm};

/// A package in a [`Diff`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PackageSummary {
    /// The UID of the variant.
    pub variant: String,
    /// The arch of the tree.
    pub arch: String,
    /// The name of the package.
    pub name: String,
    /// The package as `name-epoch:version-release.arch`.
    pub nevra: String,
    /// The id of the signing key.
    pub sigkey: Option<String>,
    /// The checksum, if the metadata states one.
    pub checksum: Option<String>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PackageKey<'a> {
    variant: &'a str,
    tree_arch: &'a str,
    name: &'a str,
    arch: &'a str,
}

impl<'a> Comparable for Listed<'a, Rpm> {
    type Key = PackageKey<'a>;
    type Summary = PackageSummary;

    fn key(&self) -> PackageKey<'a> {
        // A key that is not a NEVRA only matches itself.
        let nevra = Nevra::parse(&self.entry.nevra);
        PackageKey {
            variant: self.variant,
            tree_arch: self.arch,
            name: nevra.map_or(&self.entry.nevra, |nevra| nevra.name),
            arch: nevra.map_or("", |nevra| nevra.arch),
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        let this = self.entry;
        let other = other.entry;

        // Format 1.2 has no checksums for packages, and then the version has to do.
        has_same_version(&this.nevra, &other.nevra)
            && this.sigkey == other.sigkey
            && this.location.has_same_content(&other.location) != Some(false)
    }

    fn summary(&self) -> PackageSummary {
        let rpm = self.entry;
        PackageSummary {
            variant: self.variant.to_owned(),
            arch: self.arch.to_owned(),
            name: self.key().name.to_owned(),
            nevra: rpm.nevra.clone(),
            sigkey: rpm.sigkey.clone(),
            checksum: rpm.location.checksum().map(Checksum::to_string),
        }
    }
}

fn has_same_version(left: &str, right: &str) -> bool {
    match (Nevra::parse(left), Nevra::parse(right)) {
        (Some(left), Some(right)) => {
            // For rpm, an epoch that is not stated is 0.
            left.epoch.unwrap_or(0) == right.epoch.unwrap_or(0)
                && left.version == right.version
                && left.release == right.release
        }
        (None, None) => true,
        _ => false,
    }
}
