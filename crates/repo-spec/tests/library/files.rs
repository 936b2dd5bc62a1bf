//! Reads files of repositories and of requirements.

use crate::*;

const FOUR_REPOSITORIES: &str = "repos:
- &a {name: a, type: deb, uri: 'http://h/$v-${v}x$$', suite: 1.10, section: main  no, priority: null}
- {<<: *a, name: b, priority: 1001, pirority: 1}
- {name: c, type: rpm, uri: dir}
- {name: d, type: rpm, uri: 'file:///d', priority: '1'}";

#[test]
fn anchors_merges_variables_and_bare_numbers_are_read() {
    let read = repositories(FOUR_REPOSITORIES).unwrap().value;

    let merged = &read[1];
    assert_eq!(merged.uri.to_string(), "http://h/9-9x$");
    assert_eq!(merged.release_folder(), "dists/1.10");
    assert_eq!(merged.sections, ["main", "no"]);
}

#[test]
fn an_unknown_key_is_a_warning_with_a_guess() {
    let warnings = repositories(FOUR_REPOSITORIES).unwrap().warnings;

    assert_eq!(
        warnings[0].to_string(),
        r#"r:3: repos[1].pirority: this key is unknown, and ignored; is "priority" meant?"#
    );
}

#[test]
fn sorting_puts_the_strongest_first_and_its_json_reads_back() {
    let sorted = repositories(FOUR_REPOSITORIES).unwrap().value.sorted();

    let order: Vec<_> = sorted
        .iter()
        .map(|repository| (repository.name.as_str(), repository.priority))
        .collect();
    assert_eq!(order, [("b", 1001), ("a", 0), ("d", 1), ("c", 99)]);
    assert_eq!(repositories(json!(sorted)).unwrap().value, sorted);
}

#[test]
fn every_problem_has_its_line() {
    let yaml = "\
- name: a
  url: x
  type: rpm
  priority: 100
- {name: $nope, type: apk, uri: 'ftp://u:secret@h'}";

    let problems = repositories(yaml).unwrap_err();

    let lines: Vec<_> = problems
        .as_slice()
        .iter()
        .map(|problem| problem.line.unwrap())
        .collect();
    assert_eq!(lines, [1, 4, 5, 5, 5]);
    assert!(problems.to_string().contains(r#"is "url" meant for it?"#));
    assert!(!problems.to_string().contains("secret"));
}

#[test]
fn a_uri_is_shown_without_its_login_or_refused_if_that_is_unclear() {
    let read = |uri: &str| repositories(json!([{"name": "a", "type": "rpm", "uri": uri}]));

    for (uri, shown) in [
        ("https://me:p@ss@example.com/os", "https://example.com/os"),
        (
            "https://example.com/@group/os",
            "https://example.com/@group/os",
        ),
    ] {
        assert_eq!(read(uri).unwrap().value[0].uri.to_string(), shown);
    }

    for password in ["12/zzy", "12#zzy", "a@b/zzy", "xy/zzy"] {
        let message = read(&format!("https://me:{password}@example.com/os"))
            .unwrap_err()
            .to_string();
        assert!(
            message.contains("where the login in this URI ends"),
            "{message}"
        );
        assert!(!message.contains("zzy"), "{message}");
    }
}

#[test]
fn hostile_yaml_is_refused_quickly() {
    // Each level is nine copies of the one below.
    let mut billion_laughs = "k0: &a0 x\n".to_owned();
    for level in 1..12 {
        let copies = format!("*a{}, ", level - 1).repeat(9);
        billion_laughs += &format!("k{level}: &a{level} [{copies}]\n");
    }
    let deep = "- ".repeat(100);

    for (text, saying) in [
        (billion_laughs.as_str(), "aliases written out"),
        (&deep, "nested"),
        ("a: 1\na: 2", "second time"),
        ("", "empty"),
    ] {
        let message = repositories(text).unwrap_err().to_string();
        assert!(message.contains(saying), "{message}");
    }
}

#[test]
fn constraints_all_hold_and_are_strict() {
    let read = requirements("[{name: a, versions: ['> 1.0', '<1.10']}]").unwrap();
    let request = &read.packages[0];

    for (kind, version, is_allowed) in [
        (Kind::Deb, "1.0", false),
        (Kind::Deb, "1.0-1", true),
        (Kind::Deb, "1.9", true),
        (Kind::Deb, "1.10~rc", true),
        (Kind::Deb, "1.10", false),
        (Kind::Rpm, "1.0-1", false),
        (Kind::Rpm, "1.0^git-1", true),
        (Kind::Rpm, "1.10-1", false),
    ] {
        assert_eq!(
            request.allows(kind, version),
            is_allowed,
            "{kind} {version}"
        );
    }
}

#[test]
fn an_exclusion_needs_all_its_patterns() {
    let read = requirements("repositories: [{name: r, excludes: [{name: /.*-dbg$/, group: a.b}]}]")
        .unwrap();
    let exclusion = &read.repositories[0].excludes[0];

    assert!(exclusion.matches("x-dbg", "a.b"));
    assert!(!exclusion.matches("x-dbg", "aXb"));
    assert!(!exclusion.matches("x-dbg2", "a.b"));
}
