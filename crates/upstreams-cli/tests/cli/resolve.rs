//! The four release sources.

use serde_json::{Value, json};

use crate::{ANY_COMMIT, Scene};

fn versions(report: &Value) -> [&str; 2] {
    ["version", "debian_version"].map(|key| report[key].as_str().unwrap())
}

#[test]
fn the_highest_version_of_a_series_counts_and_markers_do_not() {
    let scene = Scene::new();
    scene.deliverable(
        "epoxy/nova",
        &["1.10", "1.9", "2025.1-eol", "epoxy-em", "1.10.0.0rc1"],
        ANY_COMMIT,
    );
    scene.deliverable("zed/nova", &["0.9.0.0rc1", "zed-last"], ANY_COMMIT);
    scene.deliverable("next/nova", &["2.0"], ANY_COMMIT);
    for line in ["nova", "nova --series 2025.10", "nova --series Epoxy"] {
        assert_eq!(versions(&scene.resolved(line)), ["1.10", "1.10"]);
    }
    for line in [
        "nova --series zed",
        "nova --version 0.9.0.0rc1",
        "nova --version 0.9.0~rc1",
    ] {
        assert_eq!(versions(&scene.resolved(line)), ["0.9.0.0rc1", "0.9.0~rc1"]);
    }
    let nova = scene.resolved("nova");
    assert_eq!(
        [&nova["origin"], &nova["ref"], &nova["commit"]],
        ["defaults", "refs/tags/1.10", ANY_COMMIT]
    );
    scene
        .resolve("nova --series epoxy --version 2.0")
        .ends(1, "has no release 2.0; its newest is 1.10");
    scene
        .resolve("nova --series 2025.1")
        .ends(1, "one of next, epoxy (2025.10), zed");
    scene
        .resolve("nova --version ../1")
        .ends(1, "found the version \"../1\"");
    scene
        .resolve("nova --releases nowhere")
        .ends(1, "expected a checkout of openstack/releases");
    assert!(scene.server.requests().is_empty());
}

#[test]
fn independent_deliverables_are_in_every_series() {
    let scene = Scene::new();
    scene.deliverable("_independent/pbr", &["6.0"], ANY_COMMIT);
    scene.deliverable("zed/old", &["1.0"], ANY_COMMIT);
    for line in ["pbr", "pbr --series zed", "pbr --series independent"] {
        assert_eq!(
            scene.resolved(line)["release_source"]["series"],
            "_independent"
        );
    }
    scene
        .resolve("old")
        .ends(1, "the deliverable old is not in epoxy, but in zed");
}

#[test]
fn each_repository_of_a_deliverable_resolves_by_its_name() {
    let scene = Scene::new();
    let other = "f".repeat(40);
    let parts = format!(
        "[{{repo: x/a, hash: {ANY_COMMIT}}}, {{repo: x/b, hash: {other}, tarball-base: Bee}}]"
    );
    scene.write(
        "releases/deliverables/epoxy/both.yaml",
        format!("releases: [{{version: 1.0, projects: {parts}}}]"),
    );
    scene
        .resolve("both")
        .ends(1, "has several repositories; ask for one of a, b");
    let second = scene.resolved("b");
    assert_eq!(
        [&second["commit"], &second["release_source"]["tarball_base"]],
        [&other, "Bee"]
    );
    assert_eq!(
        second["release_source"]["other_repositories"],
        json!({"x/a": ANY_COMMIT})
    );
    assert!(second["url"].as_str().unwrap().ends_with("/git/x/b.git"));
    assert_eq!(
        scene
            .resolved("--all")
            .as_array()
            .unwrap()
            .iter()
            .map(|own| &own["project"])
            .collect::<Vec<_>>(),
        ["a", "b", "devstack"]
    );
}

