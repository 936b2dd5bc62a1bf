//! The items of a collection, with their data and their files.

use std::collections::BTreeMap;

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use serde_json::json;

use crate::{CollectionName, Lookup, Time};

/// Who made a change, when and why.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Record {
    /// The time of the change. No two changes of a store have the same time.
    pub at: Time,
    /// The author of the change.
    pub by: String,
    /// The reason that the author gave.
    pub reason: Option<String>,
}

/// What an item is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum ItemCategory {
    /// A suite of an archive.
    #[serde(rename = "debian:suite")]
    Suite,
    /// A `.dsc` with its files.
    #[serde(rename = "debian:source-package")]
    SourcePackage,
    /// A `.deb` or `.udeb`.
    #[serde(rename = "debian:binary-package")]
    BinaryPackage,
    /// A system in a tar archive.
    #[serde(rename = "debian:system-tarball")]
    SystemTarball,
    /// A system in a disk image.
    #[serde(rename = "debian:system-image")]
    SystemImage,
}

/// A package, an environment or a suite in a collection. Removing it and adding it again makes a
/// new item.
///
/// An item that was deserialized only describes one. To copy, remove or export it, look it up in
/// the store by its name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Item {
    /// Its row in the database. Rows count from 1, and an item without one has 0.
    #[serde(skip)]
    pub(crate) id: i64,
    /// The collection that holds it; for a package that was found through an archive, its suite.
    pub collection: CollectionName,
    /// The lookup that finds exactly this item while it is active.
    pub name: String,
    /// What it is.
    pub category: ItemCategory,
    /// Its per-item data.
    pub data: ItemData,
    /// Its files; a source package's `.dsc` is the first.
    pub files: Vec<ItemFile>,
    /// The change that added it.
    pub added: Record,
    /// The change that removed it, unless it is still active.
    pub removed: Option<Record>,
    /// A package's fields in an index, as far as they do not depend on the suite.
    #[serde(skip)]
    pub(crate) stanza: String,
}

/// The per-item data.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
#[non_exhaustive]
pub enum ItemData {
    /// The data of a package in a suite.
    Package(PackageData),
    /// The data of a tarball or an image.
    Environment(EnvironmentData),
    /// A suite in an archive has none.
    Suite {},
}

/// With a derived implementation, damaged data of a package would pass for that of a suite.
impl<'de> Deserialize<'de> for ItemData {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let fields: BTreeMap<String, Option<String>> = BTreeMap::deserialize(deserializer)?;
        let object = json!(fields);

        let data = if fields.is_empty() {
            Ok(Self::Suite {})
        } else if fields.contains_key("codename") {
            EnvironmentData::deserialize(object).map(Self::Environment)
        } else {
            PackageData::deserialize(object).map(Self::Package)
        };
        data.map_err(D::Error::custom)
    }
}

/// The per-item data of a package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct PackageData {
    /// Its name.
    pub package: String,
    /// Its version.
    pub version: String,
    /// The component that it is published in.
    pub component: String,
    /// Its section.
    pub section: String,
    /// The data that only a binary package has.
    #[serde(flatten)]
    pub binary: Option<BinaryData>,
}

/// The per-item data that only a binary package has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct BinaryData {
    /// The name of its source package.
    pub srcpkg_name: String,
    /// The version of its source package.
    pub srcpkg_version: String,
    /// Its architecture.
    pub architecture: String,
    /// Its priority.
    pub priority: String,
}

/// The per-item data of a tarball or an image.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct EnvironmentData {
    /// The codename of the distribution's version.
    pub codename: String,
    /// Its architecture.
    pub arch: String,
    /// What it is made for, such as `autopkgtest`.
    pub variant: Option<String>,
}

/// A file of an item.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ItemFile {
    /// Its name; for a package, that in the pool.
    pub name: String,
    /// Its size in bytes.
    pub size: u64,
    /// Its SHA-256, as `sha256:DIGITS`.
    pub checksum: Checksum,
    /// For a package, its path in a published repository.
    pub pool_path: Option<String>,
    /// Since when the store has had it, unless it was dropped.
    #[serde(skip)]
    pub(crate) stored: Option<Time>,
}

impl Item {
    /// Returns the item's data if it is a package.
    pub fn package(&self) -> Option<&PackageData> {
        if let ItemData::Package(data) = &self.data {
            Some(data)
        } else {
            None
        }
    }

    /// Returns the name that finds this item in the store, as `NAME@CATEGORY/LOOKUP`.
    pub fn full_name(&self) -> String {
        format!("{}/{}", self.collection, self.name)
    }

    /// Returns whether both items have the same files, and so are the same artifact.
    pub(crate) fn has_files_of(&self, other: &Self) -> bool {
        let checksums = self.files.iter().map(|file| &file.checksum);
        checksums.eq(other.files.iter().map(|file| &file.checksum))
    }

    /// Returns whether both items have the same files and data, in whichever collection.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.name == other.name && self.has_files_of(other) && self.data == other.data
    }

    pub(crate) fn suite_name(&self) -> &str {
        self.name.strip_prefix("name:").unwrap_or_default()
    }
}

impl PackageData {
    /// Returns the name of the source package, which for a source package is its own.
    pub fn source_name(&self) -> &str {
        match &self.binary {
            Some(binary) => &binary.srcpkg_name,
            None => &self.package,
        }
    }

    pub(crate) fn source_version(&self) -> &str {
        match &self.binary {
            Some(binary) => &binary.srcpkg_version,
            None => &self.version,
        }
    }

    /// Returns the architecture, or `None` for a source package.
    pub fn architecture(&self) -> Option<&str> {
        self.binary
            .as_ref()
            .map(|binary| binary.architecture.as_str())
    }

    pub(crate) fn category(&self) -> ItemCategory {
        if self.binary.is_some() {
            ItemCategory::BinaryPackage
        } else {
            ItemCategory::SourcePackage
        }
    }

    pub(crate) fn lookup(&self) -> Lookup {
        let name = self.package.clone();
        let version = self.version.clone();
        match self.architecture() {
            Some(arch) => Lookup::BinaryVersion {
                name,
                version,
                arch: arch.to_owned(),
            },
            None => Lookup::SourceVersion { name, version },
        }
    }

    pub(crate) fn pool_folder(&self) -> String {
        apt_format::pool_folder(&self.component, self.source_name())
    }
}

impl EnvironmentData {
    pub(crate) fn lookup(&self, category: ItemCategory) -> Lookup {
        let Self {
            codename,
            arch,
            variant,
        } = self.clone();
        if category == ItemCategory::SystemImage {
            Lookup::Image {
                codename,
                arch,
                variant,
            }
        } else {
            Lookup::Tarball {
                codename,
                arch,
                variant,
            }
        }
    }
}
