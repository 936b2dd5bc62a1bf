//! The five signature modes.

use serde_json::json;

use crate::{
    git::signature_of,
    scene::{FETCH_REPORT, KEYRING, Scene, tarball},
};

const WITH_KEYRING: &str = "demo --keyring keys/test-public.asc";

#[test]
fn auto_verifies_what_is_signed_and_keeps_the_signature() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.sign(&path);

    let record = scene.fetched(WITH_KEYRING);

    assert_eq!(record["verification"]["result"], "verified");
    assert_eq!(record["verification"]["covers_tarball"], true);
    assert_eq!(record["warnings"], json!([]));
    assert_eq!(
        scene.bytes("out/demo_1.0.orig.tar.gz.asc"),
        scene.bytes(&format!("{path}.asc"))
    );
}

#[test]
fn a_bad_signature_stops_the_fetch_and_no_other_method_is_tried() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.set_entry(json!({"tarball": {"prefer": ["official", "git_archive"]}}));

    for bad in [signature_of(b"other"), "garbage".to_owned()] {
        scene.write(&format!("{path}.asc"), bad);

        scene.fetch(WITH_KEYRING).ends(1, "cannot verify http");

        assert!(scene.names("out").is_empty());
    }
}

#[test]
fn without_a_keyring_auto_records_the_signature_as_unchecked() {
    let scene = Scene::new();
    scene.sign(&scene.release("demo", "1.0"));

    let run = scene
        .fetch("demo")
        .ends(0, "is not checked: there is no keyring");

    assert_eq!(
        run.report(FETCH_REPORT)["verification"]["result"],
        "unchecked"
    );
}

#[test]
fn a_keyring_may_be_saved_in_utf_16() {
    let scene = Scene::new();
    scene.sign(&scene.release("demo", "1.0"));
    let on_windows = format!(
        "\u{feff}{}",
        scene.text("keys/test-public.asc").replace('\n', "\r\n")
    );
    let utf16: Vec<u8> = on_windows
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    scene.write("utf16.asc", utf16);

    let verification = scene.fetched("demo --keyring utf16.asc")["verification"].take();

    assert_eq!(verification, scene.fetched(WITH_KEYRING)["verification"]);
}

#[test]
fn a_huge_signature_file_is_refused() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.write(&format!("{path}.asc"), vec![b'a'; 2 << 20]);

    scene
        .fetch(WITH_KEYRING)
        .ends(1, "demo-1.0.tar.gz.asc")
        .ends(1, "longer than the 1048576 bytes");
}

/// A release whose tarball and signatures GnuPG made; `gnupg/README.md` describes them.
fn scene_signed_by_gnupg(signature: &str) -> Scene {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.write(&path, include_bytes!("gnupg/demo-1.0.tar.gz"));
    scene.write(&format!("{path}.asc"), signature);
    scene.write("expired.asc", include_str!("gnupg/expired-key.asc"));
    scene
}

#[test]
fn a_key_that_has_expired_since_it_signed_verifies_with_a_warning_in_the_record() {
    let scene = scene_signed_by_gnupg(include_str!("gnupg/by-expired-key.asc"));

    let run = scene
        .fetch("demo --keyring expired.asc")
        .ends(0, "has expired, on 2020-12-31");

    let record = run.report(FETCH_REPORT);
    assert_eq!(record["verification"]["result"], "verified");
    assert!(
        record["warnings"][0]
            .as_str()
            .unwrap()
            .contains("has expired")
    );
}

#[test]
fn a_revocation_in_a_later_block_of_the_keyring_counts() {
    let scene = scene_signed_by_gnupg(include_str!("gnupg/by-expired-key.asc"));
    scene.write(
        "revoked.asc",
        scene.text("expired.asc") + include_str!("gnupg/revocation.asc"),
    );

    scene
        .fetch("demo --keyring revoked.asc")
        .ends(1, "is revoked");
}

