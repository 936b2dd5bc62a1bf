use repo_spec::*;
use serde_json::{Value, json};

fn repositories(text: impl ToString) -> Result<Checked<Repositories>, Problems> {
    Repositories::read(
        &Input::from_bytes("r", text.to_string()),
        &[("v".to_owned(), "9".to_owned())].into(),
    )
}

fn requirements(text: impl ToString) -> Result<Requirements, Problems> {
    Requirements::read(&Input::from_bytes("R", text.to_string()), &Variables::new())
        .map(|checked| checked.value)
}

#[test]
fn anchors_merges_variables_and_bare_numbers_are_read() {
    let yaml = "repos:\n- &a {name: a, type: deb, uri: 'http://h/$v-${v}x$$', suite: 1.10, section: main  no, priority: null}\n\
                - {<<: *a, name: b, priority: 1001, pirority: 1}\n- {name: c, type: rpm, uri: dir}\n- {name: d, type: rpm, uri: 'file:///d', priority: '1'}";
    let read = repositories(yaml).unwrap();
    assert_eq!(
        read.warnings[0].to_string(),
        "r:3: repos[1].pirority: this key is unknown, and ignored; is \"priority\" meant?"
    );
    let sorted = read.value.sorted();
    assert_eq!(
        sorted
            .iter()
            .map(|own| (&*own.name, own.priority))
            .collect::<Vec<_>>(),
        [("b", 1001), ("a", 0), ("d", 1), ("c", 99)]
    );
    assert_eq!(
        (
            sorted[0].uri.to_string(),
            sorted[0].release_folder(),
            sorted[0].sections.len()
        ),
        ("http://h/9-9x$".into(), "dists/1.10".into(), 2)
    );
    assert_eq!(repositories(json!(sorted)).unwrap().value, sorted);
}

#[test]
fn every_problem_has_its_line() {
    let problems = repositories(
        "- name: a\n  url: x\n  type: rpm\n  priority: 100\n- {name: $nope, type: apk, uri: 'ftp://u:secret@h'}",
    )
    .unwrap_err();
    assert_eq!(
        problems
            .as_slice()
            .iter()
            .map(|problem| problem.line.unwrap())
            .collect::<Vec<_>>(),
        [1, 4, 5, 5, 5]
    );
    assert!(
        problems.to_string().contains("is \"url\" meant for it?")
            && !problems.to_string().contains("secret")
    );
}

#[test]
fn hostile_yaml_is_refused_quickly() {
    let laughs: String = (1..12)
        .map(|level| {
            format!(
                "k{level}: &a{level} [{}]\n",
                format!("*a{}, ", level - 1).repeat(9)
            )
        })
        .collect();
    for (text, saying) in [
        (format!("k0: &a0 x\n{laughs}"), "aliases written out"),
        ("- ".repeat(100), "nested"),
        ("a: 1\na: 2".into(), "second time"),
        ("".into(), "empty"),
    ] {
        let message = repositories(text).unwrap_err().to_string();
        assert!(message.contains(saying), "{message}");
    }
}

#[test]
fn constraints_all_hold_and_are_strict() {
    let request = &requirements("[{name: a, versions: ['> 1.0', '<1.10']}]")
        .unwrap()
        .packages[0];
    assert_eq!(
        ["1.0", "1.0-1", "1.9", "1.10~rc", "1.10"]
            .map(|version| request.allows(Kind::Deb, version)),
        [false, true, true, true, false]
    );
    assert_eq!(
        ["1.0-1", "1.0^git-1", "1.10-1"].map(|version| request.allows(Kind::Rpm, version)),
        [false, true, false]
    );
}

#[test]
fn an_exclusion_needs_all_its_patterns() {
    let read = requirements("repositories: [{name: r, excludes: [{name: /.*-dbg$/, group: a.b}]}]")
        .unwrap();
    let matches = [("x-dbg", "a.b"), ("x-dbg", "aXb"), ("x-dbg2", "a.b")]
        .map(|(name, group)| read.repositories[0].excludes[0].matches(name, group));
    assert_eq!(matches, [true, false, false]);
}

#[test]
fn schemas_and_readers_agree() {
    let values = [
        json!(null),
        json!(0),
        json!(50),
        json!(100),
        json!(-1),
        json!("a b"),
        json!("x"),
        json!("ftp://h"),
        json!("http://"),
        json!(">= 1"),
        json!("~ 1"),
        json!(["x"]),
        json!({}),
    ];
    let agree =
        |schema: Value, file: Value, pointers: &[&str], is_read: &dyn Fn(&Value) -> bool| {
            let validator = jsonschema::validator_for(&schema).unwrap();
            assert!(validator.is_valid(&file) && is_read(&file));
            for (pointer, value) in pointers
                .iter()
                .flat_map(|pointer| values.iter().map(move |value| (pointer, value)))
            {
                let mut changed = file.clone();
                *changed.pointer_mut(pointer).unwrap() = value.clone();
                // What only a name's first character or a URI's grammar rules out is left to the reader.
                let is_subtle = *value == -1 && pointer.ends_with("name")
                    || *value == ">= 1" && pointer.ends_with("uri");
                assert!(
                    is_subtle || validator.is_valid(&changed) == is_read(&changed),
                    "{changed}"
                );
            }
        };
    for (kind, suite, section) in [
        ("deb", json!("s"), json!("main")),
        ("rpm", json!(null), json!(null)),
    ] {
        let file = json!([{"name": "a", "type": kind, "uri": "http://h", "suite": suite, "section": section, "priority": 1, "path": "p"}]);
        let pointers = [
            "/0",
            "/0/name",
            "/0/type",
            "/0/uri",
            "/0/suite",
            "/0/section",
            "/0/priority",
            "/0/path",
        ];
        agree(repositories_schema(), file, &pointers, &|file| {
            repositories(file).is_ok()
        });
    }
    let file = json!({"packages": [{"name": "a", "versions": ["1"]}], "mandatory": "exact", "repositories": [{"name": "r", "excludes": [{"name": "x"}]}]});
    let pointers = [
        "/packages",
        "/packages/0",
        "/packages/0/name",
        "/mandatory",
        "/repositories/0",
        "/repositories/0/excludes/0",
    ];
    agree(requirements_schema(), file, &pointers, &|file| {
        requirements(file).is_ok()
    });
}
