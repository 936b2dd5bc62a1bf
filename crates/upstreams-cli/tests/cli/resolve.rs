//! The four release sources.

use serde_json::{Value, json};

use crate::scene::{ANY_COMMIT, FETCH_REPORT, RESOLVE_REPORT, Scene, from_tags};

/// `nova` has releases in three series, among them markers and a release candidate.
fn scene_with_nova() -> Scene {
    let scene = Scene::new();
    scene.write_deliverable(
        "epoxy/nova",
        &["1.10", "1.9", "2025.1-eol", "epoxy-em", "1.10.0.0rc1"],
        ANY_COMMIT,
    );
    scene.write_deliverable("zed/nova", &["0.9.0.0rc1", "zed-last"], ANY_COMMIT);
    scene.write_deliverable("next/nova", &["2.0"], ANY_COMMIT);
    scene
}

#[test]
fn the_highest_version_of_the_current_series_counts_and_markers_do_not() {
    let scene = scene_with_nova();

    for line in ["nova", "nova --series 2025.10", "nova --series Epoxy"] {
        let nova = scene.resolved(line);

        assert_eq!(nova["version"], "1.10");
        assert_eq!(nova["debian_version"], "1.10");
        assert_eq!(nova["origin"], "defaults");
        assert_eq!(nova["ref"], "refs/tags/1.10");
        assert_eq!(nova["commit"], ANY_COMMIT);
    }
    assert!(scene.server.requests().is_empty());
}

#[test]
fn an_older_release_is_found_by_its_series_or_by_either_spelling_of_its_version() {
    let scene = scene_with_nova();

    for line in [
        "nova --series zed",
        "nova --version 0.9.0.0rc1",
        "nova --version 0.9.0~rc1",
    ] {
        let nova = scene.resolved(line);

        assert_eq!(nova["version"], "0.9.0.0rc1");
        assert_eq!(nova["debian_version"], "0.9.0~rc1");
    }
}

