//! `validate`, `list` and `show`, the override, and what all commands share.

use std::fs;

use serde_json::json;
use test_server::Run;

use crate::scene::{ANY_COMMIT, Scene, schema};

const OVERRIDE: &str = "version: 1\nprojects:\n  nova:\n    signatures: {mode: none}\n";
const OVERRIDE_PATH: &str = ".config/packastack/upstreams.yaml";

#[test]
fn every_command_has_an_example() {
    Scene::new().assert_help_has_examples();
}

#[test]
fn wrong_usage_is_exit_code_2() {
    let scene = Scene::new();

    scene.resolve("a --all").ends(2, "cannot be used with");
    scene
        .resolve("a b --version 1")
        .ends(2, "--version is for one project");
    scene
        .fetch("a b --debian-dir debian")
        .ends(2, "--debian-dir is for one project");
}

#[test]
fn a_login_in_the_url_of_a_service_is_refused_and_not_printed() {
    let scene = Scene::new();

    for flag in [
        "--releases",
        "--git-url",
        "--tarballs-url",
        "--pypi-url",
        "--github-url",
    ] {
        for login in [
            "me:xyzzy",
            "xyzzy",
            "me:xy/zzy",
            "me:12/zzy",
            "me:xy#zzy",
            "me:x@y/zzy",
        ] {
            let run = scene.resolve(&format!(
                "a {flag} http://{login}@{}",
                scene.server.address()
            ));

            assert!(!run.stderr.contains("zzy"), "{run:?}");
            run.ends(2, "found a login or a query in the URL");
        }
    }
}

#[test]
fn every_schema_accepts_its_examples() {
    let mut names = Vec::new();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../schemas")).unwrap() {
        let file_name = entry.unwrap().file_name().into_string().unwrap();
        if file_name.starts_with("upstreams-") {
            names.push(file_name.replace(".schema.json", ""));
        }
    }

    assert!(!names.is_empty());
    for name in names {
        let schema = schema(&name);
        jsonschema::validate(&schema, &schema["examples"][0]).unwrap();
        assert!(!jsonschema::is_valid(&schema, &json!([1])), "{name}");
        assert!(schema["description"].is_string(), "{name}");
    }
}

#[test]
fn the_built_in_registry_is_the_default() {
    let scene = Scene::new();

    let report = scene
        .run("validate --format json")
        .passes()
        .report("upstreams-validate-report");

    assert_eq!(report["registry"], "built-in");
    assert_eq!(report["override"], json!(null));
    assert!(scene.run("list").passes().stdout.contains("gnocchi"));
}

#[test]
fn a_named_registry_replaces_the_built_in_one() {
    let scene = Scene::new();
    scene.set_tagged_entry(&["pypi"], "none");

    let run = scene
        .run("list --registry registry.yaml --format json")
        .passes();

    let listed = run.report("upstreams-list-report");
    assert_eq!(listed.as_array().unwrap().len(), 1);
    assert_eq!(listed[0]["name"], "demo");
}

#[test]
fn the_override_is_reported_even_when_quiet() {
    let scene = Scene::new();
    scene.write(OVERRIDE_PATH, OVERRIDE);

    let run = scene
        .run("show nova --quiet")
        .ends(0, &format!("{OVERRIDE_PATH} is in effect"));

    let line = run
        .stdout
        .lines()
        .find(|line| line.starts_with("signatures.mode"))
        .unwrap();
    assert!(
        line.contains("none") && line.contains("override entry"),
        "{line}"
    );
    assert!(line.ends_with("upstreams.yaml:4)"), "{line}");
}

#[test]
fn a_resolution_has_the_values_of_the_override() {
    let scene = Scene::new();
    scene.write(OVERRIDE_PATH, OVERRIDE);
    scene.write_deliverable("epoxy/nova", &["1.0"], ANY_COMMIT);

    let nova = scene.resolved("nova");

    assert_eq!(nova["origin"], "entry");
    assert_eq!(
        nova["override"]["values"],
        json!({"signatures.mode": "none"})
    );
}

#[test]
fn xdg_config_home_moves_the_override() {
    let scene = Scene::new();
    scene.write(OVERRIDE_PATH, OVERRIDE);
    scene.write(
        "elsewhere/packastack/upstreams.yaml",
        OVERRIDE.replace("none", "git_tag"),
    );

    let mut show = scene.command("show nova --format json");
    let run = Run::of(show.env("XDG_CONFIG_HOME", scene.path("elsewhere"))).passes();

    let settings = &run.report("upstreams-show-report")["settings"];
    assert_eq!(settings["signatures.mode"]["value"], "git_tag");
}

#[test]
fn a_bad_registry_has_all_its_problems_named() {
    let scene = Scene::new();
    let yaml = "version: 1
defaults: {tarball: {prefer: [ftp]}}
projects:
  a: {release_source: {tag_regex: v.*}}";
    scene.write("bad.yaml", yaml);

    let run = scene.run("validate --registry bad.yaml");

    run.ends(1, "bad.yaml:2: defaults.tarball")
        .ends(1, "bad.yaml:4: projects.a");
}

#[test]
fn an_unknown_key_is_a_warning() {
    let scene = Scene::new();
    scene.write("odd.yaml", "version: 1\ndefaults: {tarbal: {}}");

    let run = scene.run("validate --registry odd.yaml");

    run.ends(
        0,
        "warning: odd.yaml:2: defaults.tarbal: this key is unknown",
    );
}
