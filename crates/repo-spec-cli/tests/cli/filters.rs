//! Whole repositories that are cut down without solving.

use serde_json::json;

use crate::scene::{Scene, with};

const VENDOR: [&str; 6] = [
    "server 9; requires: libc",
    "server 10; requires: libc",
    "server 11; requires: libc",
    "server 11; arch: aarch64",
    "server-debuginfo 11",
    "server 11; arch: src",
];

/// Clones with `flags`, and returns the packages of the mirror after checking its index.
#[track_caller]
fn mirrored(scene: &Scene, flags: &str) -> Vec<String> {
    let line = format!("clone -r r.yaml -d out {flags}");
    scene.run(line.trim_end()).passes();

    let files = scene.packages_below("out/vendor");
    let primary = scene.rpm_index("out/vendor", "primary").unwrap();
    assert_eq!(primary.matches("<location").count(), files.len());
    files
}

#[test]
fn newest_an_arch_and_excludes_cut_a_repository_down() {
    let scene = Scene::new();
    let vendor = scene.yum("vendor", &VENDOR);
    scene.set_repositories(&[with(vendor, "excludes", json!(["*-debuginfo"]))]);

    let files = mirrored(&scene, "--newest 2 -a x86_64");

    assert_eq!(files, ["server-10.rpm", "server-11.rpm"]);
}

#[test]
fn a_filter_that_takes_nothing_out_keeps_the_indexes_of_upstream() {
    let scene = Scene::new();
    let vendor = scene.yum("vendor", &VENDOR);
    scene.set_repositories(&[with(vendor, "excludes", "sever-*")]);

    let run = scene.run("clone -r r.yaml -d out --newest 5");

    run.ends(0, "the exclusion sever-* matches nothing in vendor");
    let repomd = "vendor/repodata/repomd.xml";
    assert_eq!(scene.text(&format!("out/{repomd}")), scene.text(repomd));
}

#[test]
fn includes_and_patterns_with_an_arch_or_a_version_are_read_as_dnf_reads_them() {
    let scene = Scene::new();
    let vendor = with(scene.yum("vendor", &VENDOR), "includes", "server");
    scene.set_repositories(&[with(
        vendor,
        "excludes",
        json!(["*.src", "server-1*.x86_64"]),
    )]);

    assert_eq!(
        mirrored(&scene, ""),
        ["server-11.aarch64.rpm", "server-9.rpm"]
    );
}

#[test]
fn requirements_that_only_exclude_need_no_other_repository() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.yum("vendor", &VENDOR)]);
    let excludes = json!([{"name": "*-debuginfo"}]);
    scene.set_requirements(json!({"repositories": [{"name": "vendor", "excludes": excludes}]}));

    let run = scene.run("packages -r r.yaml -R R.yaml");

    run.ends(0, "3 package(s), such as server 10-1, need what");
    assert_eq!(mirrored(&scene, "-R R.yaml --newest 1"), ["server-11.rpm"]);
}

#[test]
fn a_repository_that_is_not_copied_satisfies_dependencies() {
    let scene = Scene::new();
    let base = with(scene.yum("base", &["libc 1"]), "copy", false);
    scene.set_repositories(&[base, scene.yum("vendor", &VENDOR)]);
    scene.set_requirements(json!(["server"]));

    assert_eq!(mirrored(&scene, "-R R.yaml"), ["server-11.rpm"]);

    assert!(!scene.has("out/base"));
    let config = scene.run("client-config -r r.yaml -d out").passes().stdout;
    assert!(
        config.contains("/out/vendor\n") && !config.contains("/out/base"),
        "{config}"
    );
}

#[test]
fn a_filtered_deb_repository_gets_new_indexes() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1", "x 2; Depends: gone"])]);

    scene.run("clone -r r.yaml -d out --newest 1").passes();

    assert_eq!(scene.packages_below("out/a"), ["pool/x_2.deb"]);
    let index = scene.text("out/a/dists/s/main/binary-amd64/Packages");
    assert_eq!(index.matches("Package: x").count(), 1);
}
