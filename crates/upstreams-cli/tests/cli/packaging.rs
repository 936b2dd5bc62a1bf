//! The commands that start from a packaging tree: `outdated`, `depends` and `fetch --current`.

use serde_json::json;
use test_server::Run;

use crate::scene::{ANY_COMMIT, Scene, tarball};

fn run(scene: &Scene, line: &str) -> Run {
    Run::of(&mut scene.command_with_services(line))
}

#[test]
fn each_tree_is_compared_by_debians_name_and_version() {
    let scene = Scene::new();
    scene.write_deliverable("epoxy/oslo.config", &["9.0.0.0rc1"], ANY_COMMIT);
    scene.write_changelog("a", "python-oslo.config (2:8.0.0-0ubuntu1) noble");
    scene.write_changelog("b", "python-oslo.config (2:9.0.0~rc1+dfsg-1) noble");
    scene.write_changelog(
        "c",
        "python-oslo.config (9.0.0~rc1+git20260101.abcdef0-1) noble",
    );

    let report = run(&scene, "outdated a b/debian c")
        .passes()
        .report("upstreams-outdated-report");

    assert_eq!(report[0]["status"], "behind");
    assert_eq!(report[1]["status"], "up_to_date");
    assert_eq!(report[2]["status"], "ahead");
    run(&scene, "outdated b c --exit-code").passes();
    run(&scene, "outdated a b --exit-code").ends(1, "");
    run(&scene, "outdated b keys").ends(1, "found no debian/changelog");
}

#[test]
fn the_changelogs_own_version_is_fetched_and_a_rerun_downloads_nothing() {
    let scene = Scene::new();
    scene.sign(&scene.release("oslo.config", "1.0"));
    let commit = scene
        .repository("oslo.config")
        .commit(&[("requirements.txt", "from-git")]);
    scene.write_deliverable("epoxy/oslo.config", &["1.0", "2.0"], &commit);
    scene.write_changelog("tree", "python-oslo.config (2:1.0-0ubuntu1) noble");

    for choice in [
        "--current",
        "--version 2:1.0-0ubuntu1",
        "--version 1.0-0ubuntu1",
    ] {
        let record = scene.fetched(&format!("--debian-dir tree/debian {choice}"));

        assert_eq!(
            record["tarball"]["file"],
            "python-oslo.config_1.0.orig.tar.gz"
        );
        assert_eq!(
            scene.server.requests().len(),
            2,
            "the tarball and its signature"
        );
    }
}

#[test]
fn requirements_become_relations_and_are_compared_with_the_control_file() {
    let scene = Scene::new();
    let requirements =
        "oslo.config>=9.0.0\nPyYAML>=5.1.0\nodd.name\nskipped\npywin32; sys_platform=='win32'";
    scene.write(&scene.release("demo", "1.0"), tarball(requirements));
    scene.set_entry(json!({"dependencies": {"Odd.Name": "odd", "skipped": "none"}}));
    let control = "Source: demo\n# why\nBuild-Depends: python3-yaml (>= 5.1~),\n\n\
        Package: demo\nDepends: ${misc:Depends},\n python3-oslo.config (>= 1:8.0.0),\n";
    scene.write("debian/control", control);

    let report = run(&scene, "depends demo --debian-dir debian --exit-code")
        .ends(1, "")
        .report("upstreams-depends-report");

    let dependencies = report["dependencies"].as_array().unwrap();
    let relations: Vec<_> = dependencies
        .iter()
        .map(|item| &item["relations"][0])
        .collect();
    assert_eq!(
        relations,
        [
            "python3-oslo.config (>= 9.0.0)",
            "python3-yaml (>= 5.1.0)",
            "odd"
        ]
    );
    let raised = json!({
        "field": "Depends of demo",
        "found": "python3-oslo.config (>= 1:8.0.0)",
        "expected": "python3-oslo.config (>= 1:9.0.0)",
    });
    let missing = json!({"field": "Depends", "found": null, "expected": "odd"});
    assert_eq!(report["behind"], json!([raised, missing]));
}

#[test]
fn the_tarball_has_the_changelogs_spelling_of_its_version() {
    let scene = Scene::new();
    scene.release("demo", "1.0.post1");
    scene.write_changelog("tree", "python-demo (1.0.post1-1) noble");

    let record = scene.fetched("--debian-dir tree --current");

    assert_eq!(
        record["tarball"]["file"],
        "python-demo_1.0.post1.orig.tar.gz"
    );
}

#[test]
fn depends_downloads_a_tarball_once_into_its_cache() {
    let scene = Scene::new();
    scene.release("demo", "1.0");

    let first = run(&scene, "depends demo --cache-dir cache").passes();
    let second = run(&scene, "depends demo --cache-dir cache").passes();

    assert_eq!(scene.server.count("demo-1.0.tar.gz"), 1);
    assert_eq!(first.stdout, second.stdout);
}
