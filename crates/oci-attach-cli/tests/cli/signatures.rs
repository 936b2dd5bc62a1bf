//! `--sign-key` and `--keyring`.

use productmd_localize::Keyring;

use crate::*;

const SIGN: &str = "--sign-key keys/test-secret.asc";
const TRUST: &str = "--keyring keys/test-public.asc";

fn signed_scene(registry: &Registry) -> Scene {
    let scene = Scene::at(registry.start().address());
    let signed = scene
        .run(&format!("push REF --compose core {SIGN}"))
        .passes();
    assert_eq!(signed.stdout.trim(), scene.digest);
    scene
}

fn trusted_images(scene: &Scene) -> Result<Vec<String>, String> {
    let keyring = Keyring::open(&scene.folder.path().join("keys/test-public.asc")).unwrap();
    scene.images_with(OpenOptions::default().with_keyring(keyring))
}

fn manifest(registry: &Registry, digest: &str) -> Value {
    serde_json::from_slice(&registry.manifests()[digest.trim()]).unwrap()
}

#[test]
fn a_core_must_be_signed_itself() {
    let scene = Scene::new();
    scene
        .run(&format!("status complete REF --pipeline-id a {SIGN}"))
        .passes();

    scene
        .run(&format!("wait REF {TRUST}"))
        .ends(1, "it has no signature");

    assert!(
        trusted_images(&scene)
            .unwrap_err()
            .contains("is not signed")
    );
}

#[test]
fn another_key_does_not_count() {
    let scene = signed_scene(&Registry::new());
    let other = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../openpgp-signing/tests/keys/one-year.asc"
    );

    scene
        .run(&format!("show REF --keyring {other}"))
        .ends(1, "is not in the keyring");
}

#[test]
fn signing_again_adds_no_signature() {
    let registry = Registry::without_referrers();
    let scene = signed_scene(&registry);
    let before = registry.manifests();

    scene
        .run(&format!("push REF --compose core {SIGN}"))
        .passes();

    assert_eq!(registry.manifests(), before);
}

#[test]
fn readers_merge_only_what_is_signed() {
    let scene = signed_scene(&Registry::without_referrers());
    scene.write("signed.json", &images("signed.qcow2", "Cloud"));
    scene.write("unsigned.json", &images("unsigned.qcow2", "Other"));
    scene.run("attach REF signed.json").passes();
    scene
        .run(&format!("attach REF signed.json {SIGN}"))
        .passes();
    scene.run("attach REF unsigned.json").passes();

    let trusted = trusted_images(&scene).unwrap();

    assert_eq!(trusted.len(), CORE_IMAGES + 1);
    assert!(trusted.contains(&"signed.qcow2".to_owned()));
    assert_eq!(scene.images().unwrap().len(), CORE_IMAGES + 2);
}

#[test]
fn an_unsigned_status_neither_hides_a_failure_nor_gets_its_fields_signed() {
    let scene = signed_scene(&Registry::new());
    scene
        .run(&format!("status fail REF --pipeline-id a {SIGN}"))
        .passes();
    scene
        .run("status complete REF --pipeline-id a --field forged=yes")
        .passes();

    scene.run("wait REF").passes();
    let run = scene.run(&format!("wait REF {TRUST}")).ends(1, "failed: a");
    assert!(run.stderr.contains("it is not signed"), "{run:?}");

    scene
        .run(&format!("status complete REF --pipeline-id a {SIGN}"))
        .passes();
    let newest = &scene.show()["pipelines"][0];
    assert_eq!(newest["revision"], 3);
    assert_eq!(newest["forged"], Value::Null);
}

#[test]
fn a_signature_does_not_cover_other_files_or_another_compose() {
    let registry = Registry::new();
    let mut scene = signed_scene(&registry);
    scene.write("signed.json", &images("signed.qcow2", "Cloud"));
    scene.write("forged.json", &images("forged.qcow2", "Other"));
    let signed = scene
        .run(&format!("attach REF signed.json {SIGN}"))
        .passes();
    let signed = manifest(&registry, &signed.stdout);

    let mut other_files = manifest(
        &registry,
        &scene.run("attach REF forged.json").passes().stdout,
    );
    other_files["annotations"] = signed["annotations"].clone();
    registry.add_manifest(&other_files);
    assert_eq!(trusted_images(&scene).unwrap().len(), CORE_IMAGES + 1);

    // The same files with another annotation are another core, with the same compose id.
    scene.reference += "-other";
    let push = scene
        .run(&format!("push REF --compose core --annotation a=b {SIGN}"))
        .passes();
    let mut replayed = signed;
    replayed["subject"]["digest"] = push.stdout.trim().into();
    registry.add_manifest(&replayed);
    assert_eq!(scene.images().unwrap().len(), CORE_IMAGES + 1);
    assert_eq!(trusted_images(&scene).unwrap().len(), CORE_IMAGES);
}

#[test]
fn signatures_hold_in_a_copy_which_can_leave_out_the_unsigned() {
    let mut scene = signed_scene(&Registry::new());
    scene
        .run(&format!("status complete REF --pipeline-id a {SIGN}"))
        .passes();
    scene.run("status fail REF --pipeline-id b").passes();
    let copy = format!("{}/copy:1", Registry::without_referrers().start().address());

    scene.run(&format!("copy REF {copy} {TRUST}")).passes();

    scene.reference = copy;
    assert_eq!(scene.run(&format!("wait REF {TRUST}")).passes().stderr, "");
    assert_eq!(scene.show()["pipelines"].as_array().unwrap().len(), 1);
}
