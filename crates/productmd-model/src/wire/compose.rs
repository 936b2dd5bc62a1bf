//! The objects that formats 1.2 and 2.0 have in common.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde_json::{Map, Value};

use super::values::{ComposePath, Count, NonEmptyText, Text, having};
use crate::{compose_identity::ComposeType, variant::VariantType};

/// Which compose a file belongs to.
#[derive(JsonSchema)]
pub(crate) struct ComposeIdentity {
    /// The id of the compose, with its date in it, such as Fedora-41-20260204.0.
    #[schemars(extend("pattern" = "[0-9]{8}", "minimum" = 10_000_000))]
    id: Text,
    /// What the compose was made for.
    r#type: ComposeType,
    /// The day, as YYYYMMDD.
    #[schemars(extend("pattern" = "^[0-9]{8}$", "minimum" = 10_000_000, "maximum" = 99_999_999))]
    date: Text,
    /// The number of the compose within its day, from 0.
    respin: Count,
    /// The milestone, such as RC-1.0.
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<Text>,
    /// Whether this is the last compose under its label.
    #[serde(skip_serializing_if = "Option::is_none")]
    r#final: Option<bool>,
}

/// A product release, or the base product that a layered one runs on.
#[derive(JsonSchema)]
pub(crate) struct Release {
    /// The full name.
    name: Text,
    /// The short name.
    short: Text,
    /// Numbers with dots between them, or a word such as Rawhide.
    #[schemars(extend("pattern" = r"^([^0-9]|[0-9]+(\.[0-9]+)*$)"))]
    version: Text,
    /// The type of release, such as ga, updates or eus. The default is ga.
    r#type: Option<Text>,
    /// Whether the release runs on a base product.
    #[serde(skip_serializing_if = "Option::is_none")]
    is_layered: Option<bool>,
    /// Whether the release is not meant for the public.
    #[serde(skip_serializing_if = "Option::is_none")]
    internal: Option<bool>,
}

/// A part of a compose, such as Server.
// `Place` is a path in format 1.2, and a location in 2.0.
#[derive(JsonSchema)]
#[schemars(extend(
    "if" = {"properties": {"type": {"const": VariantType::LayeredProduct.name()}}},
    "then" = having("release"),
))]
pub(crate) struct Variant<Place> {
    /// The variant's own name, in letters and digits.
    #[schemars(extend("pattern" = "^[a-zA-Z0-9]+$"))]
    id: Text,
    /// The name that is unique in the compose: the parent's UID, a dash and the id.
    uid: Text,
    /// The name for people.
    name: Text,
    /// How the variant relates to its parent.
    r#type: VariantType,
    /// The arches that it is built for.
    #[schemars(length(min = 1))]
    arches: Vec<Text>,
    /// Its folders by category, such as os_tree, and then by arch.
    paths: Option<BTreeMap<String, BTreeMap<String, Folder<Place>>>>,
    /// The ids of its children, as a list or as the keys of an object.
    #[serde(skip_serializing_if = "Option::is_none")]
    variants: Option<ChildIds>,
    /// The release of a layered product.
    #[serde(skip_serializing_if = "Option::is_none")]
    release: Option<Release>,
}

/// Where a folder is. Null or an empty string means that there is none.
#[derive(JsonSchema)]
#[schemars(inline, untagged)]
enum Folder<Place> {
    Present(Place),
    Empty(#[schemars(length(max = 0))] String),
    Null,
}

#[derive(JsonSchema)]
#[schemars(inline, untagged)]
enum ChildIds {
    List(Vec<Text>),
    Keys(Map<String, Value>),
}

// What an image has besides its place.
#[derive(JsonSchema)]
pub(super) struct ImageFacts {
    /// What the image is for, such as dvd.
    r#type: NonEmptyText,
    /// The arch of the content, or src.
    arch: NonEmptyText,
    /// The file format. The default is iso.
    format: Option<NonEmptyText>,
    /// What the image holds, such as KDE.
    subvariant: Option<Text>,
    /// Whether the image boots.
    bootable: Option<bool>,
    /// The image's number in a set of discs, from 1.
    disc_number: Option<Count>,
    /// The number of discs in that set.
    disc_count: Option<Count>,
    /// When the file was written, in seconds since 1970.
    mtime: Option<Count>,
    /// The MD5 that is implanted in an ISO for the media check.
    #[schemars(pattern("^[0-9a-fA-F]{32}$"))]
    implant_md5: Option<String>,
    /// The volume label of an ISO.
    volume_id: Option<NonEmptyText>,
    /// Whether the image holds several variants.
    #[serde(skip_serializing_if = "Option::is_none")]
    unified: Option<bool>,
    /// The other variants of a unified image.
    #[serde(skip_serializing_if = "Option::is_none")]
    additional_variants: Option<Vec<Text>>,
}

// A part that is absent is taken from the module's key.
#[derive(JsonSchema)]
pub(super) struct ModuleNames {
    /// The name of the module.
    name: Option<Text>,
    /// The name of the stream.
    stream: Option<Text>,
    /// The version of the build.
    version: Option<Text>,
    /// The context of the build.
    context: Option<Text>,
}

/// The modulemd file of a module, or its files by category, such as binary and debug.
#[derive(JsonSchema)]
#[schemars(untagged)]
pub(super) enum ModulemdPaths {
    One(ComposePath),
    #[schemars(extend("minProperties" = 1))]
    ByCategory(BTreeMap<String, ComposePath>),
}