#[test]
fn a_repository_that_has_moved_is_where_its_release_says() {
    let scene = Scene::new();
    let release = format!("{{version: 1.0, projects: [{{repo: x/demo, hash: {ANY_COMMIT}}}]}}");
    let file = format!(
        "repository-settings: {{openstack/demo: {{tarball-base: Demo}}}}\nreleases: [{release}]"
    );
    scene.write("releases/deliverables/epoxy/demo.yaml", file);
    let source = &scene.resolved("demo")["release_source"];
    assert_eq!(
        [&source["repository"], &source["tarball_base"]],
        ["x/demo", "Demo"]
    );
}

#[test]
fn an_unknown_project_is_told_what_to_do_and_does_not_stop_the_others() {
    let scene = Scene::new();
    scene.deliverable("epoxy/oslo.config", &["1.0"], ANY_COMMIT);
    let run = scene
        .resolve("python-oslo-config oslo.config oslo.conifg")
        .ends(1, "give it an entry in the registry");
    assert_eq!(
        run.stderr.matches("near matches: oslo.config").count(),
        2,
        "{run:#?}"
    );
    assert_eq!(run.report("upstreams-resolve-report")[1]["version"], "1.0");

    let defaults =
        "{upstream: {url: 'git/{project}'}, release_source: {type: pinned, ref: master}}";
    scene.write(
        "registry.yaml",
        format!("{{version: 1, defaults: {defaults}}}"),
    );
    scene
        .resolve("stranger")
        .ends(1, "openstack/releases does not govern it");
}

#[test]
fn a_whole_series_skips_what_has_no_release_and_fails_for_a_broken_file() {
    let scene = Scene::new();
    scene.deliverable("epoxy/demo", &["1.0"], ANY_COMMIT);
    scene.deliverable("epoxy/ended", &["2025.1-eol"], ANY_COMMIT);
    scene.deliverable("epoxy/nova", &["1.0"], ANY_COMMIT);
    scene.tagged_entry(&["pypi"], "none");
    let all = scene.resolved("--all --series epoxy");
    for (index, reason) in [
        "from git_tags",
        "release-model is untagged",
        "only the marker 2025.1-eol",
    ]
    .iter()
    .enumerate()
    {
        assert!(
            all[index]["skipped"] == true && all[index]["error"].as_str().unwrap().contains(reason),
            "{all:#}"
        );
    }
    scene.deliverable("epoxy/broken", &["1.0"], "abc");
    let run = scene.resolve("--all").ends(
        1,
        "broken.yaml:3: releases[0].projects[0].hash: found \"abc\", expected a commit",
    );
    assert_eq!(run.report("upstreams-resolve-report")[4]["version"], "1.0");
}

#[test]
fn releases_are_read_from_a_git_repository() {
    let scene = Scene::new();
    scene.deliverable("epoxy/nova", &["1.0"], ANY_COMMIT);
    let file = scene
        .text("releases/deliverables/epoxy/nova.yaml")
        .replace("1.0", "7.0");
    scene
        .repository("releases")
        .commit(&[("deliverables/zed/nova.yaml", &file)], false);
    let url = format!(
        "file://{}",
        scene.path("git/openstack/releases.git").display()
    );
    assert_eq!(
        scene.resolved(&format!("nova --releases {url}"))["version"],
        "7.0"
    );
    assert_eq!(
        scene
            .run("resolve nova --git-url git --format json")
            .report("upstreams-resolve-report")["version"],
        "7.0"
    );
}

#[test]
fn tags_are_matched_ordered_and_peeled() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    let commit = repository.commit(&[("a", "")], false);
    for tag in ["v1_9_0", "v1_10_0", "v1_10_0rc1", "vnext", "dev9"] {
        repository.tag(tag, &commit, false);
    }
    scene.tagged_entry(&["git_archive"], "none");
    let demo = scene.resolved("demo");
    assert_eq!(
        [&demo["version"], &demo["ref"], &demo["commit"]],
        ["1.10.0", "refs/tags/v1_10_0", &commit]
    );
    assert_eq!(
        scene.resolved("demo --version 1.9.0")["ref"],
        "refs/tags/v1_9_0"
    );
}

