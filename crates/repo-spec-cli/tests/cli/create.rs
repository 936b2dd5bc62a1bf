//! Indexing a folder of packages.

use std::fs;

use serde_json::json;

use crate::scene::{DEMO_RPMS, Scene, sha256};

#[test]
fn real_rpms_are_indexed_the_same_way_each_time() {
    let scene = Scene::new();
    for entry in fs::read_dir(format!("{DEMO_RPMS}/Packages")).unwrap() {
        let entry = entry.unwrap();
        let copy = format!("made/sub/{}", entry.file_name().display());
        scene.write(&copy, fs::read(entry.path()).unwrap());
    }

    // The name of an index starts with its checksum.
    let index_names_after_create = || {
        let run = scene.run("create made --format json").passes();
        assert_eq!(run.report("repo-spec-create-report")["packages"], 3);
        Vec::from_iter(scene.files_below("made/repodata").into_keys())
    };
    assert_eq!(index_names_after_create(), index_names_after_create());

    scene.set_repositories(&[json!({"name": "m", "type": "rpm", "uri": "made"})]);
    scene.set_requirements(json!(["demo-hello"]));
    assert_eq!(
        scene.selection(),
        ["demo-data 1.0-1", "demo-hello 1.0^git2-1"]
    );
}

#[test]
fn a_file_that_is_no_package_is_named() {
    let scene = Scene::new();
    scene.write("made/broken.rpm", "no");

    scene
        .run("create made")
        .ends(1, "broken.rpm: not a readable .rpm");
}

#[test]
fn groups_stay_through_any_number_of_runs() {
    let scene = Scene::new();
    scene.yum("y", &[]);
    let groups = format!("y/repodata/{}-group.xml", sha256("<comps/>"));

    for _ in 0..2 {
        scene.run("create y -t rpm").passes();

        assert_eq!(scene.text(&groups), "<comps/>");
        assert!(
            scene
                .text("y/repodata/repomd.xml")
                .contains(r#"type="group""#)
        );
    }
}

#[test]
fn the_label_stays_when_the_folder_is_renamed() {
    let scene = Scene::new();
    scene.write_deb("ours", "x 1 all", "");
    scene.run("create ours").passes();
    fs::rename(scene.path("ours"), scene.path("moved")).unwrap();

    scene.run("create moved").passes();

    assert!(scene.text("moved/Release").contains("Label: ours\n"));
}

#[test]
fn linked_folders_are_followed_and_no_package_is_listed_twice() {
    let scene = Scene::new();
    scene.write_deb("up/1", "own 1 amd64", "");
    scene.write_deb("shared", "linked 1 amd64", "");
    for (link, target) in [
        ("more", "../shared"),
        ("latest", "1"),
        ("top", ".."),
        ("gone", "nowhere"),
    ] {
        std::os::unix::fs::symlink(target, scene.path(&format!("up/{link}"))).unwrap();
    }

    scene.run("create up").ends(0, "this link is passed over");

    let index = scene.text("up/Packages");
    let names: Vec<_> = apt_format::stanzas(&index)
        .map(|stanza| stanza.get("Package"))
        .collect();
    assert_eq!(names, [Some("own"), Some("linked")]);
}

#[test]
fn modules_and_groups_beside_the_packages_replace_those_of_the_old_repodata() {
    const MODULES: &str = "document: modulemd\ndata: {name: m, stream: s}\n";
    let scene = Scene::new();
    let package = std::fs::read(format!("{DEMO_RPMS}/Packages/demo-data-1.0-1.noarch.rpm"));
    scene.write("up/demo.rpm", package.unwrap());
    scene.write("up/modules.yaml.gz", crate::scene::gzip(MODULES));
    scene.write("up/comps.xml", "<comps>old</comps>");
    scene.run("create up").passes();

    scene.write("up/comps.xml", "<comps>new</comps>");
    scene.run("create up").passes();

    assert_eq!(scene.rpm_index("up", "modules").unwrap(), MODULES);
    assert_eq!(
        scene.rpm_index("up", "group").unwrap(),
        "<comps>new</comps>"
    );
    assert_eq!(
        scene
            .text("up/repodata/repomd.xml")
            .matches("<data ")
            .count(),
        5
    );

    scene.write("up/comps.xml", "<comps>");
    scene.run("create up").ends(1, "comps.xml");
}
