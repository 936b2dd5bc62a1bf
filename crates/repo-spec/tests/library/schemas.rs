//! The schemas and the reader must give the same verdict.

use repo_spec::{repositories_schema, requirements_schema};

use crate::*;

/// Pieces of which texts are made, chosen to lie on both sides of each rule.
const PIECES: &[&str] = &[
    "a", "é", "deb", "rpm", "exact", "0", "1", "99", "500", "32767", "32768", "+", "-", "@", ":",
    "~", " ", "\t", ".", "..", "/", ">=", "<", "=", "$$",
];

const URIS: &[&str] = &[
    "HTTPS://example.com/a",
    "http://me:p@example.com:8080",
    "http://[::1]/a?b",
    "http://",
    "http:///a",
    "http:a",
    "http://a b",
    "http://h:port",
    "ftp://h",
    "file:///a b",
    "FILE:/a",
    "file://localhost/a",
    "file://elsewhere/a",
];

fn random_value(rng: &mut fastrand::Rng) -> Value {
    match rng.usize(..10) {
        0 => rng
            .choice([json!(null), json!(true), json!({}), json!([])])
            .unwrap(),
        1 => json!(rng.choice([-1, 0, 1, 99, 100, 32767, 32768]).unwrap()),
        2 => json!(rng.choice([-1.5, 1.5]).unwrap()),
        3 => json!(rng.choice(URIS).unwrap()),
        4 => json!([random_value(rng)]),
        _ => {
            let length = rng.usize(..4);
            let text: String = (0..length).map(|_| *rng.choice(PIECES).unwrap()).collect();
            json!(text)
        }
    }
}

/// Replaces or removes one value somewhere in `value`.
fn mutate(value: &mut Value, rng: &mut fastrand::Rng) {
    let goes_deeper = rng.usize(..10) > 0;
    match value {
        Value::Array(items) if goes_deeper && !items.is_empty() => {
            let index = rng.usize(..items.len());
            mutate(&mut items[index], rng);
        }
        Value::Object(entries) if goes_deeper && !entries.is_empty() => {
            let key = rng.choice(entries.keys()).unwrap().clone();
            if rng.usize(..8) == 0 {
                entries.remove(&key);
            } else {
                mutate(&mut entries[&key], rng);
            }
        }
        _ => *value = random_value(rng),
    }
}

fn assert_agree_on_mutations(schema: &Value, samples: &[Value], is_read: impl Fn(&Value) -> bool) {
    const ROUNDS: usize = 10_000;
    let validator = jsonschema::validator_for(schema).unwrap();
    let mut rng = fastrand::Rng::with_seed(1);

    let mut valid_files = 0;
    for _ in 0..ROUNDS {
        let mut file = rng.choice(samples).unwrap().clone();
        for _ in 0..rng.usize(1..=2) {
            mutate(&mut file, &mut rng);
        }

        let is_valid = validator.is_valid(&file);
        assert_eq!(
            is_valid,
            is_read(&file),
            "the schema is on the left: {file}"
        );
        valid_files += usize::from(is_valid);
    }
    assert!(
        (ROUNDS / 10..ROUNDS * 9 / 10).contains(&valid_files),
        "{valid_files}"
    );
}

/// The values suit the keys that the samples have these variables in.
fn variables() -> Variables {
    [("t", "deb"), ("n", "1"), ("m", "exact")]
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .collect()
}

fn loads_as_repositories(file: &Value) -> bool {
    Repositories::read(&Input::from_bytes("r", file.to_string()), &variables()).is_ok()
}

#[test]
fn the_schema_of_repositories_agrees_with_the_reader() {
    let samples = [
        json!([{
            "name": "a", "type": "deb", "uri": "http://h", "suite": "s", "section": ["main"],
            "priority": 1, "path": "p", "signed_by": "k",
        }]),
        json!({"repos": [{"name": "a", "type": "rpm", "uri": "d", "suite": null, "priority": "1"}]}),
        json!([{
            "name": "a$n", "type": "$t", "uri": "${n}/os", "suite": "s$n", "section": "$n",
            "priority": "$n",
        }]),
    ];

    assert_agree_on_mutations(&repositories_schema(), &samples, loads_as_repositories);
}

#[test]
fn the_schema_of_requirements_agrees_with_the_reader() {
    let samples = [
        json!([{"name": "a", "versions": ">= $n"}, "b"]),
        json!({"packages": [{"name": "a", "versions": ["1"]}], "mandatory": "$m"}),
        json!({"repositories": ["q", {"name": "r", "excludes": [{"name": "x", "group": "y"}]}]}),
    ];

    assert_agree_on_mutations(&requirements_schema(), &samples, |file| {
        Requirements::read(&Input::from_bytes("R", file.to_string()), &variables()).is_ok()
    });
}

#[test]
fn variables_capital_schemes_odd_names_and_quoted_priorities_get_one_verdict() {
    for (key, value, is_valid) in [
        ("type", "$t", true),
        ("uri", "HTTPS://example.com/os", true),
        ("name", "a@b", false),
        ("priority", "50", true),
        ("priority", "500", false),
    ] {
        let mut file = json!([{"name": "a", "type": "rpm", "uri": "dir"}]);
        file[0][key] = value.into();

        assert_eq!(loads_as_repositories(&file), is_valid, "{file}");
        assert_eq!(
            jsonschema::is_valid(&repositories_schema(), &file),
            is_valid,
            "{file}"
        );
    }
}
