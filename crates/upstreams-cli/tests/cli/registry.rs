//! `validate`, `list` and `show`, the override, and what all commands share.

use serde_json::json;
use test_server::Run;

use crate::{ANY_COMMIT, Scene, schema};

const OVERRIDE: &str = "version: 1\nprojects:\n  nova:\n    signatures: {mode: none}\n";

#[test]
fn every_command_has_an_example_and_wrong_usage_is_code_2() {
    let scene = Scene::new();
    scene.assert_help_has_examples();
    scene.resolve("a --all").ends(2, "cannot be used with");
    scene
        .resolve("a b --version 1")
        .ends(2, "--version is for one project");
    scene
        .fetch("a b --debian-dir debian")
        .ends(2, "--debian-dir is for one project");
    let login = scene.resolve(&format!(
        "a --pypi-url http://me:secret@{}",
        scene.server.address()
    ));
    assert!(
        !login
            .ends(2, "found a login or a query in the URL")
            .stderr
            .contains("secret")
    );
}

#[test]
fn every_schema_accepts_its_examples() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../schemas")).unwrap();
    let names = folder.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let own: Vec<_> = names
        .filter(|name| name.starts_with("upstreams-"))
        .collect();
    assert!(!own.is_empty());
    for schema in own
        .iter()
        .map(|name| schema(name.trim_end_matches(".schema.json")))
    {
        jsonschema::validate(&schema, &schema["examples"][0]).unwrap();
        assert!(!jsonschema::is_valid(&schema, &json!([1])) && schema["description"].is_string());
    }
}

#[test]
fn the_built_in_registry_is_used_unless_another_is_named() {
    let scene = Scene::new();
    let report = scene
        .run("validate --format json")
        .passes()
        .report("upstreams-validate-report");
    assert_eq!(
        (&report["registry"], &report["override"]),
        (&json!("built-in"), &json!(null))
    );
    assert!(scene.run("list").passes().stdout.contains("gnocchi"));
    scene.tagged_entry(&["pypi"], "none");
    let listed = scene
        .run("list --registry registry.yaml --format json")
        .passes()
        .report("upstreams-list-report");
    assert_eq!(
        (listed.as_array().unwrap().len(), &listed[0]["name"]),
        (1, &json!("demo"))
    );
}

#[test]
fn the_override_is_reported_even_when_quiet_and_xdg_moves_it() {
    let scene = Scene::new();
    scene.write(".config/packastack/upstreams.yaml", OVERRIDE);
    let shown = scene
        .run("show nova --quiet")
        .ends(0, ".config/packastack/upstreams.yaml is in effect")
        .stdout;
    let line = shown
        .lines()
        .find(|line| line.starts_with("signatures.mode"))
        .unwrap();
    assert!(
        line.contains("none")
            && line.contains("override entry")
            && line.ends_with("upstreams.yaml:4)"),
        "{line}"
    );

    scene.deliverable("epoxy/nova", &["1.0"], ANY_COMMIT);
    let nova = scene.resolved("nova");
    assert_eq!(
        (&nova["origin"], &nova["override"]["values"]),
        (&json!("entry"), &json!({"signatures.mode": "none"}))
    );

    scene.write(
        "elsewhere/packastack/upstreams.yaml",
        OVERRIDE.replace("none", "git_tag"),
    );
    let moved = Run::of(
        scene
            .command("show nova --format json")
            .env("XDG_CONFIG_HOME", scene.path("elsewhere")),
    );
    assert_eq!(
        moved.passes().report("upstreams-show-report")["settings"]["signatures.mode"]["value"],
        "git_tag"
    );
}

#[test]
fn a_bad_registry_has_all_its_problems_named() {
    let scene = Scene::new();
    scene.write(
        "bad.yaml",
        "version: 1\ndefaults: {tarball: {prefer: [ftp]}}\nprojects:\n  a: {release_source: {tag_regex: v.*}}",
    );
    scene
        .run("validate --registry bad.yaml")
        .ends(1, "bad.yaml:2: defaults.tarball")
        .ends(1, "bad.yaml:4: projects.a");
    scene.write("odd.yaml", "version: 1\ndefaults: {tarbal: {}}");
    scene.run("validate --registry odd.yaml").ends(
        0,
        "warning: odd.yaml:2: defaults.tarbal: this key is unknown",
    );
}
