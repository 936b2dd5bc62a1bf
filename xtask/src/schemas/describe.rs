//! Turns a Rust type into a named schema, and a schema into its strict twin.

use schemars::{JsonSchema, generate::SchemaSettings};
use serde_json::{Map, Value};

/// The schema of what `T` serializes to. Its description is the type's doc comment.
pub fn report<T: JsonSchema>(name: &str) -> Value {
    let generator = SchemaSettings::draft2020_12()
        .for_serialize()
        .into_generator();
    named(name, generator.into_root_schema_for::<T>())
}

/// Like [`report`], for a list or a text, which has no doc comment of ours. `command` prints it.
pub fn printed<T: JsonSchema>(name: &str, command: &str) -> Value {
    let mut schema = report::<T>(name);
    schema["description"] = format!("What {command} prints.").into();
    schema
}

pub fn named(name: &str, schema: schemars::Schema) -> Value {
    let mut schema = schema.to_value();
    set_name(&mut schema, name);
    schema
}

fn set_name(schema: &mut Value, name: &str) {
    schema["$id"] = format!("urn:distrokit:schema:{name}").into();
    schema["title"] = name.into();
}

/// Returns `schema` under the name `NAME-strict`, refusing every key that it does not name.
///
/// The programs only warn of an unknown key, so that a newer file still loads. In an editor or
/// before a commit, such a key is nearly always a slip.
pub fn strict_twin(schema: &Value) -> Value {
    let name = schema["title"].as_str().unwrap_or_default();
    let description = schema["description"].as_str().unwrap_or_default();

    let mut strict = schema.clone();
    set_name(&mut strict, &format!("{name}-strict"));
    strict["description"] = format!("{description} Unknown keys are refused.").into();
    close_objects(&mut strict);
    strict
}

/// Closes `schema` if it describes an object with named keys, and then the schemas inside it.
fn close_objects(schema: &mut Value) {
    let Some(keywords) = schema.as_object_mut() else {
        return;
    };

    // A schema for the values of other keys means that people choose those keys, as in a map.
    let allows_any_key = matches!(
        keywords.get("additionalProperties"),
        None | Some(Value::Bool(true))
    );
    if describes_object(keywords) && allows_any_key {
        keywords.remove("additionalProperties");
        keywords.insert("unevaluatedProperties".to_owned(), false.into());
    }

    // `if`, `then`, `not` and `allOf` are left alone: they name only some keys of their object.
    for (keyword, value) in keywords {
        match (keyword.as_str(), value) {
            ("properties" | "patternProperties" | "$defs", Value::Object(by_name)) => {
                for inner in by_name.values_mut() {
                    close_objects(inner);
                }
            }
            ("anyOf" | "oneOf" | "prefixItems", Value::Array(list)) => {
                for inner in list {
                    close_objects(inner);
                }
            }
            ("items" | "additionalProperties", inner) => close_objects(inner),
            _ => {}
        }
    }
}

/// schemars states the type of every struct. A schema without one is only a condition on some keys.
fn describes_object(keywords: &Map<String, Value>) -> bool {
    keywords.contains_key("properties") && keywords.contains_key("type")
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use schemars::JsonSchema;
    use serde_json::json;

    use super::{report, strict_twin};

    #[derive(JsonSchema)]
    #[expect(dead_code, reason = "only its schema is used")]
    struct Folder {
        name: String,
        children: BTreeMap<String, Folder>,
    }

    #[test]
    fn a_strict_twin_refuses_unknown_keys_at_any_depth_and_leaves_maps_open() {
        let lenient = report::<Folder>("folder");
        let strict = strict_twin(&lenient);
        let with_child = |child| json!({"name": "a", "children": {"any name": child}});

        let right = with_child(json!({"name": "b", "children": {}}));
        let misspelt = with_child(json!({"name": "b", "children": {}, "nmae": "c"}));

        assert_eq!(strict["$id"], "urn:distrokit:schema:folder-strict");
        assert!(jsonschema::is_valid(&strict, &right));
        assert!(jsonschema::is_valid(&lenient, &misspelt));
        assert!(!jsonschema::is_valid(&strict, &misspelt));
    }
}