#[test]
fn without_a_release_strict_fails_and_otherwise_the_head_is_a_snapshot() {
    let scene = Scene::new();
    let commit = scene.repository("demo").commit(&[("a", "")], false);
    let entry = |strict| {
        let source = json!({"type": "git_tags", "tag_regex": "v(?P<version>.+)", "strict": strict});
        scene.entry(json!({"release_source": source, "signatures": {"mode": "git_tag"}}));
    };
    entry(true);
    scene.resolve("demo").ends(1, "has 0 tag(s)");
    entry(false);
    let record = scene
        .fetch("demo")
        .ends(0, "taking the head of master as a snapshot")
        .report("upstreams-fetch-report");
    assert_eq!(
        record["tarball"]["file"],
        format!("demo_0.0~git20260101.{}.orig.tar.xz", &commit[..7])
    );
    assert_eq!(
        (&record["snapshot"], &record["verification"]["result"]),
        (&json!(true), &json!("not_applicable"))
    );
    assert!(record["warnings"][0].as_str().unwrap().contains("snapshot"));
}

#[test]
fn a_pin_is_a_tag_a_branch_or_a_commit() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    let (old, new) = (
        repository.commit(&[("a", "1")], false),
        repository.commit(&[("a", "2")], false),
    );
    repository.tag("demo-1.2", &old, false);
    let pinned = |reference: &str, line: &str| {
        scene.entry(json!({"release_source": {"type": "pinned", "ref": reference}}));
        scene.resolve(line)
    };
    let found = |reference: &str, line: &str| {
        let report = pinned(reference, line)
            .passes()
            .report("upstreams-resolve-report");
        ["version", "commit"].map(|key| report[key].as_str().unwrap().to_owned())
    };
    assert_eq!(found("demo-1.2", "demo"), ["1.2", &old]);
    assert_eq!(found("master", "demo --version 1.3"), ["1.3", &new]);
    assert_eq!(
        found(&old, "demo"),
        [format!("0.0~git20260101.{}", &old[..7]), old.clone()]
    );
    pinned(&old[..7], "demo").ends(1, "no whole commit id");
    pinned(ANY_COMMIT, "demo").ends(1, "it has no commit 0123");
}

#[test]
fn pypi_skips_yanked_releases_and_pre_releases_unless_they_are_asked_for() {
    let names = [
        "my_demo-1.9.tar.gz",
        "My.Demo-1.10.tar.gz",
        "my_demo-1.11.tar.gz",
        "my_demo-2.0rc1-py3-none-any.whl",
    ];
    let is_yanked = |name: &str| name.contains("1.11");
    let files = names.map(|name| json!({"filename": name, "url": name, "yanked": if is_yanked(name) { json!("broken") } else { json!(false) }}));
    let links = names.map(|name| {
        format!(
            "<a href=\"{name}\"{}>{name}</a><br>",
            if is_yanked(name) { " data-yanked" } else { "" }
        )
    });
    let pages = [
        (
            "simple/my-demo/index",
            json!({"meta": {"api-version": "1.1"}, "files": files}).to_string(),
        ),
        (
            "simple/my-demo/index",
            format!("<!DOCTYPE html><body>{}</body>", links.concat()),
        ),
        (
            "pypi/my-demo/json",
            json!({"releases": {"any": files}}).to_string(),
        ),
    ];
    for (path, page) in pages {
        let scene = Scene::new();
        scene.entry(json!({"release_source": {"type": "pypi", "project": "My_Demo"}}));
        scene.resolve("demo").ends(1, "has no project My_Demo");
        scene.write(&format!("www/pypi/{path}"), page);
        let lines = [
            "demo",
            "demo --pre",
            "demo --yanked",
            "demo --version 2.0rc1",
        ];
        assert_eq!(
            lines.map(|line| scene.resolved(line)["version"].take()),
            ["1.10", "2.0rc1", "1.11", "2.0rc1"]
        );
        let yanked = scene
            .resolve("demo --version 1.11")
            .ends(0, "is yanked")
            .report("upstreams-resolve-report");
        assert_eq!(yanked["release_source"]["yanked"], true);
    }
}
