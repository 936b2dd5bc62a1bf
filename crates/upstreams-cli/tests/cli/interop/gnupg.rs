//! Tags, commits and tarballs that gpg signs during the test.

use test_server::Run;

use super::peers::{script, set_served_entry, smart_http, write_packaging};
use crate::scene::{KEYRING, Scene};

/// Makes a primary key that only certifies, with a subkey that signs, and exports it to `key.asc`.
const MAKE_KEY: &str = "
    gpg --quick-gen-key 'Test <test@example.com>' ed25519 cert never
    gpg --quick-add-key $(fingerprint test@example.com) rsa2048 sign never
    gpg --armor --export test@example.com > key.asc";

const SIGN_IN_GIT: &str = "
    git init -q git/demo
    cd git/demo
    touch a
    git add a
    git commit -S -qm One
    git tag -sm Release v1.0";

#[test]
fn tags_and_commits_that_gpg_signed_are_verified() {
    let scene = Scene::answering(smart_http);
    script(&scene, MAKE_KEY);
    script(&scene, SIGN_IN_GIT);
    let signer = script(&scene, "fingerprint test@example.com");

    for mode in ["git_tag", "git_commit"] {
        set_served_entry(&scene, "smart", mode);

        assert_eq!(
            scene.fetched("demo --keyring key.asc")["verification"]["signer"],
            signer
        );
        scene
            .fetch(&format!("demo {KEYRING}"))
            .ends(1, "is not in the keyring");
    }
}

#[test]
fn tags_and_commits_verify_with_a_warning_after_their_key_has_expired() {
    let sign_in_2020 = "
        echo 'faked-system-time 20200101T000000!' > gnupg/gpg.conf
        gpg --quick-gen-key 'Test <test@example.com>' ed25519 sign 1y
        gpg --armor --export > key.asc";
    let scene = Scene::answering(smart_http);
    script(&scene, sign_in_2020);
    script(&scene, SIGN_IN_GIT);

    for mode in ["git_tag", "git_commit"] {
        set_served_entry(&scene, "smart", mode);

        // The time of the record does not bring the key back.
        let mut fetch = scene.command_with_services("fetch demo -o out --keyring key.asc");
        Run::of(fetch.env("SOURCE_DATE_EPOCH", "1600000000")).ends(0, "has expired, on 2020-12-31");
    }
}

#[test]
fn a_binary_signature_becomes_one_that_dpkg_source_takes_and_holds_until_its_key_is_revoked() {
    let scene = Scene::new();
    let tarball = scene.release("demo", "1.0");
    write_packaging(&scene);
    script(&scene, MAKE_KEY);
    script(
        &scene,
        &format!("gpg --output {tarball}.asc --detach-sign {tarball}"),
    );
    scene.write("debian/upstream/signing-key.asc", scene.text("key.asc"));

    assert_eq!(
        scene.fetched("demo --debian-dir debian")["verification"]["result"],
        "verified"
    );

    let build_source_package = "
        cd out
        grep -q 'BEGIN PGP SIGNATURE' *.asc
        gpg --verify *.asc *.orig.tar.gz
        tar -xf *.gz
        cp -r ../debian top
        dpkg-source --require-valid-signature -b top";
    script(&scene, build_source_package);
    assert!(
        scene
            .text("out/demo_1.0-1.dsc")
            .contains("demo_1.0.orig.tar.gz.asc")
    );

    let revoke = "
        sed 's/^:-/-/' gnupg/openpgp-revocs.d/*.rev | gpg --import
        gpg --export > revoked.gpg";
    script(&scene, revoke);
    scene
        .fetch("demo --keyring revoked.gpg")
        .ends(1, "is revoked");
}