#[test]
fn a_wrong_version_series_or_checkout_is_told_what_would_be_right() {
    let scene = scene_with_nova();

    for (line, saying) in [
        (
            "nova --series epoxy --version 2.0",
            "has no release 2.0; its newest is 1.10",
        ),
        ("nova --series 2025.1", "one of next, epoxy (2025.10), zed"),
        ("nova --version ../1", r#"found the version "../1""#),
        (
            "nova --releases nowhere",
            "expected a checkout of openstack/releases",
        ),
    ] {
        scene.resolve(line).ends(1, saying);
    }
    assert!(scene.server.requests().is_empty());
}

#[test]
fn independent_deliverables_are_in_every_series_and_others_are_not() {
    let scene = Scene::new();
    scene.write_deliverable("_independent/pbr", &["6.0"], ANY_COMMIT);
    scene.write_deliverable("zed/old", &["1.0"], ANY_COMMIT);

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
    let commit_of_b = "f".repeat(40);
    let deliverable = json!({"releases": [{"version": "1.0", "projects": [
        {"repo": "x/a", "hash": ANY_COMMIT},
        {"repo": "x/b", "hash": commit_of_b, "tarball-base": "Bee"},
    ]}]});
    scene.write(
        "releases/deliverables/epoxy/both.yaml",
        deliverable.to_string(),
    );

    scene
        .resolve("both")
        .ends(1, "has several repositories; ask for one of a, b");

    let second = scene.resolved("b");
    assert_eq!(second["commit"], commit_of_b);
    assert_eq!(second["release_source"]["tarball_base"], "Bee");
    assert_eq!(
        second["release_source"]["other_repositories"],
        json!({"x/a": ANY_COMMIT})
    );
    assert!(second["url"].as_str().unwrap().ends_with("/git/x/b.git"));

    let all = scene.resolved("--all");
    let names: Vec<&Value> = all
        .as_array()
        .unwrap()
        .iter()
        .map(|outcome| &outcome["project"])
        .collect();
    assert_eq!(names, ["a", "b", "devstack"]);
}

#[test]
fn a_repository_that_has_moved_is_where_its_release_says() {
    let scene = Scene::new();
    let deliverable = json!({
        "repository-settings": {"openstack/demo": {"tarball-base": "Demo"}},
        "releases": [{"version": "1.0", "projects": [{"repo": "x/demo", "hash": ANY_COMMIT}]}],
    });
    scene.write(
        "releases/deliverables/epoxy/demo.yaml",
        deliverable.to_string(),
    );

    let source = &scene.resolved("demo")["release_source"];

    assert_eq!(source["repository"], "x/demo");
    assert_eq!(source["tarball_base"], "Demo");
}

#[test]
fn an_unknown_project_is_told_what_to_do_and_does_not_stop_the_others() {
    let scene = Scene::new();
    scene.write_deliverable("epoxy/oslo.config", &["1.0"], ANY_COMMIT);

    let run = scene
        .resolve("python-oslo-config oslo.config oslo.conifg")
        .ends(1, "give it an entry in the registry");

    assert_eq!(
        run.stderr.matches("near matches: oslo.config").count(),
        2,
        "{run:#?}"
    );
    assert_eq!(run.report(RESOLVE_REPORT)[1]["version"], "1.0");
}

#[test]
fn the_defaults_hold_only_for_what_openstack_releases_governs() {
    let scene = Scene::new();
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
    scene.write_deliverable("epoxy/demo", &["1.0"], ANY_COMMIT);
    scene.write_deliverable("epoxy/ended", &["2025.1-eol"], ANY_COMMIT);
    scene.write_deliverable("epoxy/nova", &["1.0"], ANY_COMMIT);
    scene.set_tagged_entry(&["pypi"], "none");

    // In the order of their names, these are demo, devstack and ended.
    let all = scene.resolved("--all --series epoxy");
    let reasons = [
        "from git_tags",
        "release-model is untagged",
        "only the marker 2025.1-eol",
    ];
    for (position, reason) in reasons.iter().enumerate() {
        assert_eq!(all[position]["skipped"], true, "{all:#}");
        assert!(
            all[position]["error"].as_str().unwrap().contains(reason),
            "{all:#}"
        );
    }

    scene.write_deliverable("epoxy/broken", &["1.0"], "abc");
    let problem = r#"broken.yaml:3: releases[0].projects[0].hash: found "abc", expected a commit"#;
    let run = scene.resolve("--all").ends(1, problem);
    assert_eq!(run.report(RESOLVE_REPORT)[4]["version"], "1.0");
}

#[test]
fn releases_are_read_from_a_git_repository() {
    let scene = Scene::new();
    scene.write_deliverable("epoxy/nova", &["1.0"], ANY_COMMIT);
    let newer = scene
        .text("releases/deliverables/epoxy/nova.yaml")
        .replace("1.0", "7.0");
    scene
        .repository("releases")
        .commit(&[("deliverables/zed/nova.yaml", &newer)]);
    let url = format!(
        "file://{}",
        scene.path("git/openstack/releases.git").display()
    );

    let by_url = scene.resolved(&format!("nova --releases {url}"));
    let on_git_mirror = scene
        .run("resolve nova --git-url git --format json")
        .passes();

    assert_eq!(by_url["version"], "7.0");
    assert_eq!(on_git_mirror.report(RESOLVE_REPORT)["version"], "7.0");
}

#[test]
fn tags_are_matched_ordered_and_peeled() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    let commit = repository.commit(&[("a", "")]);
    for tag in ["v1_9_0", "v1_10_0", "v1_10_0rc1", "vnext", "dev9"] {
        repository.tag(tag, &commit);
    }
    scene.set_tagged_entry(&["git_archive"], "none");

    let newest = scene.resolved("demo");

    assert_eq!(newest["version"], "1.10.0");
    assert_eq!(newest["ref"], "refs/tags/v1_10_0");
    assert_eq!(newest["commit"], commit);
    assert_eq!(
        scene.resolved("demo --version 1.9.0")["ref"],
        "refs/tags/v1_9_0"
    );
}

