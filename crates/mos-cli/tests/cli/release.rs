//! `mos release`.

use std::fs;

use crate::*;

const FIRST: &str = "2.1.0-1~u14.04+mos1";

/// Lists the binary packages of a release, each as `POCKET VERSION`.
fn binaries(scene: &Scene, series: &str) -> Vec<String> {
    let report = release(scene, &format!("list {series} --format json"))
        .passes()
        .report("mos-releases");

    let mut binaries = Vec::new();
    for package in report[0]["packages"].as_array().unwrap() {
        if package["arch"] != "source" {
            let pocket = package["pocket"].as_str().unwrap();
            binaries.push(format!("{pocket} {}", package["version"].as_str().unwrap()));
        }
    }
    binaries
}

/// Uploads a version of qemu with its source.
fn upload(scene: &Scene, version: &str, series: &str) -> Run {
    let folder = write_upload(scene, "qemu", version, series);
    release(scene, &format!("upload {series} {folder}"))
}

fn scene_with_release() -> Scene {
    let scene = scene();
    release(&scene, "create 6.1 -t deb").passes();
    scene
}

/// Release 6.1 has reached GA with the first version of qemu, and 7.0 was branched from it.
fn scene_after_ga() -> Scene {
    let scene = scene_with_release();
    upload(&scene, FIRST, "6.1").passes();
    for line in ["promote 6.1 qemu", "branch 6.1 7.0", "freeze 6.1"] {
        release(&scene, line).passes();
    }
    scene
}

#[test]
fn a_release_has_the_specified_layout() {
    let scene = scene();

    release(&scene, "create 7.0 --format json")
        .passes()
        .report("mos-release-report");

    for pocket in ["", "-proposed", "-updates", "-security", "-holdback"] {
        let index = scene.text(&format!("r/public/ubuntu/dists/mos7.0{pocket}/InRelease"));
        assert!(index.contains("Components: main restricted"));
    }
    for path in [
        "ubuntu/project/mos-archive-keyring.gpg",
        "ubuntu/project/mos-archive-keyring.sig",
        "centos-7/mos7.0/os/x86_64/RPM-GPG-KEY-MOS7.0",
        "centos-7/mos7.0/updates/x86_64/repodata/repomd.xml.asc",
        "centos-7/mos7.0/fasttrack/x86_64/repodata/repomd.xml",
        "status/mos7.0.html",
    ] {
        assert!(scene.path("r/public").join(path).is_file(), "{path}");
    }

    let keyring = "r/public/ubuntu/project/mos-archive-keyring.gpg";
    let audit = scene.run(&format!(
        "audit --mos r/public --keyring {keyring} --strict"
    ));
    assert_eq!(audit.passes().stdout, "");
}