#[test]
fn sha1_needs_its_flag_and_is_recorded() {
    let scene = scene_signed_by_gnupg(include_str!("gnupg/with-sha1.asc"));

    scene
        .fetch(WITH_KEYRING)
        .ends(1, "a hash that is too weak; --allow-sha1 accepts it");

    let record = scene.fetched(&format!("demo {KEYRING} --allow-sha1"));
    assert_eq!(record["verification"]["result"], "verified");
    assert!(
        record["warnings"][0]
            .as_str()
            .unwrap()
            .contains("with SHA-1")
    );
}

#[test]
fn required_detached_needs_a_signature_and_a_keyring() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    let prefer = |method: &str| {
        scene.set_entry(
            json!({"signatures": {"mode": "required_detached"}, "tarball": {"prefer": method}}),
        );
    };

    prefer("git_archive");
    scene
        .fetch(WITH_KEYRING)
        .ends(1, "an archive from git has no signature");

    prefer("official");
    scene
        .fetch(WITH_KEYRING)
        .ends(1, "no signature is published");

    scene.sign(&path);
    scene.fetch("demo").ends(1, "there is no keyring");
    assert_eq!(
        scene.fetched(WITH_KEYRING)["verification"]["result"],
        "verified"
    );
}

#[test]
fn git_tag_needs_a_signed_tag_even_of_a_signed_commit() {
    let scene = Scene::new();
    scene.set_tagged_entry(&["git_archive"], "git_tag");
    let repository = scene.repository("demo");
    let commit = repository.signed_commit(&[("a", "")]);

    repository.set_ref("refs/tags/v1.0", &commit);
    scene
        .fetch(WITH_KEYRING)
        .ends(1, "cannot verify the tag v1.0: it is not signed");

    repository.tag("v1.0", &commit);
    scene.fetch(WITH_KEYRING).ends(1, "it is not signed");

    repository.signed_tag("v1.0", &commit);
    let verification = &scene.fetched(WITH_KEYRING)["verification"];
    assert_eq!(verification["result"], "verified");
    assert_eq!(verification["covers_tarball"], true);
}

#[test]
fn a_signed_tag_does_not_cover_a_download() {
    let scene = Scene::new();
    scene.set_tagged_entry(&["official", "git_archive"], "git_tag");
    let repository = scene.repository("demo");
    repository.signed_tag("v1.0", &repository.commit(&[("a", "")]));
    scene.write(
        "www/tarballs/openstack/demo/demo-1.0.tar.gz",
        tarball("other"),
    );

    let run = scene
        .fetch(WITH_KEYRING)
        .ends(0, "only git_archive makes the tarball from it");

    assert_eq!(
        run.report(FETCH_REPORT)["verification"]["covers_tarball"],
        false
    );
}

#[test]
fn a_signed_tag_under_another_name_is_refused() {
    let scene = Scene::new();
    scene.set_tagged_entry(&["git_archive"], "git_tag");
    let repository = scene.repository("demo");
    let old_tag = repository.signed_tag("v1.0", &repository.commit(&[("a", "")]));
    repository.set_ref("refs/tags/v2.0", &old_tag);

    scene
        .fetch(WITH_KEYRING)
        .ends(1, "found a tag object for v1.0");
}

#[test]
fn git_commit_needs_a_signed_commit_even_under_a_signed_tag() {
    let scene = Scene::new();
    scene.set_tagged_entry(&["git_archive"], "git_commit");
    let repository = scene.repository("demo");

    repository.signed_tag("v1.0", &repository.commit(&[("a", "")]));
    scene.fetch(WITH_KEYRING).ends(1, "it is not signed");

    repository.tag("v1.0", &repository.signed_commit(&[("a", "")]));
    assert_eq!(
        scene.fetched(WITH_KEYRING)["verification"]["result"],
        "verified"
    );
}

#[test]
fn a_signature_is_found_by_the_rule_of_the_watch_file() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.write(
        &format!("{path}.gpg"),
        crate::git::signature_of(&scene.bytes(&path)),
    );
    scene.write(
        "debian/watch",
        "version=4\nopts=pgpsigurlmangle=s/$/.gpg/ https://example.com/ .*\n",
    );

    let record = scene.fetched(&format!("demo --debian-dir debian {KEYRING}"));

    assert_eq!(record["verification"]["result"], "verified");
}
