//! JSON Schemas that accept exactly the files that the reader accepts. The one exception is a URL
//! map, whose reader also refuses templates that would give dead URLs.

mod entries;
mod pipelines;
mod terms;

use serde_json::{Value, json};

pub use self::pipelines::{pipeline_manifest_schema, pipeline_status_schema};
use self::terms::{described, identified, map_of, object, one_of_words, or_null, reference, text};
use crate::{ArtifactKind, ComposeType, DocumentKind, OutputVersion, VariantType};

/// The JSON Schema (draft 2020-12) of one kind of file in one format.
pub fn json_schema(kind: DocumentKind, version: OutputVersion) -> Value {
    let name = kind.file_name().trim_end_matches(".json");
    let number: f64 = if version == OutputVersion::V1_2 {
        1.2
    } else {
        2.0
    };
    let header = object(
        "What the file is.",
        [
            (
                "type",
                described("The kind of file.", json!({"const": kind.header_type()})),
            ),
            (
                "version",
                described(
                    "The format version.",
                    json!({"enum": [version.to_string(), number]}),
                ),
            ),
        ],
        [],
    );

    let payload = match kind {
        DocumentKind::ComposeInfo => compose_info(version),
        _ => {
            let list = described(
                "By variant UID, then by arch.",
                map_of(map_of(entries::under_arch(kind, version))),
            );
            object(
                "The content.",
                [("compose", compose()), (kind.payload_key(), list)],
                [],
            )
        }
    };

    let description = format!(
        "A compose's {kind} in ProductMD format {version}. Other keys are allowed, and kept."
    );
    let mut schema = object(&description, [("header", header), ("payload", payload)], []);
    schema["$defs"] = terms::definitions(version);
    identified(&format!("productmd-{version}-{name}"), schema)
}

/// The JSON Schema of a [`TreeExtraFiles`](crate::TreeExtraFiles) file.
pub fn tree_extra_files_schema() -> Value {
    let version = terms::matching("The format version, 1.0.", r"^1\.");
    let files = described(
        "The files.",
        entries::under_arch(DocumentKind::ExtraFiles, OutputVersion::V1_2),
    );
    let mut schema = object(
        "The extra_files.json inside one tree, with paths from that tree. Other keys are allowed, and kept.",
        [
            (
                "header",
                object("What the file is.", [("version", version)], []),
            ),
            ("data", files),
        ],
        [],
    );
    schema["$defs"] = terms::definitions(OutputVersion::V1_2);
    identified("productmd-tree-extra_files", schema)
}

/// The JSON Schema of a [`UrlMap`](crate::UrlMap) file.
pub fn url_map_schema() -> Value {
    let template = json!({
        "description": "A URL with {path}, {variant}, {arch} or {metadata_type} in it.",
        "type": "string",
        "pattern": r"^([^{}]|\{\{|\}\}|\{(path|variant|arch|metadata_type)\})*$",
    });
    let keys = ArtifactKind::ALL
        .iter()
        .map(|kind| kind.name())
        .chain(["default"]);
    let schema = json!({
        "description": "URL templates for productmd-upgrade, by kind of artifact.",
        "type": "object",
        "properties": keys.map(|key| (key, template.clone())).collect::<Value>(),
        "additionalProperties": false,
        "examples": [{"image": "https://images.example.com/{path}", "default": "https://cdn.example.com/{path}"}],
    });
    identified("productmd-url-map", schema)
}

fn child_ids() -> Value {
    let mut schema =
        terms::texts("The ids of its children, as a list or as the keys of an object.");
    schema["type"] = json!(["array", "object"]);
    schema
}

fn compose() -> Value {
    let id = json!({"type": ["string", "integer"], "pattern": "[0-9]{8}", "minimum": 10_000_000, "examples": ["Fedora-41-20260204.0"]});
    let date = json!({"type": ["string", "integer"], "pattern": "^[0-9]{8}$", "minimum": 10_000_000, "maximum": 99_999_999});
    object(
        "Which compose the file belongs to.",
        [
            (
                "id",
                described("The compose's id, with its date in it.", id),
            ),
            (
                "type",
                described(
                    "What it was made for.",
                    one_of_words(ComposeType::ALL, ComposeType::name),
                ),
            ),
            ("date", described("The day, as YYYYMMDD.", date)),
            ("respin", terms::count("Counts the composes of one day.")),
        ],
        [
            ("label", text("The milestone, such as RC-1.0.")),
            ("final", terms::flag("Whether it is the last of its label.")),
        ],
    )
}

fn release(description: &str) -> Value {
    let version = terms::matching(
        "Numbers with dots between them, or a word.",
        r"^([^0-9]|[0-9]+(\.[0-9]+)*$)",
    );
    object(
        description,
        [
            ("name", text("The full name.")),
            ("short", text("The short name.")),
            ("version", version),
        ],
        [
            ("type", text("ga, updates, eus and so on.")),
            (
                "is_layered",
                terms::flag("Whether it runs on a base product."),
            ),
            (
                "internal",
                terms::flag("Whether it is not meant for the public."),
            ),
        ],
    )
}

/// Demands an object under `key` wherever `condition` holds.
fn needing(key: &str, condition: Value, mut schema: Value) -> Value {
    schema["if"] = condition;
    schema["then"] = json!({"required": [key], "properties": {key: {"type": "object"}}});
    schema
}

fn compose_info(version: OutputVersion) -> Value {
    let variants = described("Every variant by its UID.", map_of(variant(version)));
    let payload = object(
        "The content.",
        [
            ("compose", compose()),
            ("release", release("What is released.")),
            ("variants", variants),
        ],
        [("base_product", release("What a layered release runs on."))],
    );
    let is_layered =
        json!({"required": ["is_layered"], "properties": {"is_layered": {"const": true}}});
    needing(
        "base_product",
        json!({"properties": {"release": is_layered}}),
        payload,
    )
}

fn variant(version: OutputVersion) -> Value {
    let folder = reference(if version == OutputVersion::V1_2 {
        "path"
    } else {
        "location"
    });
    let folder = or_null(json!({"anyOf": [folder, {"const": ""}]}));
    let mut arches = terms::texts("The arches that it is built for.");
    arches["minItems"] = 1.into();

    let variant = object(
        "A part of the compose.",
        [
            (
                "id",
                terms::matching("Letters and digits.", "^[a-zA-Z0-9]+$"),
            ),
            ("uid", text("The parent's UID, a dash and the id.")),
            ("name", text("The name for people.")),
            (
                "type",
                described(
                    "How it relates to its parent.",
                    one_of_words(VariantType::ALL, VariantType::name),
                ),
            ),
            ("arches", arches),
        ],
        [
            (
                "paths",
                described("Folders by category, then by arch.", map_of(map_of(folder))),
            ),
            ("variants", child_ids()),
            ("release", release("The release of a layered product.")),
        ],
    );

    needing(
        "release",
        json!({"properties": {"type": {"const": "layered-product"}}}),
        variant,
    )
}
