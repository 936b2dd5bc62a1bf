//! The keys in openstack/releases, which verify its projects if no keyring is given.

use serde_json::json;

use crate::scene::{KEYRING, Scene, tarball};

/// Lets the series `zed` name the key `fingerprint`, and puts the test key in its file.
fn name_key(scene: &Scene, fingerprint: &str) {
    let key = json!({"key": fingerprint, "start": "2022-04-01", "end": "present"});
    let series = json!([{"name": "epoxy"}, {"name": "zed", "signing-key": key}]);
    scene.write("releases/data/series_status.yaml", series.to_string());

    let listing = "pub   ed25519 2022-04-01 [SC]\nuid   Test\n\n";
    let file = format!("releases/doc/source/static/0x{fingerprint}.txt");
    scene.write(
        &file,
        listing.to_owned() + &scene.text("keys/test-public.asc"),
    );
}

/// Releases `demo` with a signature by the key of `zed`, and returns the tarball's path.
fn release_signed(scene: &Scene) -> String {
    let path = scene.release("demo", "1.0");
    scene.sign(&path);
    let record = scene.fetched(&format!("demo {KEYRING}"));
    scene.clear_output();

    name_key(
        scene,
        &record["verification"]["signer"]
            .as_str()
            .unwrap()
            .to_lowercase(),
    );
    path
}

#[test]
fn a_tarball_is_verified_by_the_key_of_any_cycle_and_the_record_names_it() {
    let scene = Scene::new();
    let path = release_signed(&scene);

    let record = scene.fetched("demo");

    assert_eq!(record["verification"]["result"], "verified");
    assert_eq!(record["key_source"]["series"], "zed");
    assert_eq!(record["key_source"]["start"], "2022-04-01");

    scene.clear_output();
    scene.write(&path, tarball("other"));
    scene.fetch("demo").ends(1, "no valid signature");
}

#[test]
fn a_tag_is_verified_too() {
    let scene = Scene::new();
    release_signed(&scene);
    let repository = scene.repository("demo");
    repository.signed_tag(
        "1.0",
        &repository.commit(&[("requirements.txt", "from-git")]),
    );
    scene.set_entry(
        json!({"signatures": {"mode": "git_tag"}, "tarball": {"prefer": "git_archive"}}),
    );

    assert_eq!(scene.fetched("demo")["key_source"]["series"], "zed");
}

#[test]
fn a_key_that_no_series_names_does_not_count() {
    let scene = Scene::new();
    release_signed(&scene);
    name_key(&scene, &"ab".repeat(20));

    scene
        .fetch("demo")
        .ends(1, "no series of openstack/releases names the key");
}
