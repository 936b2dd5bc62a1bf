//! A package in one of the vendor's repositories, as the rules see it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Kind, Pocket, ReleaseName};

/// A package in one of the vendor's repositories.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Entry {
    /// The type of package: deb or rpm.
    #[serde(rename = "type")]
    pub kind: Kind,
    /// The release that it is in.
    pub release: ReleaseName,
    /// The pocket of that release.
    pub pocket: Pocket,
    /// The name of the package.
    pub name: String,
    /// The version of the package.
    pub version: String,
    /// Its architecture, or `source` for a source package.
    pub arch: String,
    /// The name of its source package.
    pub source: String,
    /// The version of its source package.
    pub source_version: String,
    /// For a holdback, the base distribution's broken version, if that is on record.
    #[serde(skip)]
    pub replaces: Option<String>,
    /// The base distribution's version that its source was forked from, if that is on record.
    #[serde(skip)]
    pub origin: Option<String>,
}

/// What all versions of one package have in common.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct PackageKey<'a> {
    kind: Kind,
    name: &'a str,
    is_source: bool,
}

/// What a source package in a release has in common with the binaries built from it.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct SourceKey<'a> {
    release: &'a ReleaseName,
    name: &'a str,
    version: &'a str,
}

impl Entry {
    /// Creates a package whose source has the same name and version.
    ///
    /// RPM's architectures `src` and `nosrc` become `source`.
    pub fn new(
        kind: Kind,
        release: &ReleaseName,
        pocket: Pocket,
        name: &str,
        version: &str,
        arch: &str,
    ) -> Self {
        let arch = match arch {
            "src" | "nosrc" => "source",
            binary => binary,
        };
        Self {
            kind,
            release: release.clone(),
            pocket,
            name: name.to_owned(),
            version: version.to_owned(),
            arch: arch.to_owned(),
            source: name.to_owned(),
            source_version: version.to_owned(),
            replaces: None,
            origin: None,
        }
    }

    /// Returns whether it is a source package.
    pub fn is_source(&self) -> bool {
        self.arch == "source"
    }

    pub(crate) fn package_key(&self) -> PackageKey<'_> {
        PackageKey {
            kind: self.kind,
            name: &self.name,
            is_source: self.is_source(),
        }
    }

    pub(crate) fn source_key(&self) -> SourceKey<'_> {
        // A binary RPM does not state the epoch of its source.
        let version = match self.source_version.split_once(':') {
            Some((_epoch, rest)) => rest,
            None => &self.source_version,
        };
        SourceKey {
            release: &self.release,
            name: &self.source,
            version,
        }
    }
}
