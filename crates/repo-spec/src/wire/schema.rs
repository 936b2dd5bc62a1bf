//! The JSON Schemas of whole files, for editors.

use schemars::{JsonSchema, Schema, json_schema, schema_for, transform::transform_subschemas};
use serde_json::{Value, json};

use super::{
    patterns::HAS_VARIABLE, repositories::RepositoriesFile, requirements::RequirementsFile,
};

/// Returns the JSON Schema of a file of [`Repositories`](crate::Repositories), and of what
/// `repo-spec sort` prints.
///
/// It takes any text that has a variable. Only the reader finds a name that is used twice, and the
/// rarer faults of a URL, such as a port above 65535.
pub fn repositories_schema() -> Value {
    let example = json!({"repos": [{
        "name": "debian",
        "type": "deb",
        "uri": "https://mirror.example.com/debian",
        "suite": "stable",
        "section": "main",
    }]});

    let mut schema = file_schema::<RepositoriesFile>("repo-spec-repositories", example);
    allow_variables(&mut schema);
    schema.to_value()
}

/// Returns the JSON Schema of a file of [`Requirements`](crate::Requirements).
///
/// It takes any text that has a variable. Only the reader finds a broken regular expression.
pub fn requirements_schema() -> Value {
    let example = json!({"packages": ["bash", {"name": "openssl", "versions": [">= 3.0", "< 4"]}]});

    let mut schema = file_schema::<RequirementsFile>("repo-spec-requirements", example);
    allow_variables(&mut schema);
    schema.to_value()
}

/// Derives the schema of a file, and gives it its published name and an example.
pub fn file_schema<T: JsonSchema>(name: &str, example: Value) -> Schema {
    let mut schema = schema_for!(T);
    schema.insert("$id".into(), format!("urn:distrokit:schema:{name}").into());
    schema.insert("title".into(), name.into());
    schema.insert("examples".into(), vec![example].into());
    schema
}

/// The alternatives of an `anyOf` that asks for one of `keys`. For the reader, null is no value.
pub fn any_of_stated(keys: &[&str]) -> Vec<Schema> {
    let not_null = json_schema!({"not": {"type": "null"}});
    keys.iter()
        .map(|&key| json_schema!({"required": [key], "properties": {key: not_null}}))
        .collect()
}

/// What a variable stands for is not known to a schema, so text with one passes every rule for
/// text.
fn allow_variables(schema: &mut Schema) {
    transform_subschemas(&mut allow_variables, schema);

    // A pattern that is open at its end is part of a condition, and no rule for a whole value.
    if let Some(Value::String(pattern)) = schema.get_mut("pattern")
        && pattern.ends_with('$')
    {
        *pattern = format!("{pattern}|{HAS_VARIABLE}");
    }

    // This is how schemars describes an enum whose variants have doc comments.
    if let Some(Value::Array(variants)) = schema.get_mut("oneOf") {
        let variable = json_schema!({
            "description": "Text with a variable, which gets its value from --var.",
            "type": "string",
            "pattern": HAS_VARIABLE,
        });
        variants.push(variable.to_value());
    }
}