#[test]
fn a_missing_key_another_vendor_and_a_newer_format_change_nothing() {
    let scene = scene();
    release(&scene, "create 7.0").passes();
    let published = scene.files_below("r/public");

    scene
        .run("release --root r create 7.1")
        .ends(1, "needs --sign-key");
    scene.write("other.yaml", "vendor: acme");
    release(&scene, "list --policy other.yaml").ends(1, "that of the vendor mos");
    scene.write("r/state.json", r#"{"version": 2}"#);
    release(&scene, "create 7.1").ends(1, "a newer release wrote it");

    assert_eq!(scene.files_below("r/public"), published);
}

#[test]
fn an_upload_is_linted_and_replaces_the_older_version_in_proposed() {
    let scene = scene_with_release();
    let for_other_release = write_upload(&scene, "qemu", "2.0-1~u14.04+mos1", "7.0");

    release(&scene, &format!("upload 6.1 {for_other_release}")).ends(1, "[changelog-release]");
    upload(&scene, "2.1.0-1ubuntu1", "6.1").ends(1, "2.1.0-1~u14.04+mos1 would be right");
    upload(&scene, "2.0.1-1~u14.04+mos1", "6.1").passes();
    upload(&scene, FIRST, "6.1").passes();
    release(&scene, "promote 6.1 qemu --dry-run").passes();

    assert_eq!(binaries(&scene, "6.1"), [format!("proposed {FIRST}")]);
}

#[test]
fn after_ga_a_version_may_not_go_down_and_must_name_its_release() {
    let scene = scene_after_ga();

    assert_eq!(binaries(&scene, "7.0"), [format!("primary {FIRST}")]);
    upload(&scene, "2.0.2-1~u14.04+mos1", "7.0").ends(1, "[release-downgrade]");
    upload(&scene, "2.1.0-1~u14.04+mos2", "6.1").ends(1, "[update-form]");
}

#[test]
fn an_update_needs_passed_tests_and_leaves_the_primary_repository_alone() {
    let scene = scene_after_ga();
    let update = format!("{FIRST}+mos6.1+1");
    let frozen = scene.files_below("r/public/ubuntu/dists/mos6.1");
    let record = "status --root r record 6.1 qemu --test acceptance,security --result";
    upload(&scene, &update, "6.1").ends(0, "mos7.0 has only");

    release(&scene, "promote 6.1 qemu --to primary").ends(1, "frozen");
    release(&scene, "remove 6.1 qemu --from primary").ends(1, "frozen");
    release(&scene, "promote 6.1 qemu")
        .ends(1, "no recorded result of these tests: acceptance, security");
    scene.run(&format!("{record} failed")).passes();
    release(&scene, "promote 6.1 qemu").ends(1, "has failed the acceptance test");
    scene.run(&format!("{record} passed")).passes();
    release(&scene, "promote 6.1 qemu --to security").passes();

    let sources = scene.text("r/public/ubuntu/dists/mos6.1-security/main/source/Sources");
    assert!(sources.contains(&update));
    assert_eq!(
        binaries(&scene, "6.1"),
        [format!("primary {FIRST}"), format!("security {update}")]
    );
    assert_eq!(scene.files_below("r/public/ubuntu/dists/mos6.1"), frozen);

    // What users once got still counts after it is removed.
    release(&scene, "remove 6.1 qemu --from security").passes();
    upload(&scene, "2.1.0-1~u14.04+mos1~mos6.1+1", "6.1").ends(1, &format!("it is below {update}"));
}

#[test]
fn a_change_that_could_not_be_published_is_published_by_the_next() {
    let scene = scene_with_release();
    scene.write("r/public/ubuntu/pool", "in the way");
    upload(&scene, FIRST, "6.1").ends(1, "pool");
    fs::remove_file(scene.path("r/public/ubuntu/pool")).unwrap();

    release(&scene, "list").passes();

    let index = scene.text("r/public/ubuntu/dists/mos6.1-proposed/main/binary-amd64/Packages");
    assert!(index.contains(FIRST));
}

#[test]
fn users_keep_a_package_until_its_successor_is_built() {
    let scene = scene_with_release();
    let second = "2.1.0-1~u14.04+mos2";
    let older_folder = write_upload(&scene, "qemu", "2.0-1~u14.04+mos1", "6.1");
    let first_folder = write_upload(&scene, "qemu", FIRST, "6.1");
    let second_folder = write_upload(&scene, "qemu", second, "6.1");
    let sources = || scene.text("r/public/ubuntu/dists/mos6.1/main/source/Sources");
    release(&scene, &format!("upload 6.1 {older_folder} {first_folder}"))
        .ends(0, "2 package(s) are left out");
    release(&scene, "promote 6.1 qemu").passes();

    // The new source alone replaces nothing.
    release(
        &scene,
        &format!("upload 6.1 {second_folder}/qemu_{second}.dsc"),
    )
    .passes();
    release(&scene, "promote 6.1 qemu").passes();
    assert_eq!(binaries(&scene, "6.1"), [format!("primary {FIRST}")]);
    assert!(sources().contains(FIRST));

    release(&scene, &format!("upload 6.1 {second_folder}/qemu.deb")).passes();
    release(&scene, "promote 6.1 qemu").passes();
    assert_eq!(binaries(&scene, "6.1"), [format!("primary {second}")]);
    assert!(!sources().contains(FIRST));
}

#[test]
fn an_rpm_release_refuses_a_foreign_rpm_a_cut_one_and_a_deb() {
    let scene = scene();
    release(&scene, "create 7.0 -t rpm").passes();
    let foreign = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../fixtures/Demo-1.0/compose/Server/x86_64/os/Packages/demo-data-1.0-1.noarch.rpm"
    );
    let mut cut = fs::read(foreign).unwrap();
    cut.pop();
    scene.write("cut.rpm", cut);

    release(&scene, &format!("upload 7.0 {foreign}"))
        .ends(1, "1.0-1~el7.mos1 would be right")
        .ends(1, "[maintainer] Packager");
    release(&scene, "upload 7.0 cut.rpm").ends(1, "cut short");
    upload(&scene, FIRST, "7.0").ends(1, "takes no deb packages");
}

#[test]
fn a_strict_upload_with_a_warning_changes_nothing() {
    let scene = scene_with_release();
    let clean = write_upload(&scene, "qemu", FIRST, "6.1");
    let doubtful = write_upload(&scene, "ohai", "1-1~u12.04+mos1", "6.1");

    release(&scene, &format!("upload 6.1 {clean} --no-base --strict")).passes();
    release(&scene, &format!("upload 6.1 {doubtful} --no-base --strict"))
        .ends(1, "[version-distro]");

    assert_eq!(binaries(&scene, "6.1"), [format!("proposed {FIRST}")]);
}
