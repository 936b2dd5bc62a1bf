//! `lock`, `clone --locked`, `diff` and `sbom`.

use std::fs;

use serde_json::{Value, json};
use test_server::{Run, Server};

use crate::scene::{Scene, sha256, with};

const LOCK: &str = "lock -r r.yaml -R R.yaml --output";

/// `old.lock` has `lib 1`, and upstream has moved on to `lib 2`.
fn scene_after_an_update() -> Scene {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1; Depends: lib", "lib 1", "spare 1"])]);
    scene.set_requirements(json!(["x"]));
    scene.run(&format!("{LOCK} old.lock")).passes();

    scene.apt("a", &["x 1; Depends: lib", "lib 2; Depends: new", "new 1"]);
    scene
}

#[test]
fn a_lock_is_sorted_has_no_login_and_fits_its_schema() {
    let scene = Scene::new();
    let server = Server::folder(scene.root());
    let repository = scene.apt("a", &["x 1; Depends: lib; Source: big (2)", "lib 1"]);
    let with_login = server.url("a").replace("://", "://me:s3cret@");
    scene.set_repositories(&[with(repository, "uri", with_login)]);
    scene.set_requirements(json!(["x"]));

    let printed = scene.run("lock -r r.yaml -R R.yaml").passes();
    scene.run(&format!("{LOCK} a.lock")).passes();

    assert_eq!(printed.stdout, scene.text("a.lock"));
    assert!(!printed.stdout.contains("s3cret"));
    let lock = printed.report("repo-spec-lock");
    let packages = &lock["repositories"][0]["packages"];
    assert_eq!(packages[0]["url"], server.url("a/pool/lib_1.deb"));
    assert_eq!(packages[0]["sha256"], sha256("lib 1"));
    assert_eq!(packages[0]["size"], 5);
    assert_eq!(packages[1]["source"], "big 2");
    scene.run(&format!("{LOCK} a.lock --check")).passes();
}

#[test]
fn check_fails_once_the_selection_has_changed_and_writes_nothing() {
    let scene = scene_after_an_update();
    let before = scene.text("old.lock");

    let run = scene.run(&format!("{LOCK} old.lock --check"));

    assert_eq!(
        run.stdout,
        "upgraded  lib  1 -> 2  amd64  a\nadded  new  1  amd64  a\n"
    );
    run.ends(1, "old.lock is out of date");
    assert_eq!(scene.text("old.lock"), before);
}

#[test]
fn a_locked_clone_gives_the_old_bytes_and_then_needs_no_upstream() {
    let scene = scene_after_an_update();

    scene.run("clone --locked old.lock -d out").passes();
    let first = scene.files_below("out/a/dists");
    fs::remove_dir_all(scene.path("a")).unwrap();
    scene.run("clone --locked old.lock -d out").passes();

    assert_eq!(
        scene.packages_below("out/a"),
        ["pool/lib_1.deb", "pool/x_1.deb"]
    );
    assert_eq!(scene.files_below("out/a/dists"), first);
}

#[test]
fn other_bytes_under_a_locked_name_are_refused() {
    let scene = scene_after_an_update();
    scene.write("a/pool/lib_1.deb", "lib 7");

    scene
        .run("clone --locked old.lock -d out")
        .ends(1, "lib_1.deb");

    assert!(!scene.has("out/a/pool/lib_1.deb") && !scene.has("out/a/dists/s/Release"));
}

#[test]
fn going_back_to_an_old_lock_never_turns_the_date_back() {
    let scene = scene_after_an_update();
    scene.run(&format!("{LOCK} new.lock")).passes();
    let date_after = |lock: &str, time: &str| {
        let mut clone = scene.command(&format!("clone --locked {lock} -d out"));
        Run::of(clone.env("SOURCE_DATE_EPOCH", time)).passes();
        let release = apt_format::Release::parse(&scene.text("out/a/dists/s/Release")).unwrap();
        release.get("Date").unwrap()[..25].to_owned()
    };

    assert_eq!(
        date_after("new.lock", "1000000000"),
        "Sun, 09 Sep 2001 01:46:40"
    );
    assert_eq!(
        date_after("old.lock", "900000000"),
        "Sun, 09 Sep 2001 01:46:40"
    );
}

