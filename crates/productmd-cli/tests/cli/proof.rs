//! Signing a compose, and demanding signatures of one.

use std::fs;

use openpgp_signing::SigningKey;
use serde_json::{Value, json};

use crate::{
    pungi::{CHECKSUM, NOTES, SHIM, TORRENT},
    sandbox::{DVD, HELLO, REPOMD, Sandbox, copy, repository, sha256, source},
};

const LIST: &str = "COMPOSE-CHECKSUM";

const NOW: i64 = 1_767_225_600;

const LOCALIZE: &str = "productmd localize source --output out --keyring public.asc";

fn key() -> SigningKey {
    SigningKey::open(&repository("fixtures/keys/test-secret.asc"), None).unwrap()
}

fn with_keys() -> Sandbox {
    let sandbox = Sandbox::in_pungis_shape();
    for (name, fixture) in [
        ("secret.asc", "fixtures/keys/test-secret.asc"),
        ("public.asc", "fixtures/keys/test-public.asc"),
        (
            "stranger.asc",
            "crates/openpgp-signing/tests/keys/one-year.asc",
        ),
    ] {
        sandbox.write(name, fs::read(repository(fixture)).unwrap());
    }
    sandbox
}

fn signed() -> Sandbox {
    let sandbox = with_keys();
    let run = sandbox.passes("productmd sign source --sign-key secret.asc --format json");
    assert!(run.report("productmd-sign-report")["listed"].as_u64() > Some(10));
    sandbox
}

fn sign_repomd(sandbox: &Sandbox, path: &str) {
    let signature = key()
        .sign_detached(&sandbox.bytes(source(path)), NOW)
        .unwrap();
    sandbox.write(source(&format!("{path}.asc")), signature);
}

fn clearsign(sandbox: &Sandbox, path: &str) {
    sandbox.write(
        source(path),
        key()
            .sign_cleartext(&sandbox.text(source(path)), NOW)
            .unwrap(),
    );
}

/// Returns the paths that a run names as failed.
fn failed_paths(sandbox: &Sandbox, line: &str) -> Vec<String> {
    let run = sandbox.run(format!("{line} --format json"));
    assert_eq!(run.code, Some(1), "{}", run.stderr);

    let report: Value = serde_json::from_str(&run.stdout).unwrap();
    let errors = report["errors"].as_array().unwrap();
    errors
        .iter()
        .map(|error| error["path"].as_str().unwrap().to_owned())
        .collect()
}

/// Gives a package a signature header that holds only a signature of its main header.
fn sign_package(package: &[u8]) -> Vec<u8> {
    let end_of_header = |start: usize| {
        let number =
            |offset| u32::from_be_bytes(package[start + offset..][..4].try_into().unwrap());
        start + 16 + 16 * number(8) as usize + number(12) as usize
    };
    let start = end_of_header(96).next_multiple_of(8);
    let signature = key()
        .sign_detached(&package[start..end_of_header(start)], NOW)
        .unwrap();

    let length = signature.len() as u32;
    let rsa_header_tag = 268;
    let binary_type = 7;
    let mut signed = package[..104].to_vec();
    for number in [1, length, rsa_header_tag, binary_type, 0, length] {
        signed.extend(number.to_be_bytes());
    }
    signed.extend(signature.bytes());
    signed.resize(signed.len().next_multiple_of(8), 0);
    signed.extend(&package[start..]);
    signed
}

#[test]
fn a_signed_compose_is_copied_whole_and_the_copy_is_signed_too() {
    let sandbox = signed();
    // No listing is needed, since the list names every file that the metadata does not.
    let server = sandbox.serve();

    let line = format!(
        "productmd localize {} -o out --keyring public.asc --format json",
        server.url("source")
    );
    let report = sandbox.passes(line).report("productmd-localize-report");

    assert_eq!(sandbox.files("out"), sandbox.files("source"));
    assert_eq!(report["signatures"], json!({"unsigned": []}));
    assert_eq!(report["unverified"], 0);
    sandbox.passes("productmd verify out --keyring public.asc");
}

#[test]
fn metadata_that_we_would_write_otherwise_keeps_its_signed_bytes() {
    let sandbox = with_keys();
    sandbox.edit(source("metadata/images.json"), |_| {});
    sandbox.passes("productmd sign source --sign-key secret.asc");

    sandbox.passes("productmd localize source --output out");

    sandbox.passes("productmd verify out --keyring public.asc");
}

#[test]
fn a_change_to_any_file_is_refused() {
    let sandbox = signed();

    let files = sandbox.files("source");

    for (path, bytes) in &files {
        // A copy takes such a file from its twin, and is right without the changed one.
        if files.values().filter(|other| *other == bytes).count() > 1 {
            continue;
        }
        let path = format!("source/{path}");
        let changed = match path.ends_with(LIST) {
            true => String::from_utf8_lossy(bytes)
                .replace("(Server", "(Client")
                .into_bytes(),
            false => [&bytes[..], b"\n"].concat(),
        };
        sandbox.write(&path, changed);

        for line in [LOCALIZE, "productmd verify source --keyring public.asc"] {
            assert_eq!(
                sandbox.run(line).code,
                Some(1),
                "{line}, with {path} changed"
            );
        }
        assert!(!sandbox.exists(copy("metadata")));
        sandbox.write(&path, bytes);
    }
}

#[test]
fn a_file_that_was_added_or_removed_is_named() {
    let sandbox = signed();
    sandbox.write(source("Server/x86_64/os/images/updates.img"), "new");
    assert_eq!(
        failed_paths(&sandbox, LOCALIZE),
        ["Server/x86_64/os/images/updates.img"]
    );

    for path in [SHIM, "metadata/modules.json"] {
        let sandbox = signed();
        sandbox.remove(source(path));
        assert_eq!(failed_paths(&sandbox, LOCALIZE), [path]);
    }
}

