//! The variant that each failure gives. Callers match on these, so none may move.

use crate::*;

#[test]
fn a_request_that_cannot_be_met_is_unsatisfiable() {
    let workspace = Workspace::new();
    workspace.write_deb("up", "app", "Depends: gone\n");
    let mut mirror = workspace.mirror(&[workspace.flat_repository("up", &[])]);
    mirror.requirements = requesting("app");

    let error = mirror
        .clone_repositories(&CloneOptions::default())
        .unwrap_err();

    let Error::Unsatisfiable(explanation) = error else {
        panic!("{error:?}");
    };
    assert_eq!(
        explanation,
        "cannot satisfy app on amd64:\n  app 1 needs gone, which no repository has"
    );
    assert_eq!(mirror.unresolved().unwrap()[0].dependency, "gone");
    assert!(!workspace.path("out").exists());
}

#[test]
fn a_name_that_is_not_selected_is_unclear() {
    let workspace = Workspace::new();
    let mirror = workspace.mirror(&[workspace.flat_repository("up", &["app"])]);

    assert_unclear(mirror.why("other"), "the selection has no package");
}

#[test]
fn requirements_for_both_kinds_at_once_are_unclear() {
    let workspace = Workspace::new();
    let rpms = json!({"name": "rpms", "type": "rpm", "uri": fixture("released/mirror/rpms")});
    let mut mirror = workspace.mirror(&[workspace.flat_repository("up", &["app"]), rpms]);
    mirror.requirements = requesting("app");

    assert_unclear(mirror.packages(), "of both types");
}

#[test]
fn a_mirror_without_a_folder_or_in_its_own_source_is_unclear() {
    let workspace = Workspace::new();
    let mut mirror = workspace.mirror(&[workspace.flat_repository("up", &["app"])]);
    let options = CloneOptions::default();

    mirror.destination = None;
    assert_unclear(
        mirror.clone_repositories(&options),
        "no destination is given",
    );

    mirror.destination = Some(workspace.path(""));
    assert_unclear(
        mirror.clone_repositories(&options),
        "would overwrite the source",
    );
}

#[test]
fn a_url_in_place_of_a_folder_is_unclear() {
    let workspace = Workspace::new();
    let mut entry = workspace.flat_repository("up", &["app"]);
    let options = CloneOptions::default();

    let mut mirror = workspace.mirror(&[entry.clone()]);
    mirror.destination = Some("s3://bucket/apt".into());
    assert_unclear(
        mirror.clone_repositories(&options),
        "expected a local folder",
    );

    entry["path"] = json!("s3://bucket/apt");
    let mirror = workspace.mirror(&[entry]);
    assert_unclear(
        mirror.clone_repositories(&options),
        "expected a local folder",
    );
    assert!(!workspace.path("out").exists());

    let created = repo_mirror::create(
        Path::new("s3://bucket"),
        None,
        Stamp::default(),
        &workspace.client,
    );
    assert_unclear(created, "expected a local folder");
}

#[test]
fn a_repository_without_its_root_file_is_invalid() {
    let workspace = Workspace::new();
    let empty = workspace.path("");
    let deb = json!({"name": "a", "type": "deb", "uri": empty, "suite": "s", "section": "main"});
    let rpm = json!({"name": "a", "type": "rpm", "uri": empty});

    assert_invalid(
        workspace.mirror(&[deb]).packages(),
        "neither InRelease nor Release",
    );
    assert_invalid(
        workspace.mirror(&[rpm]).packages(),
        "found no repodata/repomd.xml",
    );
}

#[test]
fn a_missing_signature_a_bad_one_and_a_missing_keyring_are_invalid() {
    let workspace = Workspace::new();
    let mut entry = workspace.flat_repository("up", &["app"]);
    entry["signed_by"] = json!(fixture("keys/test-public.asc"));
    let mirror = workspace.mirror(&[entry.clone()]);
    assert_invalid(mirror.packages(), "signed_by asks for a signature");

    workspace.create("up", signing()).unwrap();
    let forged = workspace
        .text("up/InRelease")
        .replace("Label: up", "Label: us");
    workspace.write("up/InRelease", forged);
    assert_invalid(mirror.packages(), "did not sign this content");
    assert_invalid(
        mirror.release(&mirror.repositories()[0]),
        "did not sign this content",
    );

    entry["signed_by"] = json!(workspace.path("absent.asc"));
    assert_invalid(workspace.mirror(&[entry]).packages(), "absent.asc");
}

#[test]
fn a_package_with_other_bytes_than_its_index_says_is_a_transfer_error() {
    let workspace = Workspace::new();
    let mirror = workspace.mirror(&[workspace.flat_repository("up", &["app"])]);
    workspace.write("up/app.deb", "other bytes");

    let error = mirror
        .clone_repositories(&CloneOptions::default())
        .unwrap_err();

    assert!(
        matches!(&error, Error::Transfer(cause) if cause.is_mismatch()),
        "{error:?}"
    );
    assert!(!workspace.path("out/up/Release").exists());
}

#[test]
fn an_absent_index_is_a_transfer_error_and_an_absent_file_is_none() {
    let workspace = Workspace::new();
    let mirror =
        workspace.mirror(&[json!({"name": "a", "type": "deb", "uri": workspace.path("")})]);

    let error = mirror.packages().unwrap_err();
    let file = Mirror::file_of(&mirror.repositories()[0], "Release", &workspace.client);

    assert!(
        matches!(&error, Error::Transfer(cause) if cause.means_absent()),
        "{error:?}"
    );
    assert_eq!(file.unwrap(), None);
}
