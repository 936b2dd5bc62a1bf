//! The policy's schema and its reader must give the same verdict.

use mos_versioning::{Input, policy_schema};
use serde_json::{Value, json};

use crate::*;

const ROUNDS: usize = 2000;

/// Pieces of which texts are made, chosen to lie on both sides of each rule.
const PIECES: &[&str] = &[
    "a", "Z", "é", "rpm", "0", "1", "20", "21", "1049", "1050", ".", "-", "/", " ", "\t", "<",
    "$t", " <a@b>",
];

fn sample() -> Value {
    json!({
        "version": 1,
        "vendor": "acme",
        "organization": "Example",
        "maintainer": "Team <team@example.com>",
        "trademarks": ["Ubuntu"],
        "required_tests": "smoke",
        "mirror": "/srv/mirror",
        "releases": [{
            "name": "1.0",
            "deb": {
                "distro": "d12",
                "folder": "debian",
                "components": ["main"],
                "base": [{"name": "b", "type": "deb", "uri": "$base", "priority": 500}],
            },
            "rpm": {
                "distro": "el9",
                "folder": "el/9",
                "arches": "x86_64",
                "base_proposed": [{"name": "b", "type": "rpm", "uri": "$base/os", "priority": "99"}],
            },
        }],
    })
}

/// Lists the JSON pointer of every value below `value`.
fn pointers_below(value: &Value, pointer: &str) -> Vec<String> {
    let keys: Vec<String> = match value {
        Value::Object(entries) => entries.keys().cloned().collect(),
        Value::Array(items) => (0..items.len()).map(|index| index.to_string()).collect(),
        _ => Vec::new(),
    };

    let mut pointers = Vec::new();
    for key in keys {
        let child = value.pointer(&format!("/{key}")).unwrap();
        let child_pointer = format!("{pointer}/{key}");
        pointers.extend(pointers_below(child, &child_pointer));
        pointers.push(child_pointer);
    }
    pointers
}

#[test]
fn the_schema_agrees_with_the_reader_on_mutated_files() {
    let validator = jsonschema::validator_for(&policy_schema()).unwrap();
    let pointers = pointers_below(&sample(), "");
    let others = json!([
        null,
        true,
        -1,
        0,
        1,
        6.1,
        20,
        21,
        1049,
        1050,
        {},
        [],
        ["a"],
        [null]
    ]);
    let mut rng = fastrand::Rng::with_seed(1);

    let mut valid_files = 0;
    for _ in 0..ROUNDS {
        let value = if rng.bool() {
            json!(random_text(&mut rng, PIECES, 4))
        } else {
            rng.choice(others.as_array().unwrap()).unwrap().clone()
        };
        let pointer = rng.choice(&pointers).unwrap();
        let mut file = sample();
        *file.pointer_mut(pointer).unwrap() = value.clone();

        let is_valid = validator.is_valid(&file);
        let read = Policy::read(&Input::from_bytes("policy.json", file.to_string()));
        assert_eq!(is_valid, read.is_ok(), "{value} at {pointer}: {read:?}");
        valid_files += usize::from(is_valid);
    }
    assert!(
        (ROUNDS / 10..ROUNDS * 9 / 10).contains(&valid_files),
        "{valid_files}"
    );
}
