//! The models through serde, as JSON and as YAML.

use std::fmt::Debug;

use productmd_model::{
    Attachment, ComposeInfo, Diff, DiscInfo, Document, DocumentKind, ExtraFile, Image, Images,
    Location, Module, OciReference, OutputVersion, PipelineManifest, PipelineOverview,
    PipelineStatus, Release, Rpm, Rpms, Timestamp, TreeExtraFiles, TreeInfo, TreeRelease, UrlMap,
    Variant,
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    fixture::{
        assert_serde_round_trip, bundle, demo, fixture, fixture_json, input, read, varied_compose,
        with_urls, written, written_json,
    },
    mutations::mutations,
};

#[track_caller]
fn assert_comes_back_equal<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    let back: T = serde_json::from_value(json!(value)).unwrap();
    assert_eq!(&back, value);
}

fn yaml_error<T: DeserializeOwned + Debug>(yaml: &str) -> String {
    serde_saphyr::from_str::<T>(yaml).unwrap_err().to_string()
}

#[test]
fn a_compose_serializes_as_its_files_in_format_2() {
    let compose = varied_compose();

    let serialized = json!(compose);

    for &kind in DocumentKind::ALL {
        let key = kind.file_name().trim_end_matches(".json");
        assert_eq!(
            serialized[key],
            written_json(&compose, kind, OutputVersion::V2_0)
        );
    }
    assert_serde_round_trip(&compose);
}

#[test]
fn a_file_deserializes_from_either_format_as_it_is_read() {
    let compose = with_urls(demo());

    for version in [OutputVersion::V1_2, OutputVersion::V2_0] {
        let text = written(&compose, DocumentKind::Rpms, version);

        let rpms: Rpms = serde_json::from_str(&text).unwrap();

        assert_eq!(rpms, Rpms::read(&input(&text)).unwrap());
    }
}

#[test]
fn deserializing_refuses_the_files_that_the_reader_refuses() {
    let files = mutations(&fixture_json(DocumentKind::Images));
    assert!(files.len() > 500);

    for mutation in files {
        let deserialized = serde_json::from_value::<Images>(mutation.file.clone());

        let read = Images::read(&input(&mutation.file));
        assert_eq!(deserialized.ok(), read.ok(), "{}", mutation.label);
    }
}

#[test]
fn every_entry_comes_back_equal_on_its_own() {
    let compose = varied_compose();
    let info = compose.info.unwrap();
    let (_, _, rpm) = compose.rpms.as_ref().unwrap().iter().next().unwrap();
    let (_, _, image) = compose.images.as_ref().unwrap().iter().next().unwrap();
    let (_, _, module) = compose.modules.as_ref().unwrap().iter().next().unwrap();
    let file = ExtraFile::new(bundle("images", &["vmlinuz"]));
    let reference: OciReference = file.location.url().parse().unwrap();

    let entries = (
        (info.compose, info.release, info.variants),
        (rpm.clone(), image.clone(), module.clone()),
        (file.location.contents()[0].clone(), file, reference),
    );

    assert_comes_back_equal(&entries);
    assert_serde_round_trip(&entries);
}

#[test]
fn an_entry_of_format_1_deserializes_on_its_own() {
    let compose = demo();
    let payload = |kind| fixture_json(kind)["payload"].take();
    let first_of = |object: &Value| object.as_object().unwrap().values().next().unwrap().clone();

    let image = payload(DocumentKind::Images)["images"]["Server"]["x86_64"][0].take();
    let variant = payload(DocumentKind::ComposeInfo)["variants"]["Server"].take();
    let module = first_of(&first_of(
        &payload(DocumentKind::Modules)["modules"]["Server"],
    ));
    let rpm = json!({
        "nevra": "a-0:1-1.src",
        "source_nevra": "a-0:1-1.src",
        "category": "source",
        "path": "a.rpm",
    });

    let image: Image = serde_json::from_value(image).unwrap();
    let variant: Variant = serde_json::from_value(variant).unwrap();
    let module: Module = serde_json::from_value(module).unwrap();
    let rpm: Rpm = serde_json::from_value(rpm).unwrap();

    assert_eq!(
        image,
        compose.images.unwrap().entries["Server"]["x86_64"][0]
    );
    assert_eq!(variant, compose.info.unwrap().variants["Server"]);
    assert_eq!(
        module.uid,
        compose.modules.unwrap().iter().next().unwrap().2.uid
    );
    assert_eq!(rpm.location.local_path().as_str(), "a.rpm");
}

