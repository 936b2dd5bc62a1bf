//! Each schema and its reader must come to the same verdict on a file.

use productmd_model::{
    Compose, DocumentKind, Input, OutputVersion, PipelineManifest, PipelineStatus, Timestamp,
    TreeExtraFiles, UrlMap, json_schema, pipeline_manifest_schema, pipeline_status_schema,
    tree_extra_files_schema, url_map_schema,
};
use serde_json::{Value, json};

use crate::{
    fixture::{input, varied_compose, written_json},
    mutations::{Mutation, edited_texts, mutations},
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
    assert!(jsonschema::is_valid(schema, file), "{title}");
    assert!(is_read(&input(file)), "{title}");

    compare_verdicts(schema, is_read, mutations(file))
}

#[track_caller]
fn compare_verdicts(
    schema: &Value,
    is_read: fn(&Input) -> bool,
    mutations: Vec<Mutation>,
) -> Verdicts {
    let title = &schema["title"];
    let validator = jsonschema::validator_for(schema).unwrap();

    let mut verdicts = Verdicts::default();
    let mut disagreements = Vec::new();
    for mutation in mutations {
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

/// Asserts that schema and reader agree on `file` with each of `texts` at `pointer`.
#[track_caller]
fn assert_agreement_on_texts(
    schema: &Value,
    is_read: fn(&Input) -> bool,
    mut file: Value,
    pointer: &str,
    texts: Vec<String>,
) {
    let mut variations = Vec::new();
    for text in texts {
        let label = format!("{pointer} = {text:?}");
        *file.pointer_mut(pointer).unwrap() = text.into();
        variations.push(Mutation {
            label,
            file: file.clone(),
        });
    }

    let verdicts = compare_verdicts(schema, is_read, variations);
    assert!(
        verdicts.accepted > 100 && verdicts.refused > 100,
        "{verdicts:?}"
    );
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

#[test]
fn the_schema_of_a_url_map_agrees_with_the_reader_on_edited_templates() {
    let artifact = format!("oci://h:5000/{{arch}}/a:t@sha256:{}", "0a".repeat(32));
    let samples = [
        "https://cdn.example.com/{variant}/{path}",
        "http://h:80/get?file={path}&a={{1}}",
        "pool/{path}",
        "{path}",
        "a%c3%a9/{path}",
        &artifact,
    ];
    let pieces = [
        "/",
        ":",
        "@",
        ".",
        "..",
        "?",
        "#",
        " ",
        "\n",
        "\u{a0}",
        "\\",
        "é",
        "x",
        "-",
        "{",
        "}",
        "{{",
        "}}",
        "{path}",
        "{arch}",
        "%",
        "%2F",
        "%2e",
        "%ff",
        "%5c",
        "%e2%82%ac",
        "://",
        "https",
        "localhost/",
        "@sha256:",
    ];
    let file = json!({"default": samples[0]});
    let is_read = |input: &Input| UrlMap::read(input).is_ok();

    assert_agreement_on_texts(
        &url_map_schema(),
        is_read,
        file,
        "/default",
        edited_texts(&samples, &pieces, 20_000),
    );
}

#[test]
fn a_schema_agrees_with_the_reader_on_edited_times() {
    let samples = [
        "2026-02-28T10:00:00Z",
        "2024-02-29 23:59:59.5+02:00",
        "20260131T1000-0130",
        "2026-04-30",
        "2026-02-04T10:00:00+01:00[Europe/Prague]",
    ];
    let pieces = [
        "0", "1", "2", "3", "6", "9", "-", ":", "+", ".", ",", "T", "Z", " ",
    ];
    let file = json!({"compose_id": "c", "expected_pipelines": [], "created_at": null});
    let is_read = |input: &Input| PipelineManifest::read(input).is_ok();

    assert_agreement_on_texts(
        &pipeline_manifest_schema(),
        is_read,
        file,
        "/created_at",
        edited_texts(&samples, &pieces, 20_000),
    );
}

#[test]
fn a_schema_agrees_with_the_reader_on_edited_urls() {
    let artifact = format!("oci://h:5000/a/b:t@sha256:{}", "0a".repeat(32));
    let samples = ["https://h/a b?c", "a/b%2Bc", &artifact];
    let pieces = [
        "/", ":", "@", ".", "..", "?", "#", " ", "\n", "\\", "é", "H", "%", "%2F", "%2e", "%ff",
        "%5c", "%00",
    ];
    let kind = DocumentKind::ExtraFiles;
    let mut file = written_json(&varied_compose(), kind, OutputVersion::V2_0);
    let entry = json!({"file": "f", "location": {"url": "f", "local_path": "f"}});
    file["payload"]["extra_files"] = json!({"A": {"x86_64": [entry]}});
    let is_read = |input: &Input| Compose::default().read(input).is_ok();

    assert_agreement_on_texts(
        &json_schema(kind, OutputVersion::V2_0),
        is_read,
        file,
        "/payload/extra_files/A/x86_64/0/location/url",
        edited_texts(&samples, &pieces, 5000),
    );
}

#[test]
fn the_schema_of_the_extra_files_of_a_tree_agrees_with_the_reader() {
    let file = json!({
        "header": {"version": "1.0"},
        "data": [{"file": "LICENSE", "size": 1, "checksums": {"md5": "0a".repeat(16)}}],
    });
    let is_read = |input: &Input| TreeExtraFiles::read(input).is_ok();

    assert_agreement(&tree_extra_files_schema(), is_read, &file);
}

#[test]
fn the_things_in_a_file_have_names_and_descriptions() {
    for (kind, name) in [
        (DocumentKind::ComposeInfo, "Variant"),
        (DocumentKind::ComposeInfo, "Release"),
        (DocumentKind::Rpms, "Rpm"),
        (DocumentKind::Images, "Image"),
        (DocumentKind::ExtraFiles, "ExtraFile"),
        (DocumentKind::Modules, "Module"),
    ] {
        for version in [OutputVersion::V1_2, OutputVersion::V2_0] {
            let schema = json_schema(kind, version);

            assert!(
                schema["$defs"][name]["description"].is_string(),
                "{name} in {version}"
            );
        }
    }
}
