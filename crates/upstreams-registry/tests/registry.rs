//! Reading, merging and judging registries.

use serde_json::{Value, json};
use upstreams_registry::{
    Checked, Input, Layer, Method, Problems, Registry, ReleaseSource, SignatureMode,
    registry_schema,
};

const BASE: &str = "\
version: 1
defaults:
  tarball: {prefer: [official, pypi]}
  signatures: {mode: auto}
projects:
  demo:
    upstream: {host: github, url: 'https://git.example.com/{project}.git'}
    release_source: {type: git_tags, tag_regex: 'v(?P<version>[0-9.]+)$'}
    signatures: {mode: git_tag}
";

fn read(base: &str, local: Option<&str>) -> Result<Checked<Registry>, Problems> {
    let local = local.map(|text| Input::from_bytes("local.yaml", text));
    Registry::read(&Input::from_bytes("base.yaml", base), local.as_ref())
}

fn errors(base: &str, local: Option<&str>) -> String {
    read(base, local).unwrap_err().to_string()
}

fn with_entry(entry: &str) -> String {
    format!("version: 2\ndefaults: {{}}\nprojects:\n  demo: {entry}\n")
}

#[test]
fn the_built_in_registry_is_valid_and_keeps_gnocchi_from_its_abandoned_deliverable() {
    let checked = Registry::read(&Registry::built_in(), None).unwrap();
    assert_eq!(checked.warnings, []);
    assert!(matches!(
        checked.value.project("gnocchi").unwrap().release_source,
        ReleaseSource::GitTags(_)
    ));
    let nova = checked.value.project("nova").unwrap();
    assert_eq!(
        (nova.listed, nova.states_url(), &*nova.url),
        (false, false, "https://opendev.org/openstack/nova.git")
    );
}

#[test]
fn mappings_merge_while_scalars_and_lists_are_replaced() {
    let local = "version: 1\ndefaults: {tarball: {prefer: git_archive}, signatures: {mode: none}}\n\
                 projects: {demo: {upstream: {default_branch: 1.10}, release_source: {strict: no}}}";
    let demo = read(BASE, Some(local))
        .unwrap()
        .value
        .project("demo")
        .unwrap();
    assert_eq!(
        (&*demo.url, &*demo.default_branch, demo.strict),
        ("https://git.example.com/demo.git", "1.10", false)
    );
    assert_eq!(
        (&demo.prefer[..], demo.signatures),
        (&[Method::GitArchive][..], SignatureMode::GitTag)
    );
    let origin = |key: &str| {
        (
            demo.settings[key].layer,
            demo.settings[key].file.as_deref(),
            demo.settings[key].line,
        )
    };
    assert_eq!(origin("upstream.type"), (Layer::Implied, None, None));
    assert_eq!(
        origin("tarball.prefer"),
        (Layer::OverrideDefaults, Some("local.yaml"), Some(2))
    );
    assert_eq!(
        origin("signatures.mode"),
        (Layer::Entry, Some("base.yaml"), Some(9))
    );
    let overridden: Vec<_> = demo.overridden_keys().collect();
    assert_eq!(
        overridden,
        [
            "release_source.strict",
            "tarball.prefer",
            "upstream.default_branch"
        ]
    );
}

#[test]
fn another_type_of_source_leaves_the_keys_of_the_old_one_behind() {
    let local =
        "version: 1\nprojects: {demo: {release_source: {type: pinned, ref: main, project: x}}}";
    let checked = read(BASE, Some(local)).unwrap();
    assert!(
        !checked
            .value
            .project("demo")
            .unwrap()
            .settings
            .contains_key("release_source.tag_regex")
    );
    let warnings: Vec<_> = checked.warnings.iter().map(ToString::to_string).collect();
    let expected = "local.yaml:2: projects.demo.release_source.project: this key is ignored, since the type is \"pinned\"";
    assert_eq!(warnings, [expected]);
}

#[test]
fn a_tag_pattern_matches_from_the_start() {
    let demo = read(BASE, None).unwrap().value.project("demo").unwrap();
    let ReleaseSource::GitTags(pattern) = demo.release_source else {
        panic!("{demo:?}")
    };
    assert_eq!(
        ["v1.2", "dev1.2", "v1.2x"].map(|tag| pattern.version_in(tag)),
        [Some("1.2"), None, None]
    );
}

#[test]
fn an_override_has_the_version_of_its_registry() {
    assert_eq!(
        errors(BASE, Some("version: 2")),
        "local.yaml:1: version: found 2, expected 1 as in the registry base.yaml"
    );
}

#[test]
fn an_entry_must_change_something() {
    let restated = "{upstream: {url: 'https://opendev.org/openstack/demo'}, release_source: {deliverable: demo}}";
    for entry in [
        "",
        "{}",
        "{retired: true}",
        "{signatures: {mode: auto}}",
        restated,
    ] {
        assert!(
            errors(&with_entry(entry), None)
                .contains("base.yaml:4: projects.demo: this entry changes nothing")
        );
    }
    let idle = "version: 1\nprojects: {nova: {tarball: {prefer: [official, pypi]}}}";
    assert!(
        errors(BASE, Some(idle))
            .starts_with("local.yaml:2: projects.nova: this entry changes nothing")
    );

    let base = with_entry("{signatures: {mode: none}}");
    let mode = |local| {
        read(&base, Some(local))
            .unwrap()
            .value
            .project("demo")
            .unwrap()
            .signatures
    };
    assert_eq!(
        mode("{version: 2, defaults: {signatures: {mode: none}}}"),
        SignatureMode::None
    );
    assert_eq!(
        mode("{version: 2, projects: {demo: {signatures: {mode: auto}}}}"),
        SignatureMode::Auto
    );
}

