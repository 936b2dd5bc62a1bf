//! The rules for one Ubuntu series, and forks.

use serde_json::json;

use crate::scene::{ANY_COMMIT, Scene};

#[test]
fn an_ubuntu_series_is_chosen_by_the_flag_or_else_by_the_changelog() {
    let scene = Scene::new();
    scene.write_deliverable("epoxy/demo", &["2.0"], ANY_COMMIT);
    scene.write_deliverable("zed/demo", &["1.0"], ANY_COMMIT);
    let defaults = json!({"ubuntu_series": {"jammy": {"release_source": {"series": "zed"}}}});
    scene.write(
        "registry.yaml",
        json!({"version": 1, "defaults": defaults}).to_string(),
    );
    scene.write_changelog("tree", "demo (1.0-1) jammy-proposed");
    let released = scene.text("tree/debian/changelog");
    scene.write(
        "tree/debian/changelog",
        released.replace("jammy-proposed", "UNRELEASED") + "\n" + &released,
    );

    for (line, version) in [
        ("demo", "2.0"),
        ("demo --ubuntu-series jammy", "1.0"),
        ("--debian-dir tree/debian", "1.0"),
        ("--debian-dir tree/debian --ubuntu-series noble", "2.0"),
    ] {
        assert_eq!(scene.resolved(line)["version"], version, "{line}");
    }
}

#[test]
fn a_fork_is_packed_from_its_own_repository_and_recorded() {
    let scene = Scene::new();
    scene.release("demo", "1.0");
    let fork = scene.repository("ours");
    fork.tag("1.1", &fork.commit(&[("requirements.txt", "from-fork")]));
    scene.set_entry(json!({"forks": {"ours": {
        "upstream": {"url": "git/openstack/ours.git"},
        "release_source": {"type": "pinned", "ref": "1.1"},
    }}}));

    scene.write(
        "debian/upstream/signing-key.asc",
        scene.text("keys/test-public.asc"),
    );

    let record = scene.fetched("demo --fork ours --debian-dir debian");

    assert_eq!(scene.names("debian/upstream"), ["signing-key.asc"]);
    assert_eq!(record["requirements"][0]["name"], "from-fork");
    assert_eq!(record["variant"]["fork"], "ours");
    assert_eq!(record["variant"]["values"]["release_source.ref"], "1.1");
    assert_eq!(scene.resolved("demo")["version"], "1.0");
    scene
        .resolve("demo --fork theirs")
        .ends(1, "expected one of ours");
}

#[test]
fn a_fork_that_lacks_a_key_is_found_before_it_is_chosen() {
    let scene = Scene::new();
    scene.set_entry(json!({"forks": {"ours": {"release_source": {"type": "pinned"}}}}));

    scene
        .run("validate --registry registry.yaml")
        .ends(1, "with forks.ours, release_source.ref is missing");
}
