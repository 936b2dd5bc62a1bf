//! `.treeinfo`: what an installer needs to know about one tree.

mod ini;
mod read;
mod write;

use std::collections::{BTreeMap, BTreeSet};

use artifact_types::Checksum;

/// A `.treeinfo` of any age. It is written as format 1.2, through [`Display`](std::fmt::Display).
///
/// Its paths start at the tree and may climb with `..`, so they are text;
/// [`RelativePath::resolve`](crate::RelativePath::resolve) follows them within a compose.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeInfo {
    /// What is released.
    pub release: TreeRelease,
    /// What a layered release runs on.
    pub base_product: Option<TreeRelease>,
    /// The arch of the tree, or `src`.
    pub arch: String,
    /// When the tree was made, in seconds since 1970.
    pub build_timestamp: Option<u64>,
    /// What it boots on: the arch, and others such as `xen`.
    pub platforms: BTreeSet<String>,
    /// Every variant by its UID, add-ons too.
    pub variants: BTreeMap<String, TreeVariant>,
    /// Paths by platform, then by role, such as `kernel`.
    pub images: BTreeMap<String, BTreeMap<String, String>>,
    /// The installer's own images by role: `mainimage` and `instimage`.
    pub stage2: BTreeMap<String, String>,
    /// Checksums by path.
    pub checksums: BTreeMap<String, Checksum>,
    /// Its place in a set of discs.
    pub media: Option<Media>,
    /// Sections and keys without a field.
    unknown: ini::Sections,
}

/// The release that a tree belongs to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeRelease {
    /// The full name.
    pub name: String,
    /// The short name; the full one if the file has none.
    pub short: String,
    /// The version; `0` if the file has none.
    pub version: String,
}

/// A variant or add-on in a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeVariant {
    /// The last part of its UID.
    pub id: String,
    /// The name for people.
    pub name: String,
    /// `variant`, `optional` or `addon`.
    pub variant_type: String,
    /// The UID of the variant that it is an add-on of.
    pub parent: Option<String>,
    /// Paths by category, such as `repository` and `packages`.
    pub paths: BTreeMap<String, String>,
}

/// A tree's place in a set of discs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Media {
    /// Its number, from 1.
    pub disc_number: u32,
    /// The size of the set.
    pub disc_count: u32,
}

impl TreeInfo {
    /// A tree without variants or images.
    pub fn new(release: TreeRelease, arch: &str) -> Self {
        Self {
            release,
            base_product: None,
            arch: arch.to_owned(),
            build_timestamp: None,
            platforms: [arch.to_owned()].into(),
            variants: BTreeMap::new(),
            images: BTreeMap::new(),
            stage2: BTreeMap::new(),
            checksums: BTreeMap::new(),
            media: None,
            unknown: ini::Sections::new(),
        }
    }

    /// The path of every file that it names, each once.
    pub fn files(&self) -> BTreeSet<&str> {
        let named = self
            .images
            .values()
            .chain([&self.stage2])
            .flat_map(BTreeMap::values);
        let certificates = self
            .variants
            .values()
            .filter_map(|variant| variant.paths.get("identity"));
        named
            .chain(certificates)
            .chain(self.checksums.keys())
            .map(String::as_str)
            .collect()
    }

    /// Forgets the files that `keep` turns down.
    pub fn retain_files(&mut self, keep: impl Fn(&str) -> bool) {
        for paths in self.images.values_mut().chain([&mut self.stage2]) {
            paths.retain(|_, path| keep(path));
        }
        self.images.retain(|_, paths| !paths.is_empty());
        self.checksums.retain(|path, _| keep(path));
    }
}

impl TreeRelease {
    /// A release with these names.
    pub fn new(name: &str, short: &str, version: &str) -> Self {
        Self {
            name: name.to_owned(),
            short: short.to_owned(),
            version: version.to_owned(),
        }
    }
}

impl TreeVariant {
    /// A variant without a parent or paths.
    pub fn new(id: &str, name: &str, variant_type: &str) -> Self {
        let [id, name, variant_type] = [id, name, variant_type].map(str::to_owned);
        Self {
            id,
            name,
            variant_type,
            parent: None,
            paths: BTreeMap::new(),
        }
    }
}
