use crate::*;

#[test]
fn upgrade_and_downgrade_give_back_the_same_bytes() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd-upgrade --input source --output v2 --compute-checksums --base-url https://cdn.example.com/d")
        .passes();
    sandbox
        .run("productmd-downgrade --input v2 --output v1")
        .ends(1, "--download-artifacts or --metadata-only");
    assert!(!sandbox.path("v1").exists());
    sandbox
        .run("productmd-downgrade --input v2 --output v1 --metadata-only")
        .passes();
    assert_eq!(
        sandbox.files("v1"),
        sandbox.files("source/compose/metadata")
    );
    let run = sandbox
        .run("productmd downgrade v2/rpms.json --output one")
        .passes();
    assert_eq!(run.stdout, "Downgraded 1 metadata file(s) to v1.2 in one\n");
}

#[test]
fn the_fixtures_2_0_metadata_is_what_upgrade_writes() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd-upgrade --input source --output v2 --compute-checksums")
        .passes();
    assert_eq!(
        sandbox.files("v2"),
        files(&repository("fixtures/Demo-1.0/compose/metadata"))
    );
    let repomd = &sandbox.files("source/compose")[&format!("{OS}/repodata/repomd.xml")];
    let location = &sandbox.json("v2/composeinfo.json")["payload"]["variants"]["Server"]["paths"]["repository"]
        ["x86_64"];
    assert_eq!(
        location["checksum"],
        artifact_types::Checksum::of(artifact_types::Algorithm::Sha256, repomd).to_string()
    );
    sandbox
        .run(&format!(
            "productmd-upgrade --input {} --output remote --compute-checksums",
            sandbox.serve().url("source")
        ))
        .passes();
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
    unlisted
        .iter()
        .for_each(|path| sandbox.write(&format!("source/compose/{path}"), path));
    sandbox.write("secret", "secret");
    std::os::unix::fs::symlink(sandbox.path("secret"), sandbox.path("source/compose/leak"))
        .unwrap();
    let run = sandbox
        .run("productmd-upgrade --input source --output v2 --format json")
        .passes();
    assert_eq!(
        run.report("productmd-conversion-report")["unlisted"],
        json!(unlisted)
    );
    assert!(run.stderr.contains("leads out of the compose"));

    sandbox.upgrade(&sandbox.serve().url("source/compose"));
    sandbox
        .run("productmd-downgrade --input v2 --output out --download-artifacts")
        .passes();
    std::fs::remove_file(sandbox.path("source/compose/leak")).unwrap();
    sandbox.write(
        "source/compose/metadata/extra_files.json",
        sandbox.text("out/compose/metadata/extra_files.json"),
    );
    sandbox.assert_copy("out");
}

#[test]
fn a_url_map_sets_urls_by_kind() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "map.json",
        "\u{feff}{\"image\": \"https://i.example.com/{arch}/{path}\"}\r\n",
    );
    sandbox
        .run("productmd upgrade source --output v2 --url-map map.json")
        .passes();
    let image = &sandbox.json("v2/images.json")["payload"]["images"]["Server"]["x86_64"][1];
    assert_eq!(
        image["location"]["url"],
        format!("https://i.example.com/x86_64/{DVD}")
    );
    sandbox
        .run("productmd-upgrade --input source --output v2 --url-map map.json --base-url https://h")
        .ends(2, "not both");
}

#[test]
fn checksums_are_not_computed_over_a_damaged_or_missing_file() {
    let sandbox = Sandbox::new();
    std::fs::remove_file(sandbox.path(&format!("source/compose/{HELLO}"))).unwrap();
    sandbox
        .run("productmd-upgrade --input source --output v2 --compute-checksums")
        .ends(1, HELLO);
    sandbox
        .run("productmd upgrade source --output v2 --strict-checksums")
        .ends(1, HELLO);
    assert!(!sandbox.path("v2").exists());
    assert!(
        sandbox
            .run("productmd upgrade source --output v2 --compute-checksums")
            .passes()
            .stderr
            .contains("is missing")
    );
    sandbox.damage(&format!("source/compose/{DVD}"));
    sandbox
        .run("productmd upgrade source --output v2 --compute-checksums")
        .ends(1, "has the checksum");
}

#[test]
fn diff_compares_two_composes() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd localize source --output less --arch aarch64")
        .passes();
    let diff = sandbox
        .run("productmd diff source less --format json")
        .passes()
        .report("productmd-diff");
    assert_eq!(
        ["packages", "images"].map(|kind| diff[kind]["removed"].as_array().unwrap().len()),
        [5, 2]
    );
    assert_eq!(
        ["source", "less"].map(|new| sandbox
            .run(&format!("productmd diff source {new} --exit-code"))
            .code),
        [Some(0), Some(1)]
    );
}

#[test]
fn a_package_that_contradicts_its_repodata_gets_no_checksum() {
    let sandbox = Sandbox::new();
    sandbox.damage(&format!("source/compose/{HELLO}"));
    sandbox
        .run("productmd-upgrade --input source --output v2 --compute-checksums")
        .ends(1, HELLO);
}

#[test]
fn likely_slips_are_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox
        .run("productmd upgrade source --output v2 --base-url cdn.example.com/demo")
        .ends(2, "no scheme");
    sandbox.run("productmd upgrade source --output v2").passes();
    std::fs::remove_file(sandbox.path("source/compose/metadata/modules.json")).unwrap();
    sandbox
        .run("productmd upgrade source --output v2")
        .ends(0, "v2/modules.json is not of this compose");
}