#[test]
fn a_locked_rpm_mirror_has_its_files_and_modules_and_follows_a_moved_upstream() {
    let scene = Scene::new();
    let packages = [
        "x 1; requires: /opt/tool",
        "tool 1; file: /opt/tool; href: ../pool/tool.rpm",
    ];
    let repository = scene.yum("y", &packages);
    let modules = "document: modulemd\ndata: {name: m, stream: s}\n";
    scene.add_rpm_index("y", "modules", modules);
    scene.set_repositories(std::slice::from_ref(&repository));
    scene.set_requirements(json!(["x"]));
    scene.run(&format!("{LOCK} a.lock")).passes();

    fs::create_dir(scene.path("moved")).unwrap();
    fs::rename(scene.path("y/x-1.rpm"), scene.path("moved/x-1.rpm")).unwrap();
    scene.set_repositories(&[with(repository, "uri", "moved")]);
    scene.run("clone --locked a.lock -r r.yaml -d out").passes();

    assert_eq!(
        scene.packages_below("out/y"),
        ["Packages/tool.rpm", "x-1.rpm"]
    );
    assert_eq!(scene.rpm_index("out/y", "modules").unwrap(), modules);
    assert!(
        scene
            .rpm_index("out/y", "filelists")
            .unwrap()
            .contains("/opt/tool")
    );
}

#[test]
fn a_lock_has_the_sha256_also_where_the_index_has_only_md5() {
    let scene = Scene::new();
    scene.write("a/x.deb", "abc");
    scene.write(
        "a/Packages",
        "Package: x\nVersion: 1\nFilename: x.deb\nMD5sum: 900150983cd24fb0d6963f7d28e17f72\n",
    );
    scene.set_repositories(&[json!({"name": "a", "type": "deb", "uri": "a"})]);

    let lock = scene
        .run("lock -r r.yaml")
        .passes()
        .report("repo-spec-lock");

    assert_eq!(
        lock["repositories"][0]["packages"][0]["sha256"],
        sha256("abc")
    );
}

#[test]
fn diff_tells_each_change_and_fails_only_on_request() {
    let scene = scene_after_an_update();
    scene.run(&format!("{LOCK} new.lock")).passes();

    let back = scene.run("diff new.lock old.lock").passes();
    let forth = scene.run("diff old.lock new.lock --exit-code --format json");

    assert_eq!(
        back.stdout,
        "downgraded  lib  2 -> 1  amd64  a\nremoved  new  1  amd64  a\n"
    );
    assert_eq!(forth.code, Some(1));
    assert_eq!(
        forth.report("repo-spec-diff")["packages"][0]["change"],
        "upgraded"
    );
    scene.run("diff old.lock old.lock --exit-code").passes();
}

#[test]
fn a_file_that_is_no_lock_of_this_release_is_refused() {
    let scene = scene_after_an_update();
    let lock = scene.text("old.lock");

    for (text, saying) in [
        (
            lock.replacen("\"version\": 1", "\"version\": 2", 1),
            "a newer release wrote it",
        ),
        (
            lock.replace("\"path\": \"pool", "\"path\": \"../pool"),
            "does not leave its tree",
        ),
        (
            lock.replace("\"sha256\": \"", "\"sha256\": \"0"),
            "packages[0]",
        ),
        (
            lock.replace("\"pool/lib_1.deb\"", "\"pool/other.deb\""),
            "the lock",
        ),
    ] {
        scene.write("bad.lock", text);
        scene.run("clone --locked bad.lock -d out").ends(1, saying);
    }
}

#[test]
fn an_sbom_has_a_package_url_and_a_hash_for_each_package() {
    let scene = Scene::new();
    scene.set_repositories(&[
        scene.apt("debian", &["g++ 1:12+b1; Source: gcc (12)"]),
        scene.yum("centos", &["bash 5"]),
    ]);
    scene.run("lock -r r.yaml --output a.lock").passes();

    let sbom = scene.run("sbom a.lock").passes().report("repo-spec-sbom");

    let components = sbom["components"].as_array().unwrap();
    let purls: Vec<&Value> = components
        .iter()
        .map(|component| &component["purl"])
        .collect();
    assert_eq!(
        purls,
        [
            "pkg:deb/debian/g%2B%2B@1:12%2Bb1?arch=amd64&upstream=gcc%4012",
            "pkg:rpm/centos/bash@5-1?arch=x86_64",
        ]
    );
    assert_eq!(components[1]["hashes"][0]["content"], sha256("bash 5"));
}
