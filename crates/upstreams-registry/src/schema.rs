//! The JSON Schema for editors. What needs the layers merged is beyond it.

use serde_json::{Value, json};

use crate::keys::{KEYS, NEWEST_VERSION, Place, Shape, VERSIONS};

const NAME: &str = "^[A-Za-z0-9][A-Za-z0-9._+-]{0,127}$";

fn text(pattern: &str) -> Value {
    json!({"type": ["string", "number"], "pattern": pattern})
}

fn of_shape(shape: Shape) -> Value {
    let one_or_more = |item: Value, fewest: u8| json!({"anyOf": [item, {"type": "array", "items": item, "minItems": fewest}]});
    match shape {
        Shape::Choice(words) => json!({"enum": words}),
        Shape::Choices(words) => one_or_more(json!({"enum": words}), 1),
        Shape::Flag => json!({"enum": [true, false, "true", "false", "yes", "no", "on", "off"]}),
        Shape::Name => text(NAME),
        Shape::Word => text(r"^\S+$"),
        Shape::Words => one_or_more(text(r"^\S+$"), 0),
        Shape::Reference => text(r"^[^\s~^:?*\[\\]+$"),
        Shape::Url => {
            json!({"type": "string", "minLength": 1, "not": {"pattern": "^https?://[^/]*@"}})
        }
        Shape::Pattern => json!({"type": "string", "pattern": r"\(\?P?<version>"}),
        Shape::Paths => one_or_more(
            json!({"type": "string", "minLength": 1, "not": {"pattern": r"^/|(^|/)\.\.(/|$)"}}),
            0,
        ),
    }
}

/// Nests the dotted keys that may stand in `place` into the schema of a mapping.
fn section(place: Place, description: &str) -> Value {
    let mut top = json!({"description": description});

    for key in KEYS
        .iter()
        .filter(|key| key.is_allowed(place, NEWEST_VERSION))
    {
        let mut schema = &mut top;
        for name in key.path.split('.') {
            schema["type"] = json!(["object", "null"]);
            schema = &mut schema["properties"][name];
            schema["description"] = format!("The {} settings.", name.replace('_', " ")).into();
        }
        *schema = json!({"description": key.description, "anyOf": [of_shape(key.shape), {"type": "null"}]});
    }
    top
}

/// The JSON Schema of a registry, and of an override.
pub fn registry_schema() -> Value {
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": "urn:distrokit:schema:upstreams-registry",
        "title": "upstreams-registry",
        "description": "An upstreams.yaml, or an override of one. Other keys are ignored, with a warning.",
        "type": "object",
        "required": ["version"],
        "properties": {
            "version": {"description": "The format. An override has that of its registry.", "enum": VERSIONS},
            "defaults": section(Place::Defaults, "What holds for every project. Only an override may leave it out."),
            "projects": {
                "description": "The projects that the defaults do not fit, by name.",
                "type": ["object", "null"],
                "propertyNames": {"pattern": NAME},
                "additionalProperties": section(Place::Entry, "How this project differs from the defaults."),
            },
        },
        "examples": [{
            "version": 1,
            "defaults": {"signatures": {"mode": "auto"}},
            "projects": {"demo": {
                "upstream": {"host": "other", "url": "https://git.example.com/demo.git"},
                "release_source": {"type": "git_tags", "tag_regex": "^v(?P<version>[0-9.]+)$"},
                "tarball": {"prefer": ["git_archive"]},
            }},
        }],
    })
}
