//! Keys that GnuPG makes during the test.

use test_server::Run;

use crate::scene::{Scene, with};

#[test]
fn revoked_and_expired_keys_do_not_count() {
    let scene = Scene::new();
    let repository = scene.yum("y", &["x 1"]);
    let sign_then_revoke = "
        mkdir -m700 gnupg
        alias gpg='gpg --batch --pinentry-mode loopback --passphrase= --faked-system-time 20250101T000000!'
        gpg --quick-gen-key old ed25519 sign 1d
        gpg --quick-gen-key lost ed25519 sign never
        gpg -u old -u lost -a --detach-sign y/repodata/repomd.xml
        gpg --export old > expired.gpg
        gpg --export lost > valid.gpg
        cat gnupg/openpgp-revocs.d/* | sed 's/^:-/-/' | gpg --import
        gpg --export lost > revoked.gpg
        gpgconf --kill all";
    scene.shell(sign_then_revoke).passes();
    let list_with = |keyring: &str| {
        scene.set_repositories(&[with(repository.clone(), "signed_by", keyring)]);
        scene.run("packages -r r.yaml")
    };

    list_with("valid.gpg").passes();
    list_with("expired.gpg").ends(1, "has expired");
    list_with("revoked.gpg").ends(1, "is revoked");
}

#[test]
fn a_locked_key_signs_with_its_passphrase() {
    let scene = Scene::new();
    scene.write_deb("ours", "x 1 all", "");
    let make_key = "
        mkdir -m700 gnupg
        alias gpg='gpg --batch --pinentry-mode loopback --passphrase=secret'
        gpg --quick-gen-key ours ed25519 sign
        gpg --export-secret-keys > key
        gpg --export > key.pub
        gpgconf --kill all";
    scene.shell(make_key).passes();

    scene
        .run("create ours --sign-key key")
        .ends(1, "passphrase is missing or wrong");
    assert!(!scene.has("ours/Packages"));

    let mut create = scene.command("create ours --sign-key key");
    Run::of(create.env("DISTROKIT_PASSPHRASE", "secret")).passes();
    scene
        .shell("gpgv --keyring ./key.pub ours/InRelease")
        .passes();
}
