//! Writes `schemas/` from the Rust types, or checks that it is current.

mod collections;
mod composes;
mod describe;
mod downstream;
mod mirrors;
mod registries;
mod trees;
mod upstreams;

use std::{collections::BTreeMap, fs};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use self::describe::strict_twin;
use crate::workspace;

pub fn run(only_check: bool) -> Result<()> {
    let folder = workspace::root().join("schemas");
    let wanted = all_files()?;

    let mut surplus = Vec::new();
    for entry in fs::read_dir(&folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if !wanted.contains_key(&name) {
            surplus.push(name);
        }
    }
    let mut stale = wanted;
    stale.retain(|name, text| fs::read_to_string(folder.join(name)).ok().as_ref() != Some(text));

    if only_check {
        let names: Vec<&String> = stale.keys().chain(&surplus).collect();
        ensure!(
            names.is_empty(),
            "{names:?} are out of date; run cargo xtask schemas"
        );
        return Ok(());
    }

    for name in surplus {
        fs::remove_file(folder.join(name))?;
    }
    for (name, text) in stale {
        fs::write(folder.join(name), text)?;
    }
    Ok(())
}

/// The text of every schema, by its file name.
fn all_files() -> Result<BTreeMap<String, String>> {
    let written = [
        composes::written()?,
        mirrors::written(),
        collections::written(),
        downstream::written(),
        upstreams::written(),
    ];
    let generated = [
        composes::generated(),
        registries::generated(),
        mirrors::generated(),
        collections::generated(),
        downstream::generated(),
        trees::generated(),
        upstreams::generated(),
    ];
    let examples = read_examples()?;

    let mut schemas = Vec::new();
    for schema in written.into_iter().flatten() {
        let schema = with_example(schema, &examples)?;
        schemas.push(strict_twin(&schema));
        schemas.push(schema);
    }
    for schema in generated.into_iter().flatten() {
        schemas.push(with_example(schema, &examples)?);
    }

    let mut files = BTreeMap::new();
    for schema in schemas {
        check_is_documented(&schema)?;
        files.insert(
            format!("{}.schema.json", name_of(&schema)?),
            format!("{schema:#}\n"),
        );
    }
    Ok(files)
}

/// An example for each schema that has none of its own, by the schema's name.
fn read_examples() -> Result<BTreeMap<String, Value>> {
    let mut examples = BTreeMap::new();
    for entry in fs::read_dir(workspace::root().join("xtask/data/examples"))? {
        let path = entry?.path();
        let of_one_area: BTreeMap<String, Value> = serde_json::from_slice(&fs::read(&path)?)
            .with_context(|| format!("cannot read {}", path.display()))?;
        examples.extend(of_one_area);
    }
    Ok(examples)
}

fn name_of(schema: &Value) -> Result<&str> {
    schema["title"].as_str().context("a schema has no title")
}

fn with_example(mut schema: Value, examples: &BTreeMap<String, Value>) -> Result<Value> {
    if let Some(example) = examples.get(name_of(&schema)?) {
        schema["examples"] = vec![example.clone()].into();
    }
    Ok(schema)
}

/// Every schema must have a description, and examples that it accepts.
fn check_is_documented(schema: &Value) -> Result<()> {
    let name = name_of(schema)?;
    ensure!(
        schema["description"].is_string(),
        "{name} has no description"
    );

    let examples = schema["examples"]
        .as_array()
        .with_context(|| format!("{name} has no example"))?;
    for example in examples {
        if let Err(error) = jsonschema::validate(schema, example) {
            bail!("{name} refuses its example: {error}");
        }
    }
    Ok(())
}
