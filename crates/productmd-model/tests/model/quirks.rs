//! Old formats, and what real files do beyond the specification.

use productmd_model::{
    Algorithm, Checksum, ComposeInfo, Document, DocumentKind, FormatVersion, Images, OutputVersion,
    RpmCategory, Rpms, Severity,
};
use serde_json::{Value, json};

use crate::fixture::{fixture, fixture_json, input, read, written_json};

/// Returns a whole file around `payload`. Like those before 1.1, it has no `header.type`.
fn file(version: &str, mut payload: Value) -> Value {
    payload["compose"] = json!({
        "id": "A-1-20150101.t.3",
        "type": "test",
        "date": "20150101",
        "respin": 3,
    });
    json!({"header": {"version": version}, "payload": payload})
}

fn variant(id: &str, uid: &str) -> Value {
    json!({"id": id, "uid": uid, "name": id, "type": "variant", "arches": ["x86_64"]})
}

fn image(path: &str, arch: &str) -> Value {
    let md5 = Checksum::of(Algorithm::Md5, path.as_bytes()).hex();
    json!({"path": path, "size": 1, "checksums": {"md5": md5}, "type": "dvd", "arch": arch})
}

#[test]
fn a_0_3_composeinfo_has_a_product_and_unlisted_children() {
    let payload = json!({
        "product": {"name": "A", "short": "A", "version": 1},
        "variants": {"S": variant("S", "S"), "S-o": variant("o", "S-o")},
    });

    let info = ComposeInfo::read(&input(file("0.3", payload))).unwrap();

    assert_eq!(info.format(), FormatVersion::V0_3);
    assert_eq!(info.release.version, "1");
    assert_eq!(info.release.release_type, "ga");
    assert_eq!(info.variants["S"].children, ["o"]);
}

#[test]
fn the_children_of_a_variant_may_be_an_object() {
    let mut file = fixture_json(DocumentKind::ComposeInfo);
    let variants = &mut file["payload"]["variants"];
    variants["Server"]["variants"] = json!({"HA": {}});
    variants["Server-HA"]["variants"] = json!({});

    let compose = read(&file).unwrap();

    assert_eq!(compose.validate(), []);
    let written = written_json(&compose, DocumentKind::ComposeInfo, OutputVersion::V1_2);
    let variants = &written["payload"]["variants"];
    assert_eq!(variants["Server"]["variants"], json!(["HA"]));
    assert_eq!(variants["Server-HA"]["variants"], json!({}));
}

#[test]
fn a_0_3_manifest_has_its_sources_apart() {
    let source = json!({"path": "a.src.rpm", "sigkey": null});
    let binary = json!({"path": "a.rpm", "sigkey": null, "type": "package"});
    let manifest = json!({"S": {
        "src": {"a-0:1-1.src": source},
        "x86_64": {"a-0:1-1.src": {"a-0:1-1.x86_64": binary}},
    }});

    let rpms = Rpms::read(&input(file("0.3", json!({"manifest": manifest})))).unwrap();

    let found: Vec<_> = rpms
        .iter()
        .map(|(_, arch, rpm)| (arch, rpm.category))
        .collect();
    assert_eq!(
        found,
        [
            ("x86_64", RpmCategory::Binary),
            ("x86_64", RpmCategory::Source)
        ]
    );
}

#[test]
fn images_of_1_0_get_what_later_formats_need() {
    let images = json!({
        "A": {"x86_64": [image("a.iso", "x86_64")], "src": [image("src.iso", "src")]},
        "B": {"x86_64": [image("b.iso", "x86_64")]},
    });

    let compose = read(file("1.0", json!({"images": images}))).unwrap();

    let mut subvariants = Vec::new();
    for (_, arch, image) in compose.images.as_ref().unwrap().iter() {
        subvariants.push((arch, image.subvariant.as_str()));
    }
    assert_eq!(
        subvariants,
        [("x86_64", "A"), ("x86_64", ""), ("x86_64", "B")]
    );
    assert_eq!(compose.validate(), []);
}

#[test]
fn an_image_format_newer_than_the_reader_only_warns() {
    let mut file = fixture_json(DocumentKind::Images);
    file["payload"]["images"]["Server"]["x86_64"][0]["format"] = "holo.zst".into();

    let findings = read(file).unwrap().validate();

    assert_eq!(findings.len(), 1);
    assert_eq!(findings[0].severity, Severity::Warning);
}

#[test]
fn an_extra_file_may_have_a_name_and_a_path() {
    let entry = json!({"file": "EULA", "path": "S/os/EULA", "size": 1, "checksums": {}});
    let mut file = file("1.2", json!({"extra_files": {"S": {"x86_64": [entry]}}}));
    file["header"]["type"] = "productmd.extra_files".into();

    let compose = read(file).unwrap();

    let written = written_json(&compose, DocumentKind::ExtraFiles, OutputVersion::V1_2);
    assert_eq!(
        written["payload"]["extra_files"]["S"]["x86_64"],
        json!([{"file": "S/os/EULA", "size": 1, "checksums": {}}])
    );
}

#[test]
fn the_header_may_come_last() {
    let file = fixture_json(DocumentKind::Rpms);

    let reversed = format!(
        r#"{{"payload": {}, "header": {}}}"#,
        file["payload"], file["header"]
    );

    assert_eq!(read(reversed).unwrap(), read(file).unwrap());
}

#[test]
fn every_problem_is_reported_with_its_line() {
    let text = fixture("rpms.json")
        .replacen("\"binary\"", "\"bin\"", 1)
        .replace("\"Server/source", "\"../source");

    insta::assert_snapshot!(read(text).unwrap_err());
}

#[test]
fn a_future_format_is_refused() {
    let text = fixture("rpms.json").replace("\"1.2\"", "\"3.0\"");

    assert_eq!(
        read(text).unwrap_err().to_string(),
        "test:4: header.version: found \"3.0\", expected format 0.3, 1.0, 1.1, 1.2 or 2.0"
    );
}

#[test]
fn a_file_of_another_kind_is_refused() {
    let problems = Images::read(&input(fixture("rpms.json"))).unwrap_err();

    assert_eq!(
        problems.to_string(),
        "test: found the content of rpms.json, expected that of images.json"
    );
}
