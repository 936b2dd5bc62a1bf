//! The five signature modes, and the signature material of the debian folder.

use serde_json::json;

use crate::{KEYRING, Scene, tarball};

impl Scene {
    fn debian_with_key(&self) {
        self.write(
            "debian/upstream/signing-key.asc",
            self.text("keys/test-public.asc"),
        );
        self.write("debian/upstream/metadata", "");
    }
}

#[test]
fn auto_verifies_what_is_signed_and_a_bad_signature_changes_nothing() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    scene.entry(json!({"tarball": {"prefer": ["official", "git_archive"]}}));
    scene.debian_with_key();
    for bad in [scene.signature_of(b"other"), "garbage".to_owned()] {
        scene.write(&format!("{path}.asc"), bad);
        scene
            .fetch("demo --debian-dir debian")
            .ends(1, "cannot verify http");
        assert!(scene.names("out").is_empty());
    }
    scene.sign(&path);
    let verification = &scene.fetched("demo --debian-dir debian")["verification"];
    assert!(verification["result"] == "verified" && verification["covers_tarball"] == true);
    assert_eq!(
        scene.bytes("out/demo_1.0.orig.tar.gz.asc"),
        scene.bytes(&format!("{path}.asc"))
    );
    assert_eq!(
        scene.names("debian/upstream"),
        ["metadata", "signing-key.asc"]
    );

    let unchecked = scene
        .fetch("demo")
        .ends(0, "is not checked: there is no keyring")
        .report("upstreams-fetch-report");
    assert_eq!(unchecked["verification"]["result"], "unchecked");
    scene
        .fetch("demo --debian-dir debian --keyring registry.yaml")
        .ends(1, "it is not an OpenPGP public key");
    let saved = format!(
        "\u{feff}{}",
        scene.text("keys/test-public.asc").replace('\n', "\r\n")
    );
    scene.write(
        "utf16.asc",
        saved
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(
        scene.fetched("demo --keyring utf16.asc")["verification"]["signer"],
        verification["signer"]
    );
}

#[test]
fn where_verification_does_not_apply_only_the_key_is_removed() {
    for (mode, result) in [("auto", "missing"), ("none", "not_applicable")] {
        let scene = Scene::new();
        scene.release("demo", "1.0");
        scene.entry(json!({"signatures": {"mode": mode}}));
        scene.debian_with_key();
        let plan = scene
            .fetch("demo --debian-dir debian --dry-run")
            .passes()
            .report("upstreams-fetch-plan");
        assert_eq!(
            plan["signature_material"],
            json!(["upstream/signing-key.asc"])
        );
        assert!(scene.server.requests().is_empty() && !scene.path("out").exists());

        scene.write("out/demo_1.0.orig.tar.gz.asc", "of an earlier run");
        let verification = &scene.fetched("demo --debian-dir debian")["verification"];
        assert_eq!(
            (&verification["result"], &verification["removed"]),
            (&json!(result), &plan["signature_material"])
        );
        assert_eq!(scene.names("debian/upstream"), ["metadata"]);
        assert_eq!(
            scene.names("out"),
            ["demo_1.0.orig.tar.gz", "demo_1.0.provenance.json"]
        );
    }
}

#[test]
fn a_key_behind_a_linked_folder_is_not_the_packages_to_remove() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    scene.write("shared/signing-key.asc", "");
    scene.write("debian/rules", "");
    std::os::unix::fs::symlink("../shared", scene.path("debian/upstream")).unwrap();
    scene.fetched("demo --debian-dir debian");
    assert_eq!(scene.names("shared"), ["signing-key.asc"]);
}

#[test]
fn required_detached_needs_a_signature_and_a_keyring() {
    let scene = Scene::new();
    let path = scene.release("demo", "1.0");
    let entry = |prefer| {
        scene.entry(
            json!({"signatures": {"mode": "required_detached"}, "tarball": {"prefer": prefer}}),
        )
    };
    entry("git_archive");
    scene
        .fetch(&format!("demo {KEYRING}"))
        .ends(1, "an archive from git has no signature");
    entry("official");
    scene
        .fetch(&format!("demo {KEYRING}"))
        .ends(1, "no signature is published");
    scene.sign(&path);
    scene.fetch("demo").ends(1, "there is no keyring");
    assert_eq!(
        scene.fetched(&format!("demo {KEYRING}"))["verification"]["result"],
        "verified"
    );
}

#[test]
fn git_tag_needs_a_signed_tag_of_that_very_name() {
    let scene = Scene::new();
    let (repository, line) = (scene.repository("demo"), format!("demo {KEYRING}"));
    let commit = repository.commit(&[("a", "")], true);
    scene.tagged_entry(&["official", "git_archive"], "git_tag");
    repository.point("refs/tags/v1.0", &commit);
    scene
        .fetch(&line)
        .ends(1, "cannot verify the tag v1.0: it is not signed");
    repository.tag("v1.0", &commit, false);
    scene.fetch(&line).ends(1, "it is not signed");
    let signed = repository.tag("v1.0", &commit, true);
    let verification = &scene.fetched(&line)["verification"];
    assert!(verification["result"] == "verified" && verification["covers_tarball"] == true);

    scene.clear_output();
    scene.write(
        "www/tarballs/openstack/demo/demo-1.0.tar.gz",
        tarball("other"),
    );
    let download = scene
        .fetch(&line)
        .ends(0, "only git_archive makes the tarball from it")
        .report("upstreams-fetch-report");
    assert_eq!(download["verification"]["covers_tarball"], false);

    repository.point("refs/tags/v2.0", &signed);
    scene.fetch(&line).ends(1, "found a tag object for v1.0");
}

#[test]
fn git_commit_needs_a_signed_commit() {
    let scene = Scene::new();
    let (repository, line) = (scene.repository("demo"), format!("demo {KEYRING}"));
    scene.tagged_entry(&["git_archive"], "git_commit");
    repository.tag("v1.0", &repository.commit(&[("a", "")], false), true);
    scene.fetch(&line).ends(1, "it is not signed");
    repository.tag("v1.0", &repository.commit(&[("a", "")], true), false);
    assert_eq!(scene.fetched(&line)["verification"]["result"], "verified");
}
