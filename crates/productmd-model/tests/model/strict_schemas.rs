//! The strict schemas in `schemas/` name every key that is written, and refuse any other.

use std::fs;

use productmd_model::{
    Algorithm, Checksum, Compose, DocumentKind, OutputVersion, PipelineStatus, Progress, Timestamp,
};
use serde_json::{Value, json};

use crate::fixture::{varied_compose, written_json};

fn schema(name: &str) -> Value {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../schemas");
    let text = fs::read_to_string(format!("{folder}/productmd-{name}.schema.json")).unwrap();
    serde_json::from_str(&text).unwrap()
}

/// Returns a compose that has every key which the writer leaves out by default.
fn compose_with_every_key() -> Compose {
    let mut compose = varied_compose();

    let info = compose.info.as_mut().unwrap();
    info.compose = info.compose.clone().with_label("RC-1.0", true);
    info.release.internal = true;
    for variant in info.variants.values_mut() {
        variant.release = Some(info.release.clone());
    }

    for (_, _, image) in compose.images.as_mut().unwrap().iter_mut() {
        image.unified = true;
        image
            .location
            .add_checksum(Checksum::of(Algorithm::Md5, b"x"));
    }
    for (_, _, module) in compose.modules.as_mut().unwrap().iter_mut() {
        module.koji_tag = "tag".to_owned();
        module
            .other_paths
            .insert("debug".to_owned(), "debug/modules.yaml".parse().unwrap());
    }
    compose
}

#[test]
fn every_key_that_is_written_is_in_the_schema() {
    let compose = compose_with_every_key();

    for version in [OutputVersion::V1_2, OutputVersion::V2_0] {
        for &kind in DocumentKind::ALL {
            let stem = kind.file_name().trim_end_matches(".json");
            let strict = schema(&format!("{version}-{stem}-strict"));

            if let Err(error) =
                jsonschema::validate(&strict, &written_json(&compose, kind, version))
            {
                panic!("{kind} {version}: {error}");
            }
        }
    }
}

#[test]
fn every_key_of_a_status_is_in_the_schema() {
    let strict = schema("pipeline-status-strict");

    let named: Vec<&String> = strict["properties"].as_object().unwrap().keys().collect();

    let mut keys = PipelineStatus::KEYS.to_vec();
    keys.sort_unstable();
    assert_eq!(named, keys);
}

#[test]
fn only_the_strict_schema_refuses_a_misspelt_key_in_a_location() {
    let mut file = written_json(&varied_compose(), DocumentKind::Images, OutputVersion::V2_0);

    file["payload"]["images"]["Server"]["x86_64"][0]["location"]["chekcsum"] = json!("sha256:0a");

    assert!(jsonschema::is_valid(&schema("2.0-images"), &file));
    assert!(!jsonschema::is_valid(&schema("2.0-images-strict"), &file));
}

#[test]
fn only_the_strict_schema_refuses_a_misspelt_key_in_a_status() {
    let now = Timestamp::UNIX_EPOCH;
    let status = PipelineStatus::start("a", "compose", now).next(Progress::Failed, now);
    let mut file = json!(status);
    assert!(jsonschema::is_valid(
        &schema("pipeline-status-strict"),
        &file
    ));

    file["log_url"] = json!("https://ci.example.com/7");

    assert!(jsonschema::is_valid(&schema("pipeline-status"), &file));
    assert!(!jsonschema::is_valid(
        &schema("pipeline-status-strict"),
        &file
    ));
}
