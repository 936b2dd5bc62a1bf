//! Upgrading and downgrading.

use std::os::unix::fs::symlink;

use serde_json::json;

use crate::sandbox::{DVD, HELLO, REPOMD, Sandbox, copy, files, repository, sha256, source};

const UPGRADE: &str = "productmd-upgrade --input source --output v2";

#[test]
fn upgrade_and_downgrade_give_back_the_same_bytes() {
    let sandbox = Sandbox::new();
    sandbox.passes(format!(
        "{UPGRADE} --compute-checksums --base-url https://cdn.example.com/d"
    ));

    let downgrade = "productmd-downgrade --input v2 --output v1";
    sandbox.fails(downgrade, "--download-artifacts or --metadata-only");
    assert!(!sandbox.exists("v1"));

    sandbox.passes(format!("{downgrade} --metadata-only"));
    assert_eq!(sandbox.files("v1"), sandbox.files(source("metadata")));

    let one_file = sandbox.passes("productmd downgrade v2/rpms.json --output one");
    assert_eq!(
        one_file.stdout,
        "Downgraded 1 metadata file(s) to v1.2 in one\n"
    );
}

#[test]
fn the_fixtures_2_0_metadata_is_what_upgrade_writes() {
    let sandbox = Sandbox::new();

    sandbox.passes(format!("{UPGRADE} --compute-checksums"));

    let fixture = files(&repository("fixtures/Demo-1.0/compose/metadata"));
    assert_eq!(sandbox.files("v2"), fixture);

    let info = sandbox.json("v2/composeinfo.json");
    let location = &info["payload"]["variants"]["Server"]["paths"]["repository"]["x86_64"];
    let repomd = sandbox.bytes(source(REPOMD));
    assert_eq!(location["checksum"], sha256(&repomd).to_string());
}

#[test]
fn a_remote_compose_is_upgraded_like_a_local_one() {
    let sandbox = Sandbox::new();
    let url = sandbox.serve().url("source");

    sandbox.passes(format!("{UPGRADE} --compute-checksums"));
    sandbox.passes(format!(
        "productmd-upgrade --input {url} --output remote --compute-checksums"
    ));

    assert_eq!(sandbox.files("remote"), sandbox.files("v2"));
}

#[test]
fn unlisted_files_are_counted_and_can_make_the_copy_exact() {
    let sandbox = Sandbox::new();
    let unlisted = [
        "README",
        "Server/x86_64/iso/CHECKSUM",
        "Server/x86_64/os/EFI/BOOT/grub 1.cfg",
    ];
    for path in unlisted {
        sandbox.write(source(path), path);
    }
    sandbox.write("secret", "secret");
    symlink(sandbox.path("secret"), sandbox.path(source("leak"))).unwrap();

    let run = sandbox.passes(format!("{UPGRADE} --format json"));
    assert_eq!(
        run.report("productmd-conversion-report")["unlisted"],
        json!(unlisted)
    );
    assert!(run.stderr.contains("leads out of the compose"));

    sandbox.upgrade(&sandbox.serve().url("source/compose"));
    sandbox.passes("productmd-downgrade --input v2 --output out --download-artifacts");

    // The copy lacks the link, and lists the added files.
    let extra_files = "metadata/extra_files.json";
    sandbox.remove(source("leak"));
    sandbox.write(source(extra_files), sandbox.text(copy(extra_files)));
    sandbox.assert_copy("out");
}

#[test]
fn a_url_map_sets_urls_by_kind() {
    let sandbox = Sandbox::new();
    let saved_on_windows = "\u{feff}{\"image\": \"https://i.example.com/{arch}/{path}\"}\r\n";
    sandbox.write("map.json", saved_on_windows);

    sandbox.passes("productmd upgrade source --output v2 --url-map map.json");

    let images = sandbox.json("v2/images.json");
    let location = &images["payload"]["images"]["Server"]["x86_64"][1]["location"];
    assert_eq!(
        location["url"],
        format!("https://i.example.com/x86_64/{DVD}")
    );

    let both = format!("{UPGRADE} --url-map map.json --base-url https://h");
    sandbox.run(both).ends(2, "not both");
}

#[test]
fn a_url_map_that_would_give_dead_urls_is_refused() {
    let sandbox = Sandbox::new();

    for (template, message) in [
        ("https://cdn.example.com/compose/", "found no {path}"),
        ("cdn.example.com/compose/{path}", "no scheme"),
        ("https://cdn.example.com/compose/{path} ", "white space"),
    ] {
        sandbox.write("map.json", json!({"default": template}).to_string());
        let run = sandbox.fails(format!("{UPGRADE} --url-map map.json"), message);
        assert!(run.stderr.contains("map.json:1: default: "), "{run:?}");
    }
    assert!(!sandbox.exists("v2"));
}

#[test]
fn a_base_url_without_a_scheme_is_wrong_usage() {
    let line = format!("{UPGRADE} --base-url cdn.example.com/demo");

    Sandbox::new().run(line).ends(2, "no scheme");
}

#[test]
fn a_missing_file_gets_no_checksum() {
    let sandbox = Sandbox::new();
    sandbox.remove(source(HELLO));

    sandbox.fails(format!("{UPGRADE} --compute-checksums"), HELLO);
    sandbox.fails(
        "productmd upgrade source --output v2 --strict-checksums",
        HELLO,
    );
    assert!(!sandbox.exists("v2"));

    let lenient = sandbox.run("productmd upgrade source --output v2 --compute-checksums");
    lenient.ends(0, "is missing");
}

#[test]
fn an_image_that_contradicts_its_metadata_gets_no_checksum() {
    let sandbox = Sandbox::new();
    sandbox.damage(source(DVD));

    sandbox.fails(
        "productmd upgrade source --output v2 --compute-checksums",
        "has the checksum",
    );
}

#[test]
fn a_package_that_contradicts_its_repodata_gets_no_checksum() {
    let sandbox = Sandbox::new();
    sandbox.damage(source(HELLO));

    sandbox.fails(format!("{UPGRADE} --compute-checksums"), HELLO);
}

#[test]
fn a_leftover_of_another_compose_in_the_output_is_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox.passes(UPGRADE);
    sandbox.remove(source("metadata/modules.json"));

    sandbox
        .run(UPGRADE)
        .ends(0, "v2/modules.json is not of this compose");
}
