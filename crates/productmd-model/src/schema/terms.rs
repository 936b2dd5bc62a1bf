//! The small schemas that the others are made of.

use artifact_types::Algorithm;
use serde_json::{Value, json};

use crate::{OutputVersion, json::CARRIED_KEY, location::LOCATION_ALGORITHMS};

/// Makes `schema` the top of a schema file.
pub(super) fn identified(name: &str, mut schema: Value) -> Value {
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
    schema["$id"] = format!("urn:distrokit:schema:{name}").into();
    schema["title"] = name.into();
    schema
}

pub(super) fn described(description: &str, mut schema: Value) -> Value {
    schema["description"] = description.into();
    schema
}

/// An object whose optional keys may also be null.
pub(super) fn object<'a>(
    description: &str,
    required: impl IntoIterator<Item = (&'a str, Value)>,
    optional: impl IntoIterator<Item = (&'a str, Value)>,
) -> Value {
    let required: Vec<_> = required.into_iter().collect();
    let names: Vec<&str> = required.iter().map(|(name, _)| *name).collect();
    let optional = optional
        .into_iter()
        .map(|(name, schema)| (name, or_null(schema)));
    let properties: Value = required.into_iter().chain(optional).collect();
    json!({"description": description, "type": "object", "required": names, "properties": properties})
}

pub(super) fn or_null(mut schema: Value) -> Value {
    match schema.get_mut("type") {
        Some(Value::Array(types)) => types.push("null".into()),
        Some(single) => *single = json!([single, "null"]),
        None => return json!({"anyOf": [schema, {"type": "null"}]}),
    }
    schema
}

pub(super) fn map_of(values: Value) -> Value {
    json!({"type": "object", "additionalProperties": values})
}

pub(super) fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/$defs/{name}")})
}

/// Text, or a number that was meant as text.
pub(super) fn text(description: &str) -> Value {
    json!({"description": description, "type": ["string", "integer"], "minimum": 0})
}

pub(super) fn matching(description: &str, pattern: &str) -> Value {
    let mut schema = text(description);
    schema["pattern"] = pattern.into();
    schema
}

pub(super) fn texts(description: &str) -> Value {
    json!({"description": description, "type": "array", "items": {"type": ["string", "integer"], "minimum": 0}})
}

pub(super) fn count(description: &str) -> Value {
    json!({"description": description, "type": "integer", "minimum": 0})
}

pub(super) fn flag(description: &str) -> Value {
    json!({"description": description, "type": "boolean"})
}

pub(super) fn one_of_words<T: Copy>(choices: &[T], name: fn(T) -> &'static str) -> Value {
    json!({"enum": choices.iter().copied().map(name).collect::<Vec<_>>()})
}

fn digits(algorithm: Algorithm) -> String {
    format!("[0-9a-fA-F]{{{}}}", algorithm.digest_len() * 2)
}

fn checksum(description: &str, algorithms: &[Algorithm]) -> Value {
    let forms: Vec<String> = algorithms
        .iter()
        .map(|algorithm| format!("{algorithm}:{}", digits(*algorithm)))
        .collect();
    json!({"description": description, "type": "string", "pattern": format!("^({})$", forms.join("|"))})
}

pub(super) fn checksums() -> Value {
    let digest = |algorithm: &Algorithm| {
        (
            algorithm.name(),
            json!({"type": "string", "pattern": format!("^{}$", digits(*algorithm))}),
        )
    };
    let mut schema = described(
        "Hex digests by algorithm.",
        map_of(json!({"type": "string"})),
    );
    schema["properties"] = Algorithm::ALL.iter().map(digest).collect();
    schema
}

pub(super) fn definitions(version: OutputVersion) -> Value {
    let path = json!({
        "description": "A path from the root of the compose, which it does not leave.",
        "type": ["string", "integer"],
        "minimum": 0,
        "minLength": 1,
        "maxLength": 4096,
        "not": {"type": "string", "pattern": r"^/|(^|/)\.\.(/|$)|[\\\x00-\x1f\x7f]"},
        "examples": ["Server/x86_64/os"],
    });
    match version {
        OutputVersion::V1_2 => json!({"path": path}),
        OutputVersion::V2_0 => json!({"path": path, "location": location()}),
    }
}

fn location() -> Value {
    let string = |pattern: &str| json!({"type": "string", "pattern": pattern});
    let has_scheme = string("^[a-zA-Z0-9+.-]+:/");
    let name = "[a-zA-Z0-9_-][a-zA-Z0-9._-]*";
    let oci = format!(
        r"^oci://[a-zA-Z0-9._:\[\]-]+(/{name})+(:[^@\x00-\x1f\x7f]+)?@sha256:[0-9a-fA-F]{{64}}$"
    );
    let url = json!({
        "description": "An https or http URL, an OCI reference with a digest, or a path from the root of the compose.",
        "anyOf": [
            string(r"^https?://[^/?# \x00-\x1f\x7f][^\x00-\x1f\x7f]*$"),
            string(&oci),
            {"$ref": "#/$defs/path", "not": {"anyOf": [has_scheme, string(r"(^|/|%2[fF])(\.|%2[eE]){2}(/|%2[fF]|$)")]}},
        ],
    });

    let file = object(
        "One file of a bundle.",
        [
            ("file", reference("path")),
            ("size", count("The size in bytes.")),
            (
                "checksum",
                checksum("The file's checksum.", &LOCATION_ALGORITHMS),
            ),
            (
                "layer_digest",
                checksum("The layer that holds it.", &[Algorithm::Sha256]),
            ),
        ],
        [],
    );

    let mut location = object(
        "Where an artifact is fetched from, what it must be, and where it belongs in a local compose.",
        [("url", url)],
        [
            ("local_path", reference("path")),
            (
                "size",
                count("The size in bytes; on a repository that of repodata/repomd.xml."),
            ),
            (
                "checksum",
                checksum(
                    "The checksum; on a repository that of repodata/repomd.xml.",
                    &LOCATION_ALGORITHMS,
                ),
            ),
            (
                "contents",
                json!({"description": "The files of an OCI bundle.", "type": "array", "items": file}),
            ),
            (
                CARRIED_KEY,
                object(
                    "What format 1.2 had besides.",
                    [],
                    [("checksums", checksums())],
                ),
            ),
        ],
    );

    location["allOf"] = json!([
        {
            "if": {"properties": {"url": has_scheme}},
            "then": {"required": ["local_path"], "properties": {"local_path": {"not": {"type": "null"}}}},
        },
        {"if": {"properties": {"url": string("^oci://")}}, "else": {"properties": {"contents": {"maxItems": 0}}}},
    ]);
    location
}
