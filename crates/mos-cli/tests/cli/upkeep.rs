//! A release after its first uploads: updates, rebuilds, removals and a base that moves on.

use crate::*;

const FIRST: &str = "1.0-1~u14.04+mos1";

fn scene_with_tool() -> Scene {
    let scene = scene();
    release(&scene, "create 7.0 -t deb").passes();
    let folder = write_upload(&scene, "tool", FIRST, "7.0");
    release(&scene, &format!("upload 7.0 {folder}")).passes();
    scene
}

/// Writes a binary package of the first version of `tool`.
fn write_binary(scene: &Scene, name: &str, version: &str) -> String {
    let control = format!(
        "Package: {name}\nSource: tool ({FIRST})\nVersion: {version}\nArchitecture: amd64\nMaintainer: {TEAM}\n"
    );
    let path = format!("./usr/share/doc/{name}/changelog.Debian");
    let text = changelog("tool", FIRST, "7.0");
    scene.write("one.deb", deb(&control, &[(&path, text.as_bytes())]));
    "one.deb".to_owned()
}

#[test]
fn a_version_that_was_removed_from_proposed_is_not_undercut() {
    let scene = scene_with_tool();
    release(&scene, "remove 7.0 tool --from proposed").passes();

    let lower = write_upload(&scene, "tool", "0.9-1~u14.04+mos1", "7.0");

    release(&scene, &format!("upload 7.0 {lower}")).ends(1, "[release-downgrade]");
}

#[test]
fn after_ga_an_upload_takes_a_binnmu_and_the_version_of_a_new_entry() {
    let scene = scene_with_tool();
    release(&scene, "promote 7.0 tool").passes();
    release(&scene, "freeze 7.0").passes();
    scene.write("t/debian/changelog", changelog("tool", FIRST, "7.0"));

    let rebuild = write_binary(&scene, "tool", &format!("{FIRST}+b1"));
    release(&scene, &format!("upload 7.0 {rebuild}")).passes();
    scene
        .run(&format!(
            "changelog t --root r --release 7.0 --build-commit {HASH}"
        ))
        .passes();

    let update = format!("{FIRST}+mos7.0+1");
    assert!(
        scene
            .text("t/debian/changelog")
            .starts_with(&format!("tool ({update})"))
    );
    let folder = write_upload(&scene, "tool", &update, "7.0");
    release(&scene, &format!("upload 7.0 {folder}")).passes();
}

#[test]
fn debug_symbols_have_indexes_of_their_own() {
    let scene = scene_with_tool();
    let symbols = write_binary(&scene, "tool-dbgsym", FIRST);

    release(&scene, &format!("upload 7.0 {symbols}")).passes();
    release(&scene, "promote 7.0 tool").passes();

    let index = |component| {
        scene.text(&format!(
            "r/public/ubuntu/dists/mos7.0/{component}/binary-amd64/Packages"
        ))
    };
    assert!(index("main/debug").contains("Package: tool-dbgsym"));
    assert!(!index("main").contains("dbgsym"));
}

#[test]
fn the_page_and_the_audit_tell_of_a_fix_that_the_version_does_not_show() {
    let scene = scene();
    scene.write("p.yaml", "releases: [{name: 7.0, deb: {distro: u14.04, folder: ubuntu, base: [{name: b, type: deb, uri: $base, suite: /}]}}]");
    let offer = |version: &str| {
        let checksum = "0".repeat(64);
        scene.write("base/Packages", format!("Package: tool\nVersion: {version}\nArchitecture: amd64\nFilename: t.deb\nSize: 1\nSHA256: {checksum}\n"));
    };
    let folder = write_upload(&scene, "tool", FIRST, "7.0");
    let audit =
        || findings(&scene.run("audit --policy p.yaml --mos r/public --base base --format json"));
    offer("1.0-1ubuntu1");
    release(&scene, "--policy p.yaml create 7.0").passes();
    release(
        &scene,
        &format!("--policy p.yaml upload 7.0 {folder} --base base"),
    )
    .passes();
    assert_eq!(audit(), Vec::<String>::new());

    offer("1.0-1ubuntu1.1");
    scene
        .run("status --policy p.yaml --root r refresh 7.0 --base base")
        .passes();

    assert_eq!(audit(), ["base-moved"]);
    assert!(
        scene
            .text("r/public/status/mos7.0.html")
            .contains("1.0-1ubuntu1.1")
    );
    assert!(
        scene
            .text("r/public/status/index.html")
            .contains("mos7.0.html")
    );
}

#[test]
fn an_arch_that_the_policy_gains_is_published() {
    let scene = scene_with_tool();
    scene.write(
        "p.yaml",
        "releases: [{name: 7.0, deb: {distro: u14.04, folder: ubuntu, arches: [amd64, arm64]}}]",
    );

    release(&scene, "--policy p.yaml publish").passes();

    assert!(
        scene
            .text("r/public/ubuntu/dists/mos7.0/Release")
            .contains("amd64 arm64")
    );
}

#[test]
fn a_base_that_lacks_files_names_each_and_does_not_stop_the_vendors_copy() {
    let scene = scene_with_tool();
    scene.write("p.yaml", "releases: [{name: 7.0, deb: {distro: u14.04, folder: ubuntu, base: [{name: b, type: deb, uri: $base, suite: /}]}}]");
    let checksum = "0".repeat(64);
    let stanzas = ["one", "two"].map(|name| format!("Package: {name}\nVersion: 1\nArchitecture: amd64\nFilename: {name}.deb\nSize: 1\nSHA256: {checksum}\n"));
    scene.write("base/Packages", stanzas.join("\n"));

    let run = scene.run("mirror --policy p.yaml --mos r/public --base base -d copy");

    run.ends(1, "one.deb").ends(1, "two.deb");
    assert!(scene.path("copy/mos/ubuntu/dists/mos7.0/Release").exists());
}
