//! Slips that must stop a run before it does harm, and logins that must stay secret.

use serde_json::json;
use test_server::Server;

use crate::scene::{Scene, with};

#[test]
fn a_mistyped_arch_prunes_nothing() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.yum("y", &["x 1"])]);
    scene.set_requirements(json!({"repositories": ["y"]}));
    scene.run("clone -r r.yaml -R R.yaml -d out").passes();

    let run = scene.run("clone -r r.yaml -R R.yaml -d out --prune -a x86-64");

    run.ends(1, "no RPM package has the arch x86-64");
    assert!(scene.has("out/y/x-1.rpm"));
}

#[test]
fn a_mirror_needs_a_folder() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.yum("y", &["x 1"])]);

    scene
        .run("clone -r r.yaml")
        .ends(2, "give a folder with -d");
}

#[test]
fn a_mirror_never_overwrites_its_source() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1", "y 1"])]);
    scene.set_requirements(json!(["x"]));
    let release = scene.text("a/dists/s/Release");

    scene
        .run("clone -r r.yaml -R R.yaml -d .")
        .ends(1, "would overwrite the source of a");

    assert_eq!(scene.text("a/dists/s/Release"), release);
}

#[test]
fn a_deb_from_outside_its_repository_is_refused() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1; Filename: ../escape"])]);

    scene
        .run("clone -r r.yaml -d out")
        .ends(1, "does not leave its tree");
}

#[test]
fn the_ledger_of_a_newer_release_is_refused() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1"])]);
    scene.write("out/a/.repo-spec/a.json", r#"{"version": 2}"#);

    scene
        .run("clone -r r.yaml -d out --prune")
        .ends(1, "a newer release wrote it");
}

#[test]
fn a_url_never_becomes_a_local_folder() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["x 1"])]);

    for line in [
        "clone -r r.yaml -d s3://bucket/apt",
        "create s3://bucket/apt -t deb",
        "client-config -r r.yaml -o s3://bucket/etc",
    ] {
        scene.run(line).ends(2, "URL");
        assert!(!scene.has("s3:"), "{line}");
    }
}

#[test]
fn no_part_of_a_password_is_printed_or_stored() {
    // Some of these are valid in a URL, some make it invalid, and some make it mean another host.
    let passwords = [
        "xyzzy", "xy@zzy", "xy%2Fzzy", "xy/zzy", "xy#zzy", "xy?zzy", "xy zzy", "xy$zzy", "xy${zzy}",
    ];

    for password in passwords {
        let scene = Scene::new();
        let server = Server::folder(scene.root());
        let url = |path: &str| format!("http://me:{password}@{}/{path}", server.address());
        let repository = with(scene.apt("a", &["x 1"]), "priority", 900);

        let files = [
            json!([with(repository.clone(), "uri", url("a"))]),
            json!([with(repository.clone(), "uri", url("absent"))]),
            json!([with(repository.clone(), "signed_by", url("key.asc"))]),
            json!([with(repository, "suite", url("a b"))]),
            json!([url("a")]),
        ];
        let mut output = String::new();
        for file in files {
            scene.write("r.yaml", file.to_string());
            for command in [
                "sort",
                "sort --format json",
                "clone -d out --format json",
                "client-config",
            ] {
                let run = scene.run(&format!("{command} -r r.yaml"));
                output += &run.stdout;
                output += &run.stderr;
            }
        }
        for bytes in scene.files_below("out").values() {
            output += &String::from_utf8_lossy(bytes);
        }

        assert!(
            !output.contains("zzy") && !output.contains("me:xy"),
            "{password}: {output}"
        );
    }
}
