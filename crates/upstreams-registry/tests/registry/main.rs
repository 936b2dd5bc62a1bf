//! Reading, merging and judging registries.

mod interchange;

use serde_json::{Value, json};
use upstreams_registry::{
    Checked, Input, Layer, Method, Problems, Project, Registry, ReleaseSource, SignatureMode,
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

const LOCAL: &str = "\
version: 1
defaults: {tarball: {prefer: git_archive}, signatures: {mode: none}}
projects: {demo: {upstream: {default_branch: 1.10}, release_source: {strict: no}}}
";

fn read(base: &str, local: Option<&str>) -> Result<Checked<Registry>, Problems> {
    let local = local.map(|text| Input::from_bytes("local.yaml", text));
    Registry::read(&Input::from_bytes("base.yaml", base), local.as_ref())
}

#[track_caller]
fn demo(base: &str, local: Option<&str>) -> Project {
    read(base, local).unwrap().value.project("demo").unwrap()
}

#[track_caller]
fn errors(base: &str, local: Option<&str>) -> String {
    read(base, local).unwrap_err().to_string()
}

/// A registry of version 2 without defaults, in which `demo` has this entry on line 4.
fn with_entry(entry: &str) -> String {
    format!("version: 2\ndefaults: {{}}\nprojects:\n  demo: {entry}\n")
}

#[test]
fn the_built_in_registry_is_valid_and_keeps_gnocchi_from_its_abandoned_deliverable() {
    let checked = Registry::read(&Registry::built_in(), None).unwrap();

    assert_eq!(checked.warnings, []);
    let gnocchi = checked.value.project("gnocchi").unwrap();
    assert!(matches!(gnocchi.release_source, ReleaseSource::GitTags(_)));
}

#[test]
fn a_project_without_an_entry_is_on_opendev() {
    let registry = Registry::default();

    let nova = registry.project("nova").unwrap();

    assert!(!nova.listed);
    assert!(!nova.states_url());
    assert_eq!(nova.url, "https://opendev.org/openstack/nova.git");
}

#[test]
fn mappings_merge_while_scalars_and_lists_are_replaced() {
    let demo = demo(BASE, Some(LOCAL));

    assert_eq!(demo.url, "https://git.example.com/demo.git");
    assert_eq!(demo.default_branch, "1.10");
    assert!(!demo.strict);
    assert_eq!(demo.prefer, [Method::GitArchive]);
    assert_eq!(demo.signatures, SignatureMode::GitTag);
}

#[test]
fn each_value_knows_its_layer_file_and_line() {
    let demo = demo(BASE, Some(LOCAL));
    let origin = |key: &str| {
        let setting = &demo.settings[key];
        (setting.layer, setting.file.as_deref(), setting.line)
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

    let overridden: Vec<&str> = demo.overridden_keys().collect();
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

    let demo = checked.value.project("demo").unwrap();
    assert!(!demo.settings.contains_key("release_source.tag_regex"));
    let warnings: Vec<String> = checked.warnings.iter().map(ToString::to_string).collect();
    assert_eq!(
        warnings,
        [
            r#"local.yaml:2: projects.demo.release_source.project: this key is ignored, since the type is "pinned""#
        ]
    );
}

#[test]
fn a_tag_pattern_matches_from_the_start() {
    let ReleaseSource::GitTags(pattern) = demo(BASE, None).release_source else {
        panic!("expected git_tags");
    };

    assert_eq!(pattern.version_in("v1.2"), Some("1.2"));
    assert_eq!(pattern.version_in("dev1.2"), None);
    assert_eq!(pattern.version_in("v1.2x"), None);
}

#[test]
fn an_override_has_the_version_of_its_registry() {
    assert_eq!(
        errors(BASE, Some("version: 2")),
        "local.yaml:1: version: found 2, expected 1 as in the registry base.yaml"
    );
}

#[test]
fn the_built_in_registry_takes_an_override_of_any_version_or_of_none() {
    for version in ["version: 1", "version: 2", ""] {
        let text = format!("{version}\nprojects: {{nova: {{signatures: {{mode: none}}}}}}");
        let local = Input::from_bytes("local.yaml", text);

        let registry = Registry::read(&Registry::built_in(), Some(&local))
            .unwrap()
            .value;

        assert_eq!(
            registry.project("nova").unwrap().signatures,
            SignatureMode::None
        );
    }
}

#[test]
fn an_entry_may_be_only_a_note() {
    for entry in ["{retired: true}", "{canonical: team/demo}"] {
        assert!(demo(&with_entry(entry), None).listed);
    }
}

#[test]
fn an_entry_must_change_something() {
    let restated = "{upstream: {url: 'https://opendev.org/openstack/demo'}, release_source: {deliverable: demo}}";
    for entry in ["", "{}", "{signatures: {mode: auto}}", restated] {
        let message = errors(&with_entry(entry), None);
        assert!(
            message.contains("base.yaml:4: projects.demo: this entry changes nothing"),
            "{message}"
        );
    }

    let local = "version: 1\nprojects: {nova: {tarball: {prefer: [official, pypi]}}}";
    let message = errors(BASE, Some(local));
    assert!(
        message.starts_with("local.yaml:2: projects.nova: this entry changes nothing"),
        "{message}"
    );
}

#[test]
fn an_override_may_make_an_entry_of_the_registry_needless() {
    let base = with_entry("{signatures: {mode: none}}");

    let same_defaults = demo(
        &base,
        Some("{version: 2, defaults: {signatures: {mode: none}}}"),
    );
    let taken_back = demo(
        &base,
        Some("{version: 2, projects: {demo: {signatures: {mode: auto}}}}"),
    );

    assert_eq!(same_defaults.signatures, SignatureMode::None);
    assert_eq!(taken_back.signatures, SignatureMode::Auto);
}

#[test]
fn defaults_are_applied_before_an_entry_is_judged() {
    let incomplete = with_entry("{upstream: {host: github}, release_source: {type: git_tags}}");
    let message = errors(&incomplete, None);
    assert!(
        message.contains("upstream.url is missing, and is needed where upstream.host is github"),
        "{message}"
    );
    assert!(
        message.contains("release_source.tag_regex is missing"),
        "{message}"
    );

    let defaults = "defaults: {upstream: {url: '/git/{project}'}, release_source: {tag_regex: '(?P<version>.+)'}}";
    let completed = incomplete.replace("defaults: {}", defaults);
    assert_eq!(demo(&completed, None).url, "/git/demo");
}

#[test]
fn unknown_keys_warn_and_notes_belong_to_version_2() {
    let version_2 = with_entry("{signatures: {mode: none}, tarbal: {}, common_names: [other]}");
    let version_1 = version_2.replace("version: 2", "version: 1");

    let checked = read(&version_2, None).unwrap();

    assert_eq!(checked.warnings.len(), 1);
    assert!(
        checked.warnings[0]
            .to_string()
            .ends_with(r#"ignored; is "tarball" meant?"#)
    );
    assert_eq!(
        demo(&version_2, None).settings["common_names"].value,
        json!(["other"])
    );
    assert!(!checked.value.project("other").unwrap().listed);
    assert_eq!(read(&version_1, None).unwrap().warnings.len(), 2);
}

#[test]
fn the_reader_and_the_schema_refuse_the_same_values() {
    let schema = registry_schema();
    let validator = jsonschema::validator_for(&schema).unwrap();
    let example = &schema["examples"][0];
    assert!(validator.is_valid(example));
    read(&example.to_string(), None).unwrap();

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
            r#"found "maybe", expected true or false"#,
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

        let message = errors(&file.to_string(), None);

        assert!(message.contains(expected), "{message}");
        assert!(!validator.is_valid(&file), "{file}");
    }
}

#[test]
fn a_password_is_refused_and_never_quoted_whatever_it_holds() {
    for password in [
        "xyzzy", "xy/zzy", "12/zzy", "xy#zzy", "xy?zzy", "x@y/zzy", "xy\nzzy",
    ] {
        for scheme in ["https", "ssh"] {
            let url = format!("{scheme}://me:{password}@git.example.com/x");

            for entry in [
                json!({"upstream": {"url": url}}),
                json!({"upstream": url}),
                json!(url),
            ] {
                let message = errors(&with_entry(&entry.to_string()), None);
                assert!(!message.contains("zzy"), "{message}");
            }
        }
    }
}

#[test]
fn the_user_name_of_an_ssh_url_is_no_login() {
    for url in ["ssh://git@example.com:22/demo", "git@example.com:demo"] {
        let entry = json!({"upstream": {"url": url}});

        assert_eq!(demo(&with_entry(&entry.to_string()), None).url, url);
    }
}

#[test]
fn the_problems_of_both_files_are_reported_together() {
    let message = errors(
        "version: 3\nprojects: {'a/b': {}}",
        Some("{version: 1, projects: []}"),
    );

    assert_eq!(message.lines().count(), 4, "{message}");
}

#[test]
fn a_name_that_could_be_a_path_is_refused() {
    let registry = read(BASE, None).unwrap().value;

    let message = registry.project("../etc").unwrap_err().to_string();

    assert!(
        message.starts_with(r#"found the project "../etc", expected a name"#),
        "{message}"
    );
}

/// A file whose defaults and whose entry for `demo` each may state a branch.
fn file_with_branches(in_defaults: &Option<String>, in_entry: &Option<String>) -> String {
    let section =
        |branch: &Option<String>| -> Value { json!({"upstream": {"default_branch": branch}}) };

    // The entry must change something, even if it states no branch.
    let mut entry = section(in_entry);
    entry["signatures"] = json!({"mode": "none"});
    json!({"version": 1, "defaults": section(in_defaults), "projects": {"demo": entry}}).to_string()
}

#[test]
fn the_strongest_layer_that_states_a_value_gives_it() {
    let weakest_first = [
        Layer::Defaults,
        Layer::OverrideDefaults,
        Layer::Entry,
        Layer::OverrideEntry,
    ];
    let mut random = fastrand::Rng::with_seed(7);

    for _ in 0..200 {
        let mut branches = [None, None, None, None];
        let mut expected = ("master".to_owned(), Layer::Implied);
        for (branch, layer) in branches.iter_mut().zip(weakest_first) {
            if random.bool() {
                let name = format!("b{}", random.u8(..3));
                *branch = Some(name.clone());
                expected = (name, layer);
            }
        }
        let base = file_with_branches(&branches[0], &branches[2]);
        let local = file_with_branches(&branches[1], &branches[3]);

        let demo = demo(&base, Some(&local));

        let layer = demo.settings["upstream.default_branch"].layer;
        assert_eq!((demo.default_branch, layer), expected);
    }
}
