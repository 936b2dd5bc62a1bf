//! What the program prints comes back into the library's types, and failures have their kinds.

use std::{error::Error as _, fs};

use debian_collections::{
    ChangeReport, CheckReport, Client, ClientOptions, Collection, Contents, Error, ErrorKind,
    Event, GcReport, Import, Item, Note, Placement, PublishReport, Store,
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use test_server::Scene;

use crate::{run, scene_with};

const POOL_FILE: &str = "out/pool/main/x/x/x_1.tar";

fn scene_with_packages() -> Scene {
    let scene = scene_with(&["sid@s", "other@s", "debian@a"]);
    scene.write_deb("in", "x 1 amd64", "");
    scene.write_dsc("in", "x 1", "", &[("x_1.tar", b"x")]);
    run(&scene, "add sid@s in").passes();
    scene
}

#[track_caller]
fn read_back<T: Serialize + DeserializeOwned>(scene: &Scene, line: &str) -> T {
    let stdout = run(scene, &format!("{line} --format json")).stdout;

    let value: T = serde_json::from_str(&stdout).unwrap();

    assert_eq!(
        json!(value),
        serde_json::from_str::<Value>(&stdout).unwrap()
    );
    value
}

#[test]
fn every_report_is_read_back() {
    let scene = scene_with_packages();

    read_back::<ChangeReport>(&scene, "add debian@a sid@s");
    read_back::<Vec<Collection>>(&scene, "list");
    read_back::<Vec<Item>>(&scene, "list debian@a");
    read_back::<Contents>(&scene, "show sid@s");
    read_back::<Vec<Event>>(&scene, "history sid@s");
    read_back::<PublishReport>(&scene, "publish sid@s -o out");
    read_back::<GcReport>(&scene, "gc --older-than 1d");
    read_back::<CheckReport>(&scene, "check")
        .into_result()
        .map(drop)
        .unwrap();
}

#[test]
fn a_deserialized_item_is_not_copied_without_its_index_entry() {
    let scene = scene_with_packages();
    let items: Vec<Item> = read_back(&scene, "list sid@s");
    let store = Store::open(scene.path("db")).unwrap();
    let other = "other@debian:suite".parse().unwrap();

    let outcome = store.change(&Note::by("test"), |change| {
        change.copy(&items[0], &other, &Placement::default())
    });

    let message = outcome.unwrap_err().to_string();
    assert!(message.ends_with("looked up in the store"), "{message}");
}

#[test]
fn a_damaged_file_is_a_wrong_checksum_in_the_check() {
    let scene = scene_with_packages();
    let items: Vec<Item> = read_back(&scene, "list sid@s");
    let digits = items[0].files[0].checksum.hex();
    let stored = format!("db/files/{}/{digits}", &digits[..2]);
    fs::remove_file(scene.path(&stored)).unwrap();
    scene.write(&stored, "damaged");

    let report: CheckReport = read_back(&scene, "check");

    assert_eq!(report.problem_kinds, [ErrorKind::WrongChecksum]);
    assert_eq!(
        report.into_result().unwrap_err().kind(),
        ErrorKind::WrongChecksum
    );
}

#[test]
fn a_missing_package_is_told_from_a_malformed_one() {
    let scene = scene_with(&["sid@s"]);
    scene.write("bad.deb", "no package");
    let store = Store::open(scene.path("db")).unwrap();
    let kind = |name| store.read_packages(&[scene.path(name)]).unwrap_err().kind();

    assert_eq!(kind("absent.deb"), ErrorKind::NotFound);
    assert_eq!(kind("bad.deb"), ErrorKind::InvalidInput);
}

#[test]
fn a_failed_import_has_its_kind_and_its_source() {
    let scene = scene_with_packages();
    run(&scene, "publish sid@s -o out").passes();
    fs::remove_file(scene.path(POOL_FILE)).unwrap();
    scene.write(POOL_FILE, "y");
    let store = Store::open(scene.path("db")).unwrap();
    let client = Client::new(ClientOptions::default()).unwrap();
    let suite = "other@debian:suite".parse().unwrap();
    let note = Note::by("test");
    let damaged = Import::new(scene.path("out").to_string_lossy()).with_suite("sid");
    let unsigned = damaged
        .clone()
        .with_signed_by(scene.path("keys/test-public.asc"));
    let absent = damaged.clone().with_suite("absent");

    for (import, kind) in [
        (damaged, ErrorKind::WrongChecksum),
        (unsigned, ErrorKind::BadSignature),
        (absent, ErrorKind::NotFound),
    ] {
        let error = store
            .import_repository(&suite, &import, &note, &client)
            .unwrap_err();
        #[expect(deprecated, reason = "it must keep its variant")]
        let old_error = store.import(&suite, &import, &note, &client).unwrap_err();

        assert_eq!(error.kind(), kind, "{error}");
        assert_eq!(
            error.to_string(),
            format!("cannot import: {}", error.source().unwrap())
        );
        assert!(matches!(old_error, Error::File { .. }), "{old_error:?}");
        assert_eq!(old_error.to_string(), error.to_string());
    }
}
