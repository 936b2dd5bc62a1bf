//! Each schema and its reader must come to the same verdict on a file.

use productmd_model::{
    Compose, DocumentKind, ExtraFile, Input, OutputVersion, PipelineManifest, PipelineStatus,
    Release, Timestamp, UrlMap, json_schema, pipeline_manifest_schema, pipeline_status_schema,
    url_map_schema,
};
use serde_json::{Value, json};

use crate::{
    fixture::{bundle, demo, input, with_urls, written_json},
    mutations::mutations,
};

#[derive(Debug, Default)]
struct Verdicts {
    accepted: usize,
    refused: usize,
}

/// Asserts that schema and reader accept `file`, and agree on every mutation of it.
#[track_caller]
fn assert_agreement(schema: &Value, is_read: fn(&Input) -> bool, file: &Value) -> Verdicts {
    let title = &schema["title"];
    let validator = jsonschema::validator_for(schema).unwrap();
    assert!(validator.is_valid(file), "{title}");
    assert!(is_read(&input(file)), "{title}");

    let mut verdicts = Verdicts::default();
    let mut disagreements = Vec::new();
    for mutation in mutations(file) {
        let is_accepted = is_read(&input(&mutation.file));
        if is_accepted {
            verdicts.accepted += 1;
        } else {
            verdicts.refused += 1;
        }
        if validator.is_valid(&mutation.file) != is_accepted {
            disagreements.push(format!("{}: read is {is_accepted}", mutation.label));
        }
    }

    assert!(
        disagreements.is_empty(),
        "{title}\n{}",
        disagreements.join("\n")
    );
    assert!(
        verdicts.accepted > 0 && verdicts.refused > 0,
        "{title}: {verdicts:?}"
    );
    verdicts
}

/// Returns a compose that is small, and has the rarer keys too.
fn varied_compose() -> Compose {
    let mut compose = with_urls(demo());

    let info = compose.info.take().unwrap();
    let mut info = info.with_base_product(Release::new("Base", "B", "9"));
    info.variants.remove("Server");
    info.variants
        .get_mut("Server-HA")
        .unwrap()
        .children
        .push("Child".to_owned());
    compose.info = Some(info);

    // Only the first entry of a list is mutated, and this variant sorts first.
    let boot_files = ExtraFile::new(bundle("images", &["vmlinuz"]));
    compose
        .extra_files
        .as_mut()
        .unwrap()
        .add("A", "x86_64", boot_files);

    compose
        .rpms
        .as_mut()
        .unwrap()
        .retain(|variant, _, _| variant == "Server-HA");
    compose
}

#[test]
fn the_schemas_of_the_metadata_agree_with_the_reader() {
    let compose = varied_compose();
    let is_read = |input: &Input| Compose::default().read(input).is_ok();

    for version in [OutputVersion::V1_2, OutputVersion::V2_0] {
        for &kind in DocumentKind::ALL {
            let file = written_json(&compose, kind, version);

            let verdicts = assert_agreement(&json_schema(kind, version), is_read, &file);

            assert!(verdicts.accepted > 50, "{kind} {version}: {verdicts:?}");
            assert!(verdicts.refused > 50, "{kind} {version}: {verdicts:?}");
        }
    }
}

#[test]
fn the_schema_of_a_status_agrees_with_the_reader() {
    let mut running = PipelineStatus::start("a", "compose", Timestamp::UNIX_EPOCH);
    running.pipeline_name = Some("a".to_owned());
    let failed = json!({
        "pipeline_id": "a",
        "compose_id": "c",
        "status": "failed",
        "revision": 2,
        "started_at": "2026-01-01T10:00:00+02:00",
        "failed_at": "2026-01-01T10:00:00.5",
        "error": "e",
    });
    let is_read = |input: &Input| PipelineStatus::read(input).is_ok();

    for file in [running.to_json().parse().unwrap(), failed] {
        assert_agreement(&pipeline_status_schema(), is_read, &file);
    }
}

#[test]
fn the_schema_of_a_pipeline_manifest_agrees_with_the_reader() {
    let manifest = PipelineManifest::new("compose", vec!["a".to_owned()], Timestamp::UNIX_EPOCH);
    let is_read = |input: &Input| PipelineManifest::read(input).is_ok();

    assert_agreement(
        &pipeline_manifest_schema(),
        is_read,
        &manifest.to_json().parse().unwrap(),
    );
}

#[test]
fn the_schema_of_a_url_map_agrees_with_the_reader_on_keys_and_placeholders() {
    let validator = jsonschema::validator_for(&url_map_schema()).unwrap();

    for (map, is_valid) in [
        (json!({"default": "https://h/{path}?{{x}}"}), true),
        (json!({"default": "https://h/{name}"}), false),
        (json!({"default": "https://h/{path"}), false),
        (json!({"rpms": "{path}"}), false),
        (json!(["{path}"]), false),
    ] {
        assert_eq!(validator.is_valid(&map), is_valid, "{map}");
        assert_eq!(UrlMap::read(&input(&map)).is_ok(), is_valid, "{map}");
    }
}
