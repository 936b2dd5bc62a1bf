//! The published schemas of openstack/releases' files, beside their readers.

use std::fs;

use config_input::{Input, Reader};
use serde_json::{Value, json};

use super::{checkout::Series, deliverable::Deliverable};

/// Replaces the value at each of `pointers` in `sample` with many others, and lists where the
/// verdicts differ.
fn disagreements(
    schema_name: &str,
    sample: &Value,
    pointers: &[&str],
    is_read: impl Fn(&Input) -> bool,
) -> Vec<String> {
    let path = format!(
        "{}/../../schemas/{schema_name}.schema.json",
        env!("CARGO_MANIFEST_DIR")
    );
    let schema = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    let validator = jsonschema::validator_for(&schema).unwrap();
    let values = json!([
        null,
        true,
        7,
        -1,
        1.5,
        [],
        [1],
        {},
        "",
        "a",
        "a b",
        "a/b",
        "a/../b",
        "a@b",
        "v1.2",
        "1.0rc1",
        "zed-eol",
        "a".repeat(40),
    ]);
    assert!(validator.is_valid(sample));

    let mut disagreements = Vec::new();
    for pointer in pointers {
        for value in values.as_array().unwrap() {
            let mut file = sample.clone();
            *file.pointer_mut(pointer).unwrap() = value.clone();

            let input = Input::from_bytes("file.yaml", file.to_string());
            if validator.is_valid(&file) != is_read(&input) {
                disagreements.push(format!("{pointer} = {value}"));
            }
        }
    }
    disagreements
}

#[test]
fn the_schema_of_a_deliverable_agrees_with_its_reader() {
    let sample = json!({
        "release-model": "cycle-with-rc",
        "repository-settings": {"demo": {"tarball-base": "demo", "pypi-name": "demo"}},
        "releases": [
            {"version": "1.0", "projects": [{"repo": "demo", "hash": "0".repeat(40), "tarball-base": "demo"}]},
            {"version": "zed-eol"},
        ],
    });
    let pointers = [
        "/release-model",
        "/repository-settings",
        "/repository-settings/demo",
        "/repository-settings/demo/tarball-base",
        "/repository-settings/demo/pypi-name",
        "/releases",
        "/releases/0",
        "/releases/0/version",
        "/releases/0/projects",
        "/releases/0/projects/0/repo",
        "/releases/0/projects/0/hash",
        "/releases/0/projects/0/tarball-base",
        "/releases/1/version",
    ];

    let found = disagreements("upstreams-deliverable", &sample, &pointers, |input| {
        Deliverable::read(input).is_ok()
    });

    // A schema sees a number without its leading zeros, and so cannot count an id's digits.
    assert_eq!(found, ["/releases/0/projects/0/hash = 7"]);
}

#[test]
fn the_schema_of_the_series_agrees_with_its_reader() {
    let sample = json!([{"name": "epoxy", "release-id": "2025.1", "status": "maintained", "signing-key": {"key": "ab"}}]);
    let pointers = [
        "",
        "/0",
        "/0/name",
        "/0/release-id",
        "/0/status",
        "/0/signing-key",
        "/0/signing-key/key",
    ];

    let found = disagreements("upstreams-series-status", &sample, &pointers, |input| {
        Reader::read(input, None, |reader, top| reader.list(top, Series::read)).is_ok()
    });

    assert_eq!(found, [""; 0]);
}
