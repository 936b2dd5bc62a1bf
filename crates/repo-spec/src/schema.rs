//! JSON Schemas for editors. What needs the values of variables, or compares entries, is beyond
//! them.

use serde_json::{Value, json};

use crate::Kind;

fn text(description: &str, pattern: &str) -> Value {
    json!({"description": description, "type": ["string", "number"], "pattern": pattern})
}

fn optional(mut schema: Value) -> Value {
    if let Some(types) = schema["type"].as_array_mut() {
        types.push("null".into());
    }
    schema
}

fn file(
    name: &str,
    description: &str,
    forms: [Value; 2],
    definitions: Value,
    example: Value,
) -> Value {
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": format!("urn:distrokit:schema:{name}"),
        "title": name,
        "description": description,
        "anyOf": forms,
        "$defs": definitions,
        "examples": [example],
    })
}

/// The JSON Schema of a file of [`Repositories`](crate::Repositories), and of what `repo-spec sort`
/// prints.
pub fn repositories_schema() -> Value {
    let of_kind = |kind: Kind, mut rules: Value| {
        rules["properties"]["priority"] =
            json!({"minimum": kind.priorities().start(), "maximum": kind.priorities().end()});
        json!({"if": {"properties": {"type": {"const": kind}}}, "then": rules})
    };
    let has_sections = json!({"required": ["section"], "properties": {"section": {"type": ["string", "array"], "pattern": r"\S", "minItems": 1}}});

    let repository = json!({
        "type": "object",
        "required": ["name", "uri", "type"],
        "properties": {
            "name": text("A single word, which no other repository has.", r"^[^\s/._+:~-][^\s/]*$"),
            "uri": text("Its root: an http, https or file URI, or a path.", r"^(https?://[^/\s]\S*$|file:/|[^:/]+(/|$)|/)"),
            "type": {"description": "The format of its packages.", "enum": [Kind::Deb, Kind::Rpm]},
            "suite": optional(text("For deb, the suite; without a section, the folder of a flat repository.", r"^\S*$")),
            "section": {"description": "For deb, the components.", "type": ["string", "number", "array", "null"], "items": {"type": ["string", "number"]}},
            "path": optional(text("Where it is mirrored to.", ".")),
            "priority": {"description": "For deb the highest wins, for rpm the lowest. The default is the weakest.", "type": ["integer", "string", "null"], "pattern": r"^[0-9]+$|\$"},
            "signed_by": optional(text("The keyring that it must be signed by.", ".")),
        },
        "allOf": [
            of_kind(Kind::Deb, json!({"if": has_sections, "then": {"required": ["suite"], "properties": {"suite": {"not": {"type": "null"}}}}})),
            of_kind(Kind::Rpm, json!({"properties": {"suite": {"type": "null"}, "section": {"type": "null"}}})),
        ],
    });

    let list = json!({"type": "array", "minItems": 1, "items": {"$ref": "#/$defs/repository"}});
    let forms = [
        list.clone(),
        json!({"type": "object", "required": ["repos"], "properties": {"repos": list}}),
    ];
    let example = json!({"repos": [{"name": "debian", "type": "deb", "uri": "https://mirror.example.com/debian", "suite": "stable", "section": "main"}]});
    file(
        "repo-spec-repositories",
        "deb and RPM repositories. Other keys are ignored, with a warning.",
        forms,
        json!({"repository": repository}),
        example,
    )
}

/// The JSON Schema of a file of [`Requirements`](crate::Requirements).
pub fn requirements_schema() -> Value {
    let named = |description: &str, key: &str, more: Value| {
        let name = text(description, r"^\S+$");
        json!({"anyOf": [name, {"type": "object", "required": ["name"], "properties": {"name": name, key: more}}]})
    };
    let constraint = text(
        "A version, after one of = < > <= >=.",
        r"^\s*(=|[<>]=?)?\s*[A-Za-z0-9$][A-Za-z0-9.+~^_:${}-]*\s*$",
    );
    let versions = json!({"description": "Constraints that must all hold.", "anyOf": [constraint, {"type": ["array", "null"], "items": constraint}]});

    let pattern = text(
        "Exact text, or a /regular expression/ that matches from the start.",
        "",
    );
    let exclusion = json!({"type": "object", "minProperties": 1, "additionalProperties": false, "properties": {"name": pattern, "group": pattern}});
    let excludes = json!({"description": "The packages that are not asked for.", "type": ["array", "null"], "items": exclusion});

    let packages = json!({"description": "Packages by name.", "type": ["array"], "items": {"$ref": "#/$defs/package"}});
    let is_stated =
        |key: &str| json!({"required": [key], "properties": {key: {"not": {"type": "null"}}}});
    let mapping = json!({
        "type": "object",
        "anyOf": (["packages", "repositories", "mandatory"].map(is_stated)),
        "properties": {
            "packages": optional(packages.clone()),
            "repositories": {"description": "All packages of these repositories.", "type": ["array", "null"], "items": named("A repository's name.", "excludes", excludes)},
            "mandatory": {"description": "Adds the packages that every deb system has.", "enum": ["exact", "newest", null]},
        },
    });

    let definitions = json!({"package": named("A package, or something that packages provide.", "versions", versions)});
    let example = json!({"packages": ["bash", {"name": "openssl", "versions": [">= 3.0", "< 4"]}]});
    file(
        "repo-spec-requirements",
        "The packages that a subset must have.",
        [packages, mapping],
        definitions,
        example,
    )
}