#[test]
fn another_key_is_refused_by_every_command() {
    let sandbox = signed();

    for command in [
        "localize source -o out",
        "verify source",
        "verify source --quick",
        "images source",
        "info source",
        "diff source source",
        "upgrade source -o v2",
    ] {
        sandbox.fails(
            format!("productmd {command} --keyring stranger.asc"),
            "is not in the keyring",
        );
    }
}

#[test]
fn a_damaged_compose_is_not_signed() {
    let sandbox = with_keys();
    sandbox.damage(source(HELLO));

    sandbox.fails("productmd sign source --sign-key secret.asc", HELLO);

    assert!(!sandbox.exists(source(LIST)));
}

#[test]
fn a_filtered_copy_is_checked_and_carries_no_stale_signature() {
    let sandbox = with_keys();
    sign_repomd(&sandbox, REPOMD);
    sandbox.passes("productmd sign source --sign-key secret.asc");

    sandbox.passes(format!("{LOCALIZE} --exclude demo-hello-*"));

    assert!(!sandbox.exists(copy(LIST)));
    assert!(!sandbox.exists(copy(&format!("{REPOMD}.asc"))));
    sandbox.passes("productmd verify out");
}

#[test]
fn the_signed_list_of_a_copy_stays_only_while_it_fits() {
    let sandbox = with_keys();
    sandbox.passes("productmd localize source --output out");
    sandbox.passes("productmd sign out --sign-key secret.asc");

    sandbox.passes("productmd localize source --output out");
    sandbox.passes("productmd verify out --keyring public.asc");

    sandbox.write(source(NOTES), "other notes");
    sandbox.passes("productmd localize source --output out");
    assert!(!sandbox.exists(copy(LIST)));
}

#[test]
fn upgrading_leaves_no_stale_signature() {
    let sandbox = signed();

    sandbox.passes("productmd upgrade source --output v2 --include-unlisted");
    assert!(!sandbox.text("v2/extra_files.json").contains(LIST));

    sandbox.passes("productmd upgrade source --output source/compose/metadata");
    assert!(!sandbox.exists(source(LIST)));
}

#[test]
fn without_the_list_the_signatures_of_todays_composes_count() {
    let sandbox = with_keys();
    clearsign(&sandbox, CHECKSUM);
    for folder in [
        "aarch64/os",
        "x86_64/os",
        "x86_64/os/addons/HA",
        "source/tree",
    ] {
        sign_repomd(&sandbox, &format!("Server/{folder}/repodata/repomd.xml"));
    }
    sandbox.write(
        source(&format!("{REPOMD}.key")),
        sandbox.bytes("public.asc"),
    );

    let uncovered = failed_paths(&sandbox, LOCALIZE);
    for path in [
        SHIM,
        "Server/x86_64/os/.treeinfo",
        "Server/x86_64/images/Demo-1.0.x86_64.qcow2",
    ] {
        assert!(uncovered.contains(&path.to_owned()), "{path}");
    }
    assert!(uncovered.iter().all(|path| !path.contains("/iso/")
        && !path.contains("repodata")
        && !path.ends_with(".rpm")));

    let flags = "--include iso --include *.rpm --allow-unsigned .treeinfo --format json";
    let report = sandbox
        .passes(format!("{LOCALIZE} {flags}"))
        .report("productmd-localize-report");
    assert!(
        report["signatures"]["unsigned"]
            .as_array()
            .unwrap()
            .contains(&json!("metadata/images.json"))
    );
}

#[test]
fn unsigned_metadata_cannot_overrule_a_signed_checksum() {
    let sandbox = with_keys();
    clearsign(&sandbox, CHECKSUM);
    sandbox.write(source(DVD), "another image");
    sandbox.edit(source("metadata/images.json"), |payload| {
        let image = &mut payload["images"]["Server"]["x86_64"][1];
        let sha512 =
            artifact_types::Checksum::of(artifact_types::Algorithm::Sha512, b"another image");
        image["size"] = json!("another image".len());
        image["checksums"] = json!({"sha512": sha512.hex()});
    });

    assert_eq!(
        failed_paths(&sandbox, &format!("{LOCALIZE} --include iso")),
        [DVD]
    );
}

#[test]
fn lines_after_the_signature_of_a_list_count_for_nothing() {
    let sandbox = with_keys();
    sandbox.write(source(CHECKSUM), sandbox.checksum_lines(&[DVD]));
    clearsign(&sandbox, CHECKSUM);
    let forged = format!(
        "{}{}  Demo.torrent\n",
        sandbox.text(source(CHECKSUM)),
        sha256(b"torrent").hex()
    );
    sandbox.write(source(CHECKSUM), forged);

    assert!(
        failed_paths(&sandbox, &format!("{LOCALIZE} --include iso")).contains(&TORRENT.to_owned())
    );
}

#[test]
fn a_package_is_covered_by_its_own_signature() {
    let sandbox = with_keys();
    let rpms = source("metadata/rpms.json");
    let line = format!("productmd localize {rpms} -o out --keyring public.asc --include /{HELLO}");
    sandbox.fails(&line, "the package is not signed");
    assert!(!sandbox.exists(copy(HELLO)));

    sandbox.write(source(HELLO), sign_package(&sandbox.bytes(source(HELLO))));
    sandbox.passes(&line);
    let good = sandbox.bytes(copy(HELLO));

    sandbox.damage(source(HELLO));
    sandbox.fails(&line, "its payload has the checksum");
    assert_eq!(sandbox.bytes(copy(HELLO)), good);
}