#[test]
fn defaults_are_applied_before_an_entry_is_judged() {
    let entry = with_entry("{upstream: {host: github}, release_source: {type: git_tags}}");
    let both = errors(&entry, None);
    assert!(
        both.contains("upstream.url is missing, and is needed where upstream.host is github"),
        "{both}"
    );
    assert!(
        both.contains("release_source.tag_regex is missing"),
        "{both}"
    );
    let defaults = "defaults: {upstream: {url: '/git/{project}'}, release_source: {tag_regex: '(?P<version>.+)'}}";
    let registry = read(&entry.replace("defaults: {}", defaults), None)
        .unwrap()
        .value;
    assert_eq!(registry.project("demo").unwrap().url, "/git/demo");
}

#[test]
fn unknown_keys_warn_and_notes_belong_to_version_2() {
    let text = with_entry("{signatures: {mode: none}, tarbal: {}, common_names: [other]}");
    let checked = read(&text, None).unwrap();
    assert!(
        checked.warnings[0]
            .to_string()
            .ends_with("ignored; is \"tarball\" meant?")
            && checked.warnings.len() == 1
    );
    assert_eq!(
        checked.value.project("demo").unwrap().settings["common_names"].value,
        json!(["other"])
    );
    assert!(!checked.value.project("other").unwrap().listed);
    assert_eq!(
        read(&text.replace("version: 2", "version: 1"), None)
            .unwrap()
            .warnings
            .len(),
        2
    );
}

#[test]
fn the_reader_and_the_schema_refuse_the_same_values() {
    let schema = jsonschema::validator_for(&registry_schema()).unwrap();
    let example = &registry_schema()["examples"][0];
    assert!(schema.is_valid(example) && read(&example.to_string(), None).is_ok());
    let cases = [
        (
            json!({"release_source": {"tag_regex": "v(.+)"}}),
            "expected a regular expression with a group",
        ),
        (
            json!({"release_source": {"ref": "a:b"}}),
            "expected a name that git allows",
        ),
        (
            json!({"release_source": {"deliverable": "../nova"}}),
            "expected a name of",
        ),
        (
            json!({"release_source": {"strict": "maybe"}}),
            "found \"maybe\", expected true or false",
        ),
        (json!({"tarball": {"prefer": []}}), "found an empty list"),
        (
            json!({"tarball": {"prefer": ["ftp"]}}),
            "expected official, github_release, pypi or git_archive",
        ),
        (
            json!({"requirements": {"files": ["../x.txt"]}}),
            "expected a file inside the source",
        ),
        (
            json!({"upstream": {"url": "https://me:secret@git.example.com/x"}}),
            "found a login in the URL",
        ),
        (json!({"signatures": "none"}), "expected a mapping"),
    ];
    for (entry, expected) in cases {
        let file = json!({"version": 1, "defaults": {}, "projects": {"demo": entry}});
        let found = errors(&file.to_string(), None);
        assert!(
            found.contains(expected) && !found.contains("secret") && !schema.is_valid(&file),
            "{found}"
        );
    }
}

#[test]
fn the_problems_of_both_files_are_reported_together() {
    let found = errors(
        "version: 3\nprojects: {'a/b': {}}",
        Some("{version: 1, projects: []}"),
    );
    assert_eq!(found.lines().count(), 4, "{found}");
    assert!(read(BASE, None).unwrap().value.project("../etc").is_err());
}

#[test]
fn the_strongest_layer_that_states_a_value_gives_it() {
    let mut random = fastrand::Rng::with_seed(7);
    let layers = [
        Layer::Defaults,
        Layer::OverrideDefaults,
        Layer::Entry,
        Layer::OverrideEntry,
    ];
    for _ in 0..200 {
        let stated = layers.map(|_| random.bool().then(|| format!("b{}", random.u8(..3))));
        let section = |index: usize| json!({"upstream": {"default_branch": stated[index]}});
        let file = |defaults: Value, mut entry: Value| {
            entry["signatures"] = json!({"mode": "none"});
            json!({"version": 1, "defaults": defaults, "projects": {"demo": entry}}).to_string()
        };
        let registry = read(
            &file(section(0), section(2)),
            Some(&file(section(1), section(3))),
        )
        .unwrap()
        .value;
        let demo = registry.project("demo").unwrap();
        let strongest = stated
            .iter()
            .zip(layers)
            .rev()
            .find_map(|(value, layer)| Some((value.clone()?, layer)));
        let found = (
            demo.default_branch,
            demo.settings["upstream.default_branch"].layer,
        );
        assert_eq!(
            found,
            strongest.unwrap_or(("master".to_owned(), Layer::Implied))
        );
    }
}
