use std::collections::BTreeMap;

use serde_json::Value;

use crate::{
    Location, OutputVersion, Release, UnknownKeys,
    json::{Fields, FromJson, Json, Object, Place, keyword, mapping, matching},
};

/// How a variant relates to its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VariantType {
    /// It stands alone.
    Variant,
    /// The rest of the packages of its parent.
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

    /// The word in the file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Variant => "variant",
            Self::Optional => "optional",
            Self::Addon => "addon",
            Self::LayeredProduct => "layered-product",
        }
    }
}

/// A part of a compose, such as `Server`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variant {
    /// Letters and digits, such as `optional`.
    pub id: String,
    /// The parent's UID, a dash and the id, such as `Server-optional`.
    pub uid: String,
    /// The name for people.
    pub name: String,
    /// How it relates to its parent.
    pub variant_type: VariantType,
    /// The arches that it is built for.
    pub arches: Vec<String>,
    /// Folders by category (`os_tree`, `repository`, `packages`, `isos` and so on), then by arch.
    pub paths: BTreeMap<String, BTreeMap<String, Location>>,
    /// The ids of its children.
    pub children: Vec<String>,
    /// The release of a layered product.
    pub release: Option<Release>,
    /// Keys without a field.
    pub unknown: UnknownKeys,
}

impl Variant {
    /// A variant without a parent or paths. Its UID and name are its id.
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
        self.paths
            .entry(category.to_owned())
            .or_default()
            .insert(arch.to_owned(), location);
        self
    }

    /// Sets the release of a layered product.
    #[must_use]
    pub fn with_release(mut self, release: Release) -> Self {
        self.release = Some(Release {
            is_layered: true,
            ..release
        });
        self
    }

    /// The folder of one category for one arch.
    pub fn path(&self, category: &str, arch: &str) -> Option<&Location> {
        self.paths.get(category)?.get(arch)
    }

    pub(crate) fn to_json(&self, version: OutputVersion) -> Object<'_> {
        let paths = Object::from_map(&self.paths, |arches| {
            Object::from_map(arches, |location| match version {
                OutputVersion::V1_2 => Json::from(location.path_text()),
                OutputVersion::V2_0 => location.to_json().into(),
            })
        });
        Object::new()
            .set("arches", &self.arches)
            .set("id", &self.id)
            .set("name", &self.name)
            .set("paths", paths)
            .set("type", self.variant_type.name())
            .set("uid", &self.uid)
            .set_if(!self.children.is_empty(), "variants", &self.children)
            .set_some("release", self.release.as_ref().map(Release::to_json))
            .keeping(&self.unknown)
    }
}

impl FromJson for Variant {
    fn from_json(value: Value, place: &Place<'_>) -> Option<Self> {
        let mut fields = Fields::open(value, place)?;
        let id = fields.required_with("id", matching("letters and digits", is_variant_id));
        let (uid, name) = (fields.required("uid"), fields.required("name"));
        let variant_type = fields.required_with("type", |value, place| {
            keyword(&value, place, VariantType::ALL, VariantType::name)
        });
        let arches = fields.required_with("arches", |value, place| {
            let is_empty = value.as_array().is_some_and(Vec::is_empty);
            if is_empty {
                place.report("found no arch, expected at least one")
            } else {
                Vec::from_json(value, place)
            }
        });
        let paths = fields.optional_with("paths", |value, place| {
            mapping(value, place, |_, arches, place| {
                mapping(arches, place, |_, path, place| read_path(path, place))
            })
        });
        let ChildIds(children) = fields.defaulted("variants");
        let has_release =
            fields.has("release") || variant_type == Some(VariantType::LayeredProduct);
        let release = if has_release {
            Release::take(&mut fields)
        } else {
            None
        };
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

fn read_path(value: Value, place: &Place<'_>) -> Option<Location> {
    if value.is_null() || value == "" {
        None
    } else if place.has_locations() {
        Location::from_json(value, place)
    } else {
        Location::from_path_json(value, place)
    }
}

pub(crate) fn is_variant_id(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}
