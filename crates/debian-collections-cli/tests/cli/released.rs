//! The store and the published folder that release 0.1.0 wrote still open, and can be changed.

use crate::*;

const PUBLISH: &str = "publish stable@s -o out --sign-key keys/test-secret.asc --format json";

fn released_scene() -> Scene {
    let scene = scene_with(&[]);
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/released");
    for (fixture, folder) in [("store", "db"), ("published-suite", "out")] {
        for (path, bytes) in scene.files_below(&format!("{fixtures}/{fixture}")) {
            scene.write(&format!("{folder}/{path}"), bytes);
        }
    }
    scene
}

#[test]
fn the_store_opens_with_all_its_collections_files_and_history() {
    let scene = released_scene();

    let check = run(&scene, "check").passes();
    let history = run(&scene, "history stable@s").passes().stdout;

    assert_eq!(
        check.stdout,
        "Checked 9 item(s) and 9 file(s): 0 problem(s)\n"
    );
    assert_eq!(check.stderr, "");
    assert_eq!(history.lines().count(), 8);
    assert!(history.contains("removed  source-version:hello_1.0-1  by qa: Superseded"));
    assert_eq!(
        names(&scene, "list example@a"),
        ["name:stable", "name:testing"]
    );
    assert_eq!(
        names(&scene, "list build@e"),
        ["image:trixie:amd64:autopkgtest", "tarball:trixie:amd64"]
    );
    assert_eq!(
        names(
            &scene,
            "lookup stable@s/source:hello --at 2026-09-21T14:13:20.000006Z"
        ),
        ["source-version:hello_1.0-1"]
    );
}

#[test]
fn the_store_takes_changes_and_remembers_its_removed_versions() {
    let scene = released_scene();
    let new = scene.write_deb("in", "extra 1 all", "");
    let reused = scene.write_deb("in", "hello 1.0-1 amd64", "");

    assert_eq!(added_by(&scene, &format!("add stable@s {new}")), 1);
    run(&scene, &format!("add stable@s {reused}")).ends(1, "no-version-reuse");
    assert_eq!(dropped_by_gc(&scene, "--older-than 0"), 3);
    run(&scene, "check").passes();
}

#[test]
fn the_published_folder_is_updated_and_pruned_by_its_ledger() {
    let scene = released_scene();
    let packages = "out/dists/stable/main/binary-amd64/Packages";
    let released_index = scene.text(packages);
    run(&scene, "remove stable@s/binary:manual_all").passes();

    let report = run(&scene, &format!("{PUBLISH} --grace 0"))
        .passes()
        .report("deb-collections-publish-report");

    assert_eq!(report["packages"], 2);
    assert_eq!(scene.text(packages), released_index);
    assert_eq!(
        Vec::from_iter(scene.files_below("out/pool").keys()),
        [
            "main/h/hello/hello_1.1-1.dsc",
            "main/h/hello/hello_1.1-1.tar.gz",
            "main/h/hello/hello_1.1-1_amd64.deb"
        ]
    );
}
