//! A deb subset has what apt and debootstrap would choose.

use serde_json::json;

use crate::scene::Scene;

const TWO_ARCHES: &str = "Architectures: amd64 i386\nComponents: main\n";

fn scene_with(release: &[&str], security: &[&str]) -> Scene {
    let scene = Scene::new();
    scene.set_repositories(&[
        scene.apt("release", release),
        scene.apt("security", security),
    ]);
    scene
}

fn two_arch_scene(amd64: &[&str], i386: &[&str]) -> Scene {
    let scene = Scene::new();
    let amd64 = scene.deb_index("a", amd64);
    let i386 = scene.deb_index("a", i386);
    let indexes = [
        ("main/binary-amd64/Packages", amd64.as_bytes()),
        ("main/binary-i386/Packages", i386.as_bytes()),
    ];
    scene.set_repositories(&[scene.apt_suite("a", TWO_ARCHES, &indexes)]);
    scene
}

#[test]
fn a_pin_binds_dependencies_in_any_order() {
    let scene = scene_with(&["tool 1; Depends: lib", "lib 1"], &["lib 2"]);

    for requests in [["tool", "lib=1"], ["lib=1", "tool"]] {
        scene.set_requirements(json!(requests));
        assert_eq!(scene.selection(), ["lib 1", "tool 1"]);
    }
}

#[test]
fn what_a_pin_needs_in_an_old_version_is_held_there() {
    let scene = scene_with(
        &[
            "tool 1; Depends: data",
            "lib 1; Depends: data (= 1)",
            "data 1",
        ],
        &["lib 2; Depends: data (= 2)", "data 2"],
    );
    scene.set_requirements(json!(["tool", "lib=1"]));

    assert_eq!(scene.selection(), ["data 1", "lib 1", "tool 1"]);
}

#[test]
fn a_pin_that_cannot_work_is_named() {
    let scene = scene_with(&["tool 1; Depends: lib (>= 2)", "lib 1"], &["lib 2"]);
    scene.set_requirements(json!(["tool", "lib=1"]));

    let run = scene.run("packages -r r.yaml -R R.yaml");

    run.ends(1, "lib 2 cannot be used: the requirements pin lib=1");
}

#[test]
fn dependencies_cross_arches_where_apt_lets_them() {
    let scene = two_arch_scene(
        &[
            "a 1; Depends: helper",
            "b 1; Depends: libc:i386",
            "c 1; Depends: plain",
            "libc 1",
        ],
        &[
            "helper 1; Architecture: i386; Multi-Arch: foreign; Depends: libc",
            "libc 1; Architecture: i386",
            "plain 1; Architecture: i386",
        ],
    );
    let files = |request: &str| {
        scene.set_requirements(json!([request]));
        let line = format!("clone -r r.yaml -R R.yaml -a amd64,i386 -d {request}.out");
        scene.run(&line).passes();
        scene.packages_below(&format!("{request}.out/a/pool"))
    };

    assert_eq!(
        files("a"),
        ["a_1.deb", "helper_1_i386.deb", "libc_1_i386.deb"]
    );
    assert_eq!(files("b"), ["b_1.deb", "libc_1_i386.deb"]);
    assert_eq!(files("libc:i386"), ["libc_1_i386.deb"]);

    scene.set_requirements(json!(["c"]));
    let run = scene.run("packages -r r.yaml -R R.yaml -a amd64,i386");
    run.ends(1, "c 1 needs plain");
}

#[test]
fn a_package_for_all_arches_is_in_the_index_of_each() {
    let data = ["data 1; Architecture: all"];
    let scene = two_arch_scene(&data, &data);
    scene.set_requirements(json!(["data"]));

    scene
        .run("clone -r r.yaml -R R.yaml -a amd64,i386 -d out")
        .passes();

    for arch in ["amd64", "i386"] {
        let index = scene.text(&format!("out/a/dists/s/main/binary-{arch}/Packages"));
        assert_eq!(index.matches("Package: data").count(), 1, "{arch}");
    }
}

#[test]
fn the_release_of_a_mandatory_subset_stands_alone_for_debootstrap() {
    let scene = scene_with(
        &[
            "init 1; Priority: required; Depends: libc, first | second, second",
            "libc 1",
            "first 1",
            "second 1",
            "usr-is-merged 1",
            "spare 1",
        ],
        &["libc 2"],
    );
    let for_debootstrap = ["first 1", "init 1", "libc 1", "second 1", "usr-is-merged 1"];

    scene.set_requirements(json!({"mandatory": "exact"}));
    assert_eq!(scene.selection(), for_debootstrap);

    scene.set_requirements(json!({"mandatory": "newest"}));
    let mut newest = scene.selection();
    assert_eq!(newest.remove(3), "libc 2");
    assert_eq!(newest, for_debootstrap);
}

#[test]
fn a_pin_overrides_the_upgrade_of_a_mandatory_package() {
    let scene = scene_with(
        &["init 1; Priority: required"],
        &["init 2; Priority: required"],
    );
    scene.set_requirements(json!({"mandatory": "newest", "packages": ["init=1"]}));

    assert_eq!(scene.selection(), ["init 1"]);
}