#[test]
fn the_small_files_and_the_reports_come_back_equal() {
    let now = Timestamp::UNIX_EPOCH;
    let mut status = PipelineStatus::start("a", "compose", now);
    status.max_duration_hours = Some(1.5);
    status.unknown.insert("job", json!("7"));
    let manifest = PipelineManifest::new("compose", vec!["b".to_owned()], now);
    let overview = PipelineOverview::new(&[status.clone()], std::slice::from_ref(&manifest), now);

    let urls = json!({"rpm": "https://h/{variant}/{arch}/{metadata_type}/{path}?a={{1}}"});
    let urls = UrlMap::read(&input(urls)).unwrap();
    let tree = TreeInfo::read(&input(fixture("treeinfo") + "\n[other]\nkey = 1.10\n")).unwrap();
    let in_tree = json!({"header": {"version": "1.0"}, "data": [{"file": "LICENSE", "size": 1}]});
    let in_tree = TreeExtraFiles::read(&input(in_tree)).unwrap();

    let findings = varied_compose().validate();
    assert!(!findings.is_empty());
    let diff = Diff::between(&demo(), &varied_compose());

    let values = (
        (Attachment::Manifest(manifest), status, overview),
        (
            urls,
            tree,
            in_tree,
            DiscInfo::new(1.5, "Demo 1.0", "x86_64"),
        ),
        (findings, diff),
    );

    assert_comes_back_equal(&values);
    assert_serde_round_trip(&values);
}

#[test]
fn an_error_names_every_field_that_is_wrong() {
    let location = json!({"url": "ftp://h/a", "local_path": "a", "size": -1});

    let error = serde_json::from_value::<Location>(location).unwrap_err();

    assert_eq!(
        error.to_string(),
        "size: found -1, expected a whole number, 0 or more\n\
         url: found the scheme \"ftp\", expected https, http, oci or a relative path"
    );
}

#[test]
fn a_file_of_another_kind_is_refused() {
    let error = serde_json::from_str::<Images>(&fixture("rpms.json")).unwrap_err();

    assert!(
        error.to_string().contains("found the content of rpms.json"),
        "{error}"
    );
}

#[test]
fn an_unquoted_version_in_yaml_never_loses_a_digit() {
    let release = "{name: Demo, short: D, version: 1.10}";
    let info = fixture("composeinfo.json").replace("\"1.2\"", "1.10");
    assert!(read(&info).is_ok());

    let in_tree: TreeRelease = serde_saphyr::from_str(release).unwrap();

    assert_eq!(in_tree.version, "1.10");
    assert!(yaml_error::<Release>(release).contains("put it in quotes"));
    assert!(yaml_error::<ComposeInfo>(&info).contains("put it in quotes"));
}

#[test]
fn an_unquoted_context_in_yaml_never_loses_its_zeros() {
    let module = "{name: a, stream: b, context: 00000000, location: {url: m.yaml}}";

    match serde_saphyr::from_str::<Module>(module) {
        Ok(module) => assert_eq!(module.context, "00000000"),
        Err(error) => assert!(error.to_string().contains("put it in quotes"), "{error}"),
    }
}

#[test]
fn the_plain_files_are_checked_too() {
    let disc = "{timestamp: 1, description: Demo, arch: ''}";
    let tree = "{release: {name: D, short: D, version: '1'}, arch: a, checksums: {a: 'md5:0a'}}";

    assert!(yaml_error::<DiscInfo>(disc).contains("found no text"));
    assert!(yaml_error::<TreeInfo>(tree).contains("32"));
}
