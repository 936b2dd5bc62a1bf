//! The parts that a compose is divided into, such as `Server`, with their folders.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    json::{Fields, FromJson, Place, keyword, mapping, matching},
    location::Location,
    release::Release,
    unknown_keys::UnknownKeys,
};

/// How a variant relates to its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum VariantType {
    /// A variant that stands alone.
    Variant,
    /// The packages that were built along with its parent's, and are not in the parent.
    Optional,
    /// Extra packages in its parent's tree.
    Addon,
    /// A product of its own on top of its parent.
    LayeredProduct,
}

impl VariantType {
    pub(crate) const ALL: &[Self] = &[
        Self::Variant,
        Self::Optional,
        Self::Addon,
        Self::LayeredProduct,
    ];

    /// Returns the word that stands for this type in a file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Variant => "variant",
            Self::Optional => "optional",
            Self::Addon => "addon",
            Self::LayeredProduct => "layered-product",
        }
    }
}

impl FromJson for VariantType {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        keyword(&value, place, Self::ALL, Self::name)
    }
}

/// A part of a compose, such as `Server`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variant {
    /// The variant's own name, in letters and digits, such as `optional`.
    pub id: String,
    /// The name that is unique in the compose. For a child it is the parent's UID, a dash and the
    /// id, such as `Server-optional`.
    pub uid: String,
    /// The name for people.
    pub name: String,
    /// How the variant relates to its parent.
    pub variant_type: VariantType,
    /// The arches that it is built for.
    pub arches: Vec<String>,
    /// Its folders by category, such as `os_tree`, `repository` or `isos`, and then by arch.
    pub paths: BTreeMap<String, BTreeMap<String, Location>>,
    /// The ids of its children.
    pub children: Vec<String>,
    /// The release of a layered product.
    pub release: Option<Release>,
    /// The keys that have no field here.
    pub unknown: UnknownKeys,
}

impl Variant {
    /// Makes a variant without a parent or paths. Its UID and its name are its id.
    pub fn new(
        id: &str,
        variant_type: VariantType,
        arches: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let mut arches: Vec<String> = arches.into_iter().map(Into::into).collect();
        arches.sort();

        Self {
            id: id.to_owned(),
            uid: id.to_owned(),
            name: id.to_owned(),
            variant_type,
            arches,
            paths: BTreeMap::new(),
            children: Vec::new(),
            release: None,
            unknown: UnknownKeys::default(),
        }
    }

    /// Sets the folder of one category for one arch.
    #[must_use]
    pub fn with_path(mut self, category: &str, arch: &str, location: Location) -> Self {
        let by_arch = self.paths.entry(category.to_owned()).or_default();
        by_arch.insert(arch.to_owned(), location);
        self
    }

    /// Sets the release of a layered product, and marks that release as layered.
    #[must_use]
    pub fn with_release(mut self, mut release: Release) -> Self {
        release.is_layered = true;
        self.release = Some(release);
        self
    }

    /// Returns the folder of one category for one arch.
    pub fn path(&self, category: &str, arch: &str) -> Option<&Location> {
        self.paths.get(category)?.get(arch)
    }
}

impl FromJson for Variant {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;

        let id = fields.required_with("id", matching("letters and digits", is_variant_id));
        let uid = fields.required("uid");
        let name = fields.required("name");
        let variant_type = fields.required("type");
        let arches = fields.required_with("arches", read_arches);
        let paths = fields.optional_with("paths", |value, place| {
            mapping(value, place, |_, by_arch, place| {
                read_folders(by_arch, place)
            })
        });
        let ChildIds(children) = fields.defaulted("variants");

        // A layered product must have a release, and other variants may.
        let mut release = None;
        if variant_type == Some(VariantType::LayeredProduct) || fields.has("release") {
            release = Release::take(&mut fields);
        }

        Some(Self {
            id: id?,
            uid: uid?,
            name: name?,
            variant_type: variant_type?,
            arches: arches?,
            paths: paths.unwrap_or_default(),
            children,
            release,
            unknown: fields.finish(),
        })
    }
}

/// The value of a variant's `variants` key.
#[derive(Default, PartialEq)]
struct ChildIds(Vec<String>);

impl FromJson for ChildIds {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        match value {
            // Python's productmd only iterates over the value, so files with `{}` exist.
            Value::Object(children) => Some(Self(children.keys().cloned().collect())),
            other => Vec::from_json(other, place).map(Self),
        }
    }
}

fn read_arches(value: Value, place: &Place<'_>) -> Option<Vec<String>> {
    if value.as_array().is_some_and(Vec::is_empty) {
        return place.report("found no arch, expected at least one");
    }
    Vec::from_json(value, place)
}

/// Reads the folders of one category, by arch.
fn read_folders(value: Value, place: &Place<'_>) -> Option<BTreeMap<String, Location>> {
    mapping(value, place, |_, folder, place| {
        // Both mean that this arch has no such folder, which is not a problem.
        if folder.is_null() || folder == "" {
            return None;
        }

        if place.has_locations() {
            Location::from_json(folder, place)
        } else {
            Location::from_path_json(folder, place)
        }
    })
}

pub(crate) fn is_variant_id(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}
