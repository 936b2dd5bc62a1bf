//! The real registry, and the real deliverables of openstack/releases.

use serde_json::{Map, Value, json};
use upstreams_registry::{Input, Registry};

use super::peers::{script, smart_http};
use crate::scene::{Scene, schema};

const RELEASES: &str = "corpus/openstack-releases";

/// Prints the files that its arguments name as one JSON object. Every scalar stays text.
const READ_WITH_PYYAML: &str = "
import json, pathlib, sys, yaml
files = {pathlib.Path(path).stem: yaml.load(open(path), yaml.BaseLoader) for path in sys.argv[1:]}
print(json.dumps(files))
";

fn scene_with_corpus() -> Scene {
    let scene = Scene::answering(smart_http);
    let corpus =
        std::env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop");
    std::os::unix::fs::symlink(corpus, scene.path("corpus")).unwrap();
    scene
}

fn resolve_series(scene: &Scene, series: &str, releases: &str) -> Vec<Value> {
    let report = scene.resolved(&format!("--all --series {series} --releases {releases}"));
    serde_json::from_value(report).unwrap()
}

#[test]
fn the_real_registry_loads() {
    let scene = scene_with_corpus();

    let run = scene.run("list --registry corpus/upstreams/upstreams.yaml --format json");

    let listed = run
        .ends(0, "package_name: this key is unknown")
        .report("upstreams-list-report");
    assert_eq!(listed[0]["name"], "alembic");
    assert_eq!(listed[0]["settings"]["retired"]["value"], true);
}

#[test]
fn the_real_registry_gives_the_same_rules_through_serde() {
    let path = scene_with_corpus().path("corpus").canonicalize().unwrap();
    let input = Input::open(path.join("upstreams/upstreams.yaml")).unwrap();
    let expected = json!(Registry::read(&input, None).unwrap().value);

    let from_yaml: Registry = serde_saphyr::from_str(&input.text().unwrap()).unwrap();
    let from_json: Registry = serde_json::from_value(expected.clone()).unwrap();

    assert_eq!(json!(from_yaml), expected);
    assert_eq!(json!(from_json), expected);
    jsonschema::validate(&schema("upstreams-registry-strict"), &expected).unwrap();
}

/// The leading numbers of a version, which are enough to order the real ones.
fn numbers(release: &Value) -> Vec<u32> {
    let version = release["version"].as_str().unwrap();
    version
        .split('.')
        .map_while(|part| part.parse().ok())
        .collect()
}

/// Asserts that `outcome` is the highest of `releases`, with the commit of its own repository.
fn assert_is_highest(outcome: &Value, releases: &[Value]) {
    let chosen = releases
        .iter()
        .find(|release| release["version"] == outcome["version"])
        .unwrap();
    assert_eq!(
        releases.iter().map(numbers).max(),
        Some(numbers(chosen)),
        "{outcome}"
    );

    let mut parts = chosen["projects"].as_array().unwrap().iter();
    let part = parts.find(|part| part["repo"] == outcome["release_source"]["repository"]);
    assert_eq!(part.unwrap()["hash"], outcome["commit"], "{outcome}");
}

#[test]
fn every_real_deliverable_resolves_to_what_pyyaml_reads_or_has_no_release() {
    let scene = scene_with_corpus();
    scene.write("read.py", READ_WITH_PYYAML);
    let validator = jsonschema::validator_for(&schema("upstreams-deliverable")).unwrap();

    for series in ["epoxy", "_independent"] {
        let printed = script(
            &scene,
            &format!("/usr/bin/python3 read.py {RELEASES}/deliverables/{series}/*"),
        );
        let files: Map<String, Value> = serde_json::from_str(&printed).unwrap();

        let outcomes = resolve_series(&scene, series, RELEASES);

        assert!(files.len() > 100);
        assert_eq!(outcomes.len(), files.len());
        for outcome in &outcomes {
            let file = &files[outcome["project"].as_str().unwrap()];
            let mut releases = file["releases"].as_array().cloned().unwrap_or_default();
            // Only markers, such as `zed-eol`, have a hyphen.
            releases.retain(|release| !release["version"].as_str().unwrap().contains('-'));

            if releases.is_empty() {
                assert!(
                    outcome["error"]
                        .as_str()
                        .unwrap()
                        .contains("has no release"),
                    "{outcome}"
                );
            } else {
                assert!(
                    validator.is_valid(&json!({"releases": releases})),
                    "{outcome}"
                );
                assert_is_highest(outcome, &releases);
            }
        }
    }
}

#[test]
fn the_real_deliverables_resolve_alike_from_a_checkout_and_from_a_server() {
    let scene = scene_with_corpus();
    let commit_corpus = format!(
        "mkdir git
        cp -rL {RELEASES}/ git/releases
        chmod -R u+w git/releases
        cd git/releases
        git init -q
        git add .
        git commit -qm All"
    );
    script(&scene, &commit_corpus);
    let verdicts = |series: &str, releases: &str| -> Vec<Value> {
        let outcomes = resolve_series(&scene, series, releases);
        outcomes
            .iter()
            .map(|outcome| json!([outcome["commit"], outcome["error"]]))
            .collect()
    };

    for series in ["epoxy", "_independent"] {
        let from_checkout = verdicts(series, RELEASES);

        assert!(from_checkout.len() > 100);
        assert_eq!(
            verdicts(series, &scene.server.url("smart/releases")),
            from_checkout
        );
    }
}

#[test]
fn a_real_repository_is_found_inside_its_deliverable() {
    let scene = scene_with_corpus();

    let resolution = scene.resolved(&format!(
        "kayobe-config --series 2025.1 --releases {RELEASES}"
    ));

    assert_eq!(resolution["release_source"]["deliverable"], "kayobe");
}
