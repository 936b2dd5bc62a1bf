//! `.treeinfo`: what an installer needs to know about one tree.

mod ini;
mod read;
mod rhel5;
mod write;

use std::collections::{BTreeMap, BTreeSet};

use artifact_types::Checksum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::json::non_empty_text;

/// The content of a `.treeinfo` of any age. [`Display`](std::fmt::Display) writes it as format 1.2.
///
/// Its paths start at the tree and may climb with `..`, so they are plain text.
/// [`RelativePath::resolve`](crate::RelativePath::resolve) follows them within a compose.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[schemars(description = "The content of a .treeinfo. Its paths start at the tree.")]
#[non_exhaustive]
pub struct TreeInfo {
    /// What is released.
    pub release: TreeRelease,
    /// What a layered release runs on.
    pub base_product: Option<TreeRelease>,
    /// The arch of the tree, or `src`.
    #[serde(deserialize_with = "non_empty_text")]
    #[schemars(length(min = 1))]
    pub arch: String,
    /// When the tree was made, in seconds since 1970.
    pub build_timestamp: Option<u64>,
    /// The platforms that the tree boots on: its arch, and others such as `xen`.
    #[serde(default)]
    pub platforms: BTreeSet<String>,
    /// Every variant by its UID, add-ons too.
    #[serde(default)]
    pub variants: BTreeMap<String, TreeVariant>,
    /// The paths of the boot images by platform, and then by role, such as `kernel`.
    #[serde(default)]
    pub images: BTreeMap<String, BTreeMap<String, String>>,
    /// The paths of the installer's own images by role, which is `mainimage` or `instimage`.
    #[serde(default)]
    pub stage2: BTreeMap<String, String>,
    /// The checksums of files in the tree, by path.
    #[serde(default)]
    pub checksums: BTreeMap<String, Checksum>,
    /// The tree's place in a set of discs.
    pub media: Option<Media>,
    /// The variant that `[general]` describes, unless that is the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    main_variant: Option<String>,
    /// The sections and keys that have no field here.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    unknown: ini::Sections,
}

/// The release that a tree belongs to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TreeRelease {
    /// The full name.
    #[serde(deserialize_with = "non_empty_text")]
    #[schemars(length(min = 1))]
    pub name: String,
    /// The short name. If the file has none, this is the full one.
    pub short: String,
    /// The version. If the file has none, this is `0`.
    pub version: String,
}

/// A variant or an add-on in a tree.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TreeVariant {
    /// The last part of the variant's UID.
    pub id: String,
    /// The name for people.
    pub name: String,
    /// The type, which is `variant`, `optional` or `addon`.
    pub variant_type: String,
    /// The UID of the variant that this is an add-on of.
    pub parent: Option<String>,
    /// Its paths by category, such as `repository` and `packages`.
    #[serde(default)]
    pub paths: BTreeMap<String, String>,
}

/// A tree's place in a set of discs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Media {
    /// The number of this disc, from 1.
    pub disc_number: u32,
    /// The number of discs in the set.
    pub disc_count: u32,
}

impl TreeInfo {
    /// Describes a tree without variants or images.
    pub fn new(release: TreeRelease, arch: &str) -> Self {
        Self {
            release,
            base_product: None,
            arch: arch.to_owned(),
            build_timestamp: None,
            platforms: BTreeSet::from([arch.to_owned()]),
            variants: BTreeMap::new(),
            images: BTreeMap::new(),
            stage2: BTreeMap::new(),
            checksums: BTreeMap::new(),
            media: None,
            main_variant: None,
            unknown: ini::Sections::new(),
        }
    }

    /// Returns the UID of the variant that old installers see, which `[general]` describes. It is the
    /// one that the file named there, and otherwise the first without a parent.
    pub fn main_variant(&self) -> Option<&str> {
        let named = self.main_variant.as_ref();
        let mut top_variants = self.top_variants();

        match top_variants.clone().find(|uid| Some(*uid) == named) {
            Some(uid) => Some(uid),
            None => top_variants.next().map(String::as_str),
        }
    }

    /// Returns the UIDs of the variants that have no parent in this tree.
    fn top_variants(&self) -> impl Iterator<Item = &String> + Clone {
        self.variants
            .iter()
            .filter(|(_, variant)| match &variant.parent {
                Some(parent) => !self.variants.contains_key(parent),
                None => true,
            })
            .map(|(uid, _)| uid)
    }

    /// Returns the path of every file that is named, each once.
    pub fn files(&self) -> BTreeSet<&str> {
        let mut files = BTreeSet::new();
        for by_role in self.images.values() {
            files.extend(by_role.values().map(String::as_str));
        }
        files.extend(self.stage2.values().map(String::as_str));
        files.extend(self.checksums.keys().map(String::as_str));

        // This is the product certificate. A variant's other paths are folders.
        for variant in self.variants.values() {
            files.extend(variant.paths.get("identity").map(String::as_str));
        }
        files
    }

    /// Removes the images and the checksums whose path `keep` turns down.
    pub fn retain_files(&mut self, keep: impl Fn(&str) -> bool) {
        for by_role in self.images.values_mut() {
            by_role.retain(|_, path| keep(path));
        }
        self.images.retain(|_, by_role| !by_role.is_empty());

        self.stage2.retain(|_, path| keep(path));
        self.checksums.retain(|path, _| keep(path));
    }
}

impl TreeRelease {
    /// Describes a release with these names.
    pub fn new(name: &str, short: &str, version: &str) -> Self {
        Self {
            name: name.to_owned(),
            short: short.to_owned(),
            version: version.to_owned(),
        }
    }
}

impl TreeVariant {
    /// Describes a variant without a parent or paths.
    pub fn new(id: &str, name: &str, variant_type: &str) -> Self {
        Self {
            id: id.to_owned(),
            name: name.to_owned(),
            variant_type: variant_type.to_owned(),
            parent: None,
            paths: BTreeMap::new(),
        }
    }

    fn is_addon(&self) -> bool {
        self.variant_type == "addon"
    }
}
