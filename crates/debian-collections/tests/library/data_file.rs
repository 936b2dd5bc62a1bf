//! The data of a collection through serde, and its schema beside the reader.

use debian_collections::{Category, CollectionData, Input, collection_data_schema};
use serde_json::json;

#[test]
fn a_yaml_number_keeps_its_spelling() {
    let data: CollectionData = serde_saphyr::from_str("release_fields: {Version: 1.10}").unwrap();

    assert_eq!(
        data,
        CollectionData::default().with_release_field("Version", "1.10")
    );
}

#[test]
fn deserializing_checks_as_the_reader_does() {
    for (yaml, expected) in [
        ("release_fields: {date: today}", "does not work out itself"),
        (
            "may_reuse_version: true",
            r#"is "may_reuse_versions" meant?"#,
        ),
    ] {
        let error = serde_saphyr::from_str::<CollectionData>(yaml).unwrap_err();

        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn the_schema_and_the_reader_agree_on_generated_files() {
    let names = [
        "Origin",
        "Date",
        "sha256",
        "components",
        "Architectures",
        "Valid-Until",
        "a b",
        "",
    ];
    let values = json!([
        null,
        true,
        7,
        -1,
        1.5,
        [],
        {},
        "",
        " ",
        "TRUE",
        "yes",
        "a b",
        " a\n",
        "a\nb",
        "a\tb",
        "a/b",
        "Thu, 01 Jan 2032 00:00:00 UTC",
    ]);
    let validator = jsonschema::validator_for(&collection_data_schema()).unwrap();
    let mut random = fastrand::Rng::with_seed(15);
    let mut accepted = 0;

    for _ in 0..2000 {
        let value = random.choice(values.as_array().unwrap()).unwrap();
        let name = random.choice(names).unwrap();
        let file = match random.u8(..6) {
            0 => json!({"may_reuse_versions": value}),
            1 => json!({"release_fields": value}),
            _ => json!({"release_fields": {name: value}}),
        };

        let input = Input::from_bytes("data.json", file.to_string());
        let is_read = CollectionData::read(&input, Category::Suite).is_ok();

        assert_eq!(validator.is_valid(&file), is_read, "{file}");
        accepted += usize::from(is_read);
    }
    assert!((200..1800).contains(&accepted), "{accepted}");
}
