//! Old formats, and what real files do that the format does not foresee.

use serde_json::json;

use crate::*;

fn file(version: &str, kind: Option<&str>, mut payload: Value) -> Value {
    payload["compose"] =
        json!({"id": "A-1-20150101.t.3", "type": "test", "date": "20150101", "respin": 3});
    json!({"header": {"version": version, "type": kind.map(|kind| format!("productmd.{kind}"))}, "payload": payload})
}

#[test]
fn a_0_3_composeinfo_has_a_product_and_unlisted_children() {
    let variant = |id, uid| json!({"id": id, "uid": uid, "name": id, "type": "variant", "arches": ["x86_64"]});
    let payload = json!({
        "product": {"name": "A", "short": "A", "version": 1},
        "variants": {"S": variant("S", "S"), "S-o": variant("o", "S-o")},
    });
    let info = ComposeInfo::read(&input(file("0.3", None, payload))).unwrap();
    assert_eq!(
        (
            info.format(),
            &*info.release.version,
            &*info.release.release_type
        ),
        (FormatVersion::V0_3, "1", "ga")
    );
    assert_eq!(info.variants["S"].children, ["o"]);
}

#[test]
fn a_0_3_manifest_has_its_sources_apart() {
    let manifest = json!({"S": {
        "src": {"a-0:1-1.src": {"path": "a.src.rpm", "sigkey": null}},
        "x86_64": {"a-0:1-1.src": {"a-0:1-1.x86_64": {"path": "a.rpm", "sigkey": null, "type": "package"}}},
    }});
    let rpms = Rpms::read(&input(file("0.3", None, json!({"manifest": manifest})))).unwrap();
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
    let image = |path: &str, arch| json!({"path": path, "size": 1, "checksums": {"md5": Checksum::of(Algorithm::Md5, path.as_bytes()).hex()}, "type": "dvd", "arch": arch});
    let images = json!({
        "A": {"x86_64": [image("a.iso", "x86_64")], "src": [image("src.iso", "src")]},
        "B": {"x86_64": [image("b.iso", "x86_64")]},
    });
    let compose = read(file("1.0", None, json!({"images": images}))).unwrap();
    let found: Vec<_> = compose
        .images
        .iter()
        .flat_map(|all| all.iter())
        .map(|(_, arch, i)| (arch, &*i.subvariant))
        .collect();
    assert_eq!(found, [("x86_64", "A"), ("x86_64", ""), ("x86_64", "B")]);
    assert_eq!(compose.validate(), []);
}

#[test]
fn an_image_format_newer_than_the_reader_only_warns() {
    let mut file = fixture_json(DocumentKind::Images);
    file["payload"]["images"]["Server"]["x86_64"][0]["format"] = "holo.zst".into();
    let findings = read(file).unwrap().validate();
    assert_eq!(
        findings
            .iter()
            .map(|finding| finding.severity)
            .collect::<Vec<_>>(),
        [Severity::Warning]
    );
}

#[test]
fn an_extra_file_may_have_a_name_and_a_path() {
    let files = json!({"S": {"x86_64": [{"file": "EULA", "path": "S/os/EULA", "size": 1, "checksums": {}}]}});
    let compose = read(file(
        "1.2",
        Some("extra_files"),
        json!({"extra_files": files}),
    ))
    .unwrap();
    let file = written_json(&compose, DocumentKind::ExtraFiles, OutputVersion::V1_2);
    assert_eq!(
        file["payload"]["extra_files"]["S"]["x86_64"],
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
fn a_future_format_and_the_wrong_kind_are_refused() {
    let future = read(fixture("rpms.json").replace("\"1.2\"", "\"3.0\"")).unwrap_err();
    assert_eq!(
        future.to_string(),
        "test:4: header.version: found \"3.0\", expected format 0.3, 1.0, 1.1, 1.2 or 2.0"
    );
    let wrong = Images::read(&input(fixture("rpms.json"))).unwrap_err();
    assert_eq!(
        wrong.to_string(),
        "test: found the content of rpms.json, expected that of images.json"
    );
}
