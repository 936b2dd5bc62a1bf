//! Registries and projects through serde, and the schema beside the reader.

use serde_json::{Value, json};
use upstreams_registry::{Project, Registry, registry_schema};

use crate::{BASE, LOCAL, demo, read, with_entry};

/// The effective values of a project, without their origins.
fn values(registry: &Registry, name: &str) -> Vec<(String, Value)> {
    let settings = registry.project(name).unwrap().settings;
    settings
        .into_iter()
        .map(|(key, setting)| (key, setting.value))
        .collect()
}

#[test]
fn a_registry_with_an_override_keeps_its_rules_through_json_and_yaml() {
    let registry = read(BASE, Some(LOCAL)).unwrap().value;

    let from_json: Registry = serde_json::from_value(json!(registry)).unwrap();
    let yaml = serde_saphyr::to_string(&registry).unwrap();
    let from_yaml: Registry = serde_saphyr::from_str(&yaml).unwrap();

    for name in ["demo", "nova"] {
        assert_eq!(values(&from_json, name), values(&registry, name));
        assert_eq!(values(&from_yaml, name), values(&registry, name));
    }
}

#[test]
fn an_entry_that_the_override_takes_back_is_not_serialized() {
    let base = with_entry("{signatures: {mode: none}}");
    let local = "{version: 2, projects: {demo: {signatures: {mode: auto}}}}";

    let registry = read(&base, Some(local)).unwrap().value;

    assert_eq!(json!(registry)["projects"], json!({}));
}

#[test]
fn a_yaml_number_keeps_its_spelling_or_is_refused() {
    let kept = with_entry("{upstream: {default_branch: 1.10}, requirements: {files: [2.10]}}");
    let refused = with_entry("{requirements: {files: 2.10}}");

    let registry: Registry = serde_saphyr::from_str(&kept).unwrap();
    let error = serde_saphyr::from_str::<Registry>(&refused).unwrap_err();

    let demo = registry.project("demo").unwrap();
    assert_eq!(demo.default_branch, "1.10");
    assert_eq!(demo.requirements.files[0].as_str(), "2.10");
    assert!(error.to_string().contains("quote a number"), "{error}");
}

#[test]
fn deserializing_a_registry_checks_it_as_the_reader_does() {
    for (entry, expected) in [
        ("{}", "this entry changes nothing"),
        ("{upstream: {host: github}}", "upstream.url is missing"),
        (
            "{upstream: {default_branch: 'a:b'}}",
            "a name that git allows",
        ),
    ] {
        let error = serde_saphyr::from_str::<Registry>(&with_entry(entry)).unwrap_err();

        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn a_project_comes_back_with_its_typed_rules() {
    let original = demo(BASE, Some(LOCAL));

    let copy: Project = serde_json::from_value(json!(original)).unwrap();

    assert_eq!(format!("{copy:?}"), format!("{original:?}"));
}

#[test]
fn deserializing_a_project_checks_its_settings() {
    for (branch, expected) in [
        (json!("a:b"), "a name that git allows"),
        (json!(1.1), "quote it"),
    ] {
        let mut shown = json!(demo(BASE, None));
        shown["settings"]["upstream.default_branch"]["value"] = branch;

        let error = serde_json::from_value::<Project>(shown).unwrap_err();

        assert!(error.to_string().contains(expected), "{error}");
    }
}

/// Lists `demo` and has every key that a source may need, so that no override fails in the merge.
const COMPLETE_BASE: &str = "\
version: 2
defaults:
  upstream: {url: '/git/{project}'}
  release_source: {tag_regex: '(?P<version>.+)', ref: main}
projects: {demo: {signatures: {mode: none}}}
";

const PATHS: &str = "upstream upstream.type upstream.host upstream.url upstream.default_branch \
    release_source release_source.type release_source.strict release_source.deliverable \
    release_source.tag_regex release_source.project release_source.ref tarball tarball.prefer \
    signatures.mode requirements.files requirements.optional_files \
    requirements.include_optional_extras watch watch.expect watch.expect.mode \
    watch.expect.base_url canonical common_names retired unknown release_source.series \
    release_source.version_scheme tarball.asset dependencies dependencies.six ubuntu_series \
    ubuntu_series.noble ubuntu_series.noble.signatures.mode forks forks.ours.upstream.url";

const TEXTS: &str = "|git|github|pypi|none|pinned|custom|Yes|OFF|maybe|a b|a\nb|a@b|a:b|a..b|a/b|\
    a//b|a/|.a|-a|.|./|./a|../a|/a|a\\b|$t|é|v(.+)|v(?P<version>.+)|https://host/a|HTTPS://host/@a|\
    HTTPS://me@host/a|ssh://git@host:22/a|ssh://me:pw@host/a|git@host:a|me:pw@host:a";

fn random_value(random: &mut fastrand::Rng) -> Value {
    let texts: Vec<&str> = TEXTS.split('|').collect();
    let others = [
        json!(null),
        json!(true),
        json!(7),
        json!(-1),
        json!(1.5),
        json!([]),
        json!({}),
    ];

    match random.u8(..6) {
        0 => random.choice(others).unwrap(),
        1 => json!([random_value(random)]),
        _ => json!(random.choice(texts)),
    }
}

#[test]
fn the_schema_and_the_reader_agree_on_generated_overrides() {
    let validator = jsonschema::validator_for(&registry_schema()).unwrap();
    let paths: Vec<&str> = PATHS.split_whitespace().collect();
    let mut random = fastrand::Rng::with_seed(15);
    let mut accepted = 0;
    let mut disagreements = Vec::new();

    for _ in 0..4000 {
        let mut file = json!({"version": 2});
        let section = random.choice(["defaults", "projects.demo"]).unwrap();
        let mut place = &mut file;
        for name in format!("{section}.{}", random.choice(&paths).unwrap()).split('.') {
            place = &mut place[name];
        }
        *place = random_value(&mut random);

        let is_read = read(COMPLETE_BASE, Some(&file.to_string())).is_ok();

        accepted += usize::from(is_read);
        if validator.is_valid(&file) != is_read {
            disagreements.push(format!("the reader says {is_read}: {file}"));
        }
    }

    assert_eq!(disagreements, [""; 0]);
    assert!((500..3500).contains(&accepted), "{accepted}");
}
