//! The objects that formats 1.2 and 2.0 have in common.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::{
    open::Open,
    values::{ComposePath, Count, NonEmptyText, Text, having, only_if_set},
};
use crate::{
    compose_identity::{self, ComposeType},
    image::Image,
    location::Location,
    module::Module,
    release,
    variant::{self, VariantType},
};

/// Which compose a file belongs to.
#[derive(Serialize, JsonSchema)]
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

impl ComposeIdentity {
    pub(crate) fn of(compose: &compose_identity::ComposeIdentity) -> Open<Self> {
        let known = Self {
            id: Text::of(&compose.id),
            r#type: compose.compose_type,
            date: Text::of(&compose.date),
            respin: Count(compose.respin),
            label: compose.label.as_ref().map(Text::of),
            r#final: only_if_set(compose.is_final),
        };
        Open::new(known, &compose.unknown)
    }
}

/// A product release, or the base product that a layered one runs on.
#[derive(Serialize, JsonSchema)]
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

impl Release {
    pub(crate) fn of(release: &release::Release) -> Open<Self> {
        let known = Self {
            name: Text::of(&release.name),
            short: Text::of(&release.short),
            version: Text::of(&release.version),
            r#type: Some(Text::of(&release.release_type)),
            is_layered: only_if_set(release.is_layered),
            internal: only_if_set(release.internal),
        };
        Open::new(known, &release.unknown)
    }
}

/// A part of a compose, such as Server.
// `Place` is a path in format 1.2, and a location in 2.0.
#[derive(Serialize, JsonSchema)]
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
    release: Option<Open<Release>>,
}

impl<Place> Variant<Place> {
    pub(crate) fn of(variant: &variant::Variant, to_place: fn(&Location) -> Place) -> Open<Self> {
        let mut paths = BTreeMap::new();
        for (category, by_arch) in &variant.paths {
            let folders: &mut BTreeMap<_, _> = paths.entry(category.clone()).or_default();
            for (arch, location) in by_arch {
                folders.insert(arch.clone(), Folder::Present(to_place(location)));
            }
        }

        let mut children = None;
        if !variant.children.is_empty() {
            children = Some(ChildIds::List(Text::list(&variant.children)));
        }

        let known = Self {
            id: Text::of(&variant.id),
            uid: Text::of(&variant.uid),
            name: Text::of(&variant.name),
            r#type: variant.variant_type,
            arches: Text::list(&variant.arches),
            paths: Some(paths),
            variants: children,
            release: variant.release.as_ref().map(Release::of),
        };
        Open::new(known, &variant.unknown)
    }
}

/// Where a folder is. Null or an empty string means that there is none.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
#[expect(dead_code, reason = "the forms without a place are only read")]
enum Folder<Place> {
    Present(Place),
    Empty(#[schemars(length(max = 0))] String),
    Null,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum ChildIds {
    List(Vec<Text>),
    #[expect(dead_code, reason = "this form is only read")]
    Keys(Map<String, Value>),
}

// What an image has besides its place.
#[derive(Serialize, JsonSchema)]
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

impl ImageFacts {
    pub(super) fn of(image: &Image) -> Self {
        // Python writes this key only for a unified image.
        let mut additional_variants = None;
        if image.unified || !image.additional_variants.is_empty() {
            additional_variants = Some(Text::list(&image.additional_variants));
        }

        Self {
            r#type: NonEmptyText::of(&image.image_type),
            arch: NonEmptyText::of(&image.arch),
            format: Some(NonEmptyText::of(&image.format)),
            subvariant: Some(Text::of(&image.subvariant)),
            bootable: Some(image.bootable),
            disc_number: Some(Count(image.disc_number)),
            disc_count: Some(Count(image.disc_count)),
            mtime: Some(Count(image.mtime)),
            implant_md5: image.implant_md5.clone(),
            volume_id: image.volume_id.as_ref().map(NonEmptyText::of),
            unified: only_if_set(image.unified),
            additional_variants,
        }
    }
}

// A part that is absent is taken from the module's key.
#[derive(Serialize, JsonSchema)]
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

impl ModuleNames {
    pub(super) fn of(module: &Module) -> Self {
        Self {
            name: Some(Text::of(&module.name)),
            stream: Some(Text::of(&module.stream)),
            version: Some(Text::of(&module.version)),
            context: Some(Text::of(&module.context)),
        }
    }
}

/// The modulemd file of a module, or its files by category, such as binary and debug.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum ModulemdPaths {
    One(ComposePath),
    #[schemars(extend("minProperties" = 1))]
    ByCategory(BTreeMap<String, ComposePath>),
}

impl ModulemdPaths {
    pub(super) fn of(module: &Module) -> Self {
        let path = ComposePath::of(module.location.path_text());
        let Some(first_category) = module.first_category() else {
            return Self::One(path);
        };

        let mut by_category = BTreeMap::new();
        for (category, path) in &module.other_paths {
            by_category.insert(category.clone(), ComposePath::of(path.as_str()));
        }
        by_category.insert(first_category.to_owned(), path);
        Self::ByCategory(by_category)
    }
}