#[test]
fn without_a_release_strict_fails_and_otherwise_the_head_is_a_snapshot() {
    let scene = Scene::new();
    let commit = scene.repository("demo").commit(&[("a", "")]);
    let mut entry = json!({"release_source": from_tags(), "signatures": {"mode": "git_tag"}});

    scene.set_entry(entry.clone());
    scene.resolve("demo").ends(1, "has 0 tag(s)");

    entry["release_source"]["strict"] = json!(false);
    scene.set_entry(entry);
    let run = scene
        .fetch("demo")
        .ends(0, "taking the head of master as a snapshot");

    let record = run.report(FETCH_REPORT);
    assert_eq!(
        record["tarball"]["file"],
        format!("demo_0.0~git20260101.{}.orig.tar.xz", &commit[..7])
    );
    assert_eq!(record["snapshot"], true);
    assert_eq!(record["verification"]["result"], "not_applicable");
    assert!(record["warnings"][0].as_str().unwrap().contains("snapshot"));
}

#[test]
fn a_pin_is_a_tag_a_branch_or_a_whole_commit_id() {
    let scene = Scene::new();
    let repository = scene.repository("demo");
    let old = repository.commit(&[("a", "1")]);
    let new = repository.commit(&[("a", "2")]);
    repository.tag("demo-1.2", &old);
    let pin = |reference: &str| {
        scene.set_entry(json!({"release_source": {"type": "pinned", "ref": reference}}))
    };

    let snapshot = format!("1.2+git20260101.{}", &old[..7]);
    for (reference, line, version, commit) in [
        ("demo-1.2", "demo", "1.2", &old),
        ("master", "demo --version 1.3", "1.3", &new),
        (&old, "demo", &snapshot, &old),
    ] {
        pin(reference);
        let resolution = scene.resolved(line);
        assert_eq!(resolution["version"], version);
        assert_eq!(resolution["commit"], *commit);
    }

    pin(&old[..7]);
    scene.resolve("demo").ends(1, "no whole commit id");
    pin(ANY_COMMIT);
    scene.resolve("demo").ends(1, "it has no commit 0123");
}

/// The same files as each of PyPI's three APIs lists them, with the path of that page. 1.11 is
/// yanked.
fn pypi_pages() -> [(&'static str, String); 3] {
    let mut files = Vec::new();
    let mut links = String::new();
    for name in [
        "my_demo-1.9.tar.gz",
        "My.Demo-1.10.tar.gz",
        "my_demo-1.11.tar.gz",
        "my_demo-2.0rc1-py3-none-any.whl",
    ] {
        if name.contains("1.11") {
            files.push(json!({"filename": name, "url": name, "yanked": "broken"}));
            links += &format!(r#"<a href="{name}" data-yanked>{name}</a><br>"#);
        } else {
            files.push(json!({"filename": name, "url": name, "yanked": false}));
            links += &format!(r#"<a href="{name}">{name}</a><br>"#);
        }
    }

    [
        (
            "simple/my-demo/index",
            json!({"meta": {"api-version": "1.1"}, "files": files}).to_string(),
        ),
        (
            "simple/my-demo/index",
            format!("<!DOCTYPE html><body>{links}</body>"),
        ),
        (
            "pypi/my-demo/json",
            json!({"releases": {"any": files}}).to_string(),
        ),
    ]
}

#[test]
fn pypi_skips_yanked_releases_and_pre_releases_unless_they_are_asked_for() {
    for (path, page) in pypi_pages() {
        let scene = Scene::new();
        scene.set_entry(json!({"release_source": {"type": "pypi", "project": "My_Demo"}}));
        scene.resolve("demo").ends(1, "has no project My_Demo");
        scene.write(&format!("www/pypi/{path}"), page);

        for (line, version) in [
            ("demo", "1.10"),
            ("demo --pre", "2.0rc1"),
            ("demo --yanked", "1.11"),
            ("demo --version 2.0rc1", "2.0rc1"),
        ] {
            assert_eq!(scene.resolved(line)["version"], version, "{line}");
        }

        let yanked = scene.resolve("demo --version 1.11").ends(0, "is yanked");
        assert_eq!(
            yanked.report(RESOLVE_REPORT)["release_source"]["yanked"],
            true
        );
    }
}
