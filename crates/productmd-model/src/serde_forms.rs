//! Gives the public types serde: they are written through their wire types, and read by the readers
//! of the files.
//!
//! A value serializes as format 2.0 has it, and deserializes from any format, with every check that
//! reading a file makes. Types whose fields are their JSON derive the traits instead.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::Value;

use crate::{
    compose_identity::ComposeIdentity,
    compose_info::ComposeInfo,
    document::{self, Document, InFormat},
    extra_file::{ExtraFile, ExtraFiles},
    image::{Image, Images},
    json::{FromJson, Place},
    location::{FileEntry, Location, OciReference},
    module::{Module, Modules},
    parsed::Parsed,
    pipeline::{PipelineManifest, PipelineStatus},
    release::Release,
    rpm::{Rpm, Rpms},
    tree_extra_files::TreeExtraFiles,
    url_map::UrlMap,
    variant::Variant,
    version::{FormatVersion, OutputVersion::V2_0},
    wire::{
        self,
        files::{self, Format},
        v2,
    },
};

/// Gives `$public` the schema of `$wire`, under its own name.
macro_rules! schema_from {
    ($public:ident: $wire:ty) => {
        impl JsonSchema for $public {
            fn schema_name() -> Cow<'static, str> {
                stringify!($public).into()
            }

            fn schema_id() -> Cow<'static, str> {
                <$wire>::schema_id()
            }

            fn json_schema(generator: &mut SchemaGenerator) -> Schema {
                <$wire>::json_schema(generator)
            }
        }
    };
}

/// Implements the three traits for a type that has `FromJson`. `$format_of` tells the format of a
/// value, and `$write` turns the type into something that serializes.
macro_rules! value_serde {
    ($public:ident: $wire:ty, $format_of:expr, $write:expr) => {
        impl Serialize for $public {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $write(self).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $public {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserialize_value(deserializer, $format_of)
            }
        }

        schema_from!($public: $wire);
    };
}

/// Implements the three traits for a whole metadata file.
macro_rules! document_serde {
    ($public:ident: $wire:ty) => {
        impl Serialize for $public {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                InFormat(self, V2_0).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $public {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserialize_document(deserializer)
            }
        }

        schema_from!($public: $wire);
    };
}

value_serde!(Location: wire::location::Location, newest_format, wire::location::Location::of);
value_serde!(FileEntry: wire::location::FileEntry, newest_format, wire::location::FileEntry::of);
value_serde!(OciReference: wire::location::OciReference, newest_format, OciReference::to_string);
value_serde!(Image: v2::Image, format_of_entry, v2::Image::of);
value_serde!(Rpm: v2::StandaloneRpm, format_of_entry, v2::StandaloneRpm::of);
value_serde!(Module: v2::StandaloneModule, format_of_entry, v2::StandaloneModule::of);
value_serde!(ExtraFile: v2::ExtraFile, format_of_entry, v2::ExtraFile::of);
value_serde!(Variant: v2::Variant, format_of_variant, v2::Version::variant);
value_serde!(Release: wire::compose::Release, newest_format, wire::compose::Release::of);
value_serde!(UrlMap: wire::url_map::UrlMap, newest_format, UrlMap::texts);
value_serde!(
    ComposeIdentity: wire::compose::ComposeIdentity,
    newest_format,
    wire::compose::ComposeIdentity::of
);
value_serde!(
    TreeExtraFiles: wire::tree_files::TreeExtraFiles,
    format_with_paths,
    wire::tree_files::TreeExtraFiles::of
);
value_serde!(
    PipelineStatus: wire::pipelines::PipelineStatus,
    newest_format,
    wire::pipelines::PipelineStatus::of
);
value_serde!(
    PipelineManifest: wire::pipelines::PipelineManifest,
    newest_format,
    wire::pipelines::PipelineManifest::of
);

document_serde!(ComposeInfo: files::ComposeInfoFile<v2::Version>);
document_serde!(Rpms: files::RpmsFile<'static, v2::Version>);
document_serde!(Images: files::ImagesFile<v2::Version>);
document_serde!(ExtraFiles: files::ExtraFilesFile<v2::Version>);
document_serde!(Modules: files::ModulesFile<v2::Version>);

fn deserialize_value<'de, T: FromJson, D: Deserializer<'de>>(
    deserializer: D,
    format_of: fn(&Value) -> FormatVersion,
) -> Result<T, D::Error> {
    // A float keeps its type in a `Value`, so the reader refuses an unquoted 1.10 as text.
    let value = Value::deserialize(deserializer)?;
    let format = format_of(&value);

    Place::deserialize(|root| Ok(T::from_json(value, &root.in_format(format))))
}

fn deserialize_document<'de, T: Document, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    let parsed = Parsed::deserialize(deserializer)?;
    document::from_parsed(parsed).map_err(de::Error::custom)
}

fn newest_format(_: &Value) -> FormatVersion {
    FormatVersion::V2_0
}

fn format_with_paths(_: &Value) -> FormatVersion {
    FormatVersion::V1_2
}

/// An entry has no header, so its keys have to tell.
fn format_of_entry(entry: &Value) -> FormatVersion {
    let has = |key: &str| entry.get(key).is_some();

    if !has("location") && (has("path") || has("file") || has("modulemd_path")) {
        FormatVersion::V1_2
    } else {
        FormatVersion::V2_0
    }
}

fn format_of_variant(variant: &Value) -> FormatVersion {
    let Some(by_category) = variant["paths"].as_object() else {
        return FormatVersion::V2_0;
    };

    for by_arch in by_category.values().filter_map(Value::as_object) {
        if by_arch.values().any(Value::is_object) {
            return FormatVersion::V2_0;
        }
    }
    FormatVersion::V1_2
}
