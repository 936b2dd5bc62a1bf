use crate::*;

fn deb_selection(packages: &[&str], requests: Value) -> Vec<String> {
    let scene = Scene::new();
    scene.describe(&[scene.apt("a", packages)], requests);
    scene.selection("")
}

#[test]
fn priority_beats_version_and_among_equals_the_newest_wins() {
    let scene = Scene::new();
    let ours = with(
        scene.apt("ours", &["a 1; Pre-Depends: b, c (>= 2)", "c 1"]),
        "priority",
        900,
    );
    scene.describe(
        &[
            scene.apt("base", &["a 2", "b 1", "c 2"]),
            scene.apt("updates", &["b 2"]),
            ours,
        ],
        json!(["a"]),
    );
    assert_eq!(scene.selection(""), ["a 1", "b 2", "c 2"]);
    assert_eq!(
        scene
            .run("packages -r r.yaml -R R.yaml --why c -q")
            .passes()
            .stdout,
        "a 1  (requested: a)\nc 2  (needed: c (>= 2))\n"
    );
}

#[test]
fn alternatives_provides_and_qualifiers_are_followed() {
    assert_eq!(
        deb_selection(
            &["x 1; Depends: a | b", "y 1; Depends: a", "a 1", "b 1"],
            json!(["b", "x", "y"])
        ),
        ["a 1", "b 1", "x 1", "y 1"]
    );
    assert_eq!(
        deb_selection(&["x 1; Depends: a | b, b", "a 1", "b 1"], json!(["x"])),
        ["b 1", "x 1"]
    );
    assert_eq!(
        deb_selection(
            &[
                "x 1; Depends: v (>= 2)",
                "a 9; Provides: v",
                "b 1; Provides: v (= 2)"
            ],
            json!(["x"])
        ),
        ["b 1", "x 1"]
    );
    assert_eq!(
        deb_selection(
            &[
                "x 1; Depends: a:any | b:any",
                "a 1",
                "b 1; Multi-Arch: allowed"
            ],
            json!(["x"])
        ),
        ["b 1", "x 1"]
    );
}

#[test]
fn conflicts_count_within_a_request_and_not_between_them() {
    let rivals = [
        "postfix 1; Provides: mta; Conflicts: mta",
        "exim4 1; Provides: mta; Conflicts: mta",
    ];
    assert_eq!(
        deb_selection(&rivals, json!(["postfix", "exim4"])),
        ["exim4 1", "postfix 1"]
    );
    let tangled = [
        "x 1; Depends: a | b, c | d",
        "a 1; Depends: lib (= 1)",
        "b 1",
        "c 1; Depends: lib (= 2)",
        "d 1; Breaks: a",
        "lib 1",
        "lib 2",
    ];
    assert_eq!(
        deb_selection(&tangled, json!(["x"])),
        ["b 1", "c 1", "lib 2", "x 1"]
    );
}

/// Tries every subset of small random universes.
#[test]
fn a_request_fails_only_if_no_set_of_packages_meets_it() {
    let (scene, mut rng, mut verdicts) = (Scene::new(), fastrand::Rng::with_seed(1), [0, 0]);
    for _ in 0..60 {
        let rules: Vec<[usize; 5]> = (0..7).map(|_| [0; 5].map(|_| rng.usize(..8))).collect();
        let is_sound = |set: usize| {
            let has = |index: usize| index < 7 && set >> index & 1 == 1;
            has(0)
                && rules.iter().enumerate().all(|(own, [a, b, c, d, foe])| {
                    !has(own)
                        || (has(*a) || has(*b))
                            && (has(*c) || has(*d))
                            && (*foe == own || !has(*foe))
                })
        };
        let packages: Vec<_> = rules
            .iter()
            .enumerate()
            .map(|(own, [a, b, c, d, foe])| {
                format!("p{own} 1; Depends: p{a} | p{b}, p{c} | p{d}; Conflicts: p{foe}")
            })
            .collect();
        scene.describe(
            &[scene.apt(
                "a",
                &packages.iter().map(String::as_str).collect::<Vec<_>>(),
            )],
            json!(["p0"]),
        );
        let is_possible = (0..128).any(is_sound);
        verdicts[usize::from(is_possible)] += 1;
        if is_possible {
            assert!(
                is_sound(
                    scene
                        .selection("")
                        .iter()
                        .map(|own| 1 << (own.as_bytes()[1] - b'0'))
                        .sum()
                ),
                "{packages:?}"
            );
        } else {
            scene
                .run("packages -r r.yaml -R R.yaml")
                .ends(1, "cannot satisfy p0");
        }
    }
    assert!(verdicts[0] > 5 && verdicts[1] > 5, "{verdicts:?}");
}

#[test]
fn what_cannot_be_met_is_explained_before_any_download() {
    let scene = Scene::new();
    scene.describe(
        &[scene.apt(
            "a",
            &[
                "x 1; Depends: y",
                "y 1; Depends: z (>= 2)",
                "z 1",
                "other 1; Depends: gone",
            ],
        )],
        json!(["x"]),
    );
    scene.run("clone -r r.yaml -R R.yaml -d out").ends(
        1,
        "error:   x 1 needs y\nerror:     y 1 needs z (>= 2), which no repository has",
    );
    assert!(!scene.path("out").exists());
    assert_eq!(
        scene.run("unresolved -r r.yaml -R R.yaml").passes().stdout,
        "z (>= 2)  needed by y\n"
    );
    assert_eq!(
        scene
            .run("unresolved -r r.yaml --format json")
            .passes()
            .report("repo-spec-unresolved")
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn recommends_whole_repositories_and_mandatory_packages_come_on_request() {
    let scene = Scene::new();
    let repositories = [
        scene.apt("a", &["x 1; Recommends: r, gone", "x-dbg 1"]),
        scene.apt("b", &["r 1", "base 1; Priority: required", "base 2"]),
    ];
    scene.describe(
        &repositories,
        json!({"repositories": [{"name": "a", "excludes": [{"name": "/.*-dbg/"}]}], "mandatory": "exact"}),
    );
    assert_eq!(
        [scene.selection(""), scene.selection(" --recommends")],
        [vec!["base 1", "x 1"], vec!["base 1", "r 1", "x 1"]]
    );
    scene.describe(&repositories, json!({"mandatory": "newest"}));
    assert_eq!(scene.selection(""), ["base 2"]);
}

#[test]
fn rich_and_file_dependencies_are_followed() {
    for (needs, expected) in [
        ("requires: /opt/tool", "b1 x"),
        ("requires: a LT 2", "a1 x"),
        ("requires: (gone or (b and a))", "a2 b1 x"),
        ("requires: (a >= 1 with a < 2)", "a1 x"),
        ("requires: (perl(X) without a)", "b1 x"),
        ("requires: (a if b)", "x"),
        ("requires: (a if b); requires: b", "a2 b1 x"),
        ("requires: (a if gone else b)", "b1 x"),
        ("requires: perl(X); conflicts: a", "b1 x"),
        ("requires: perl(X); conflicts: (a and x)", "b1 x"),
        (
            "requires: a; obsoletes: a GE 2; requires: rpmlib(Feature)",
            "a1 x",
        ),
    ] {
        let scene = Scene::new();
        scene.describe(
            &[scene.yum(
                "y",
                &[
                    &format!("x 1; {needs}"),
                    "a 1",
                    "a 2; provides: perl(X)",
                    "b 1; provides: perl(X); file: /opt/tool",
                ],
            )],
            json!(["x"]),
        );
        assert_eq!(
            scene
                .selection("")
                .join(",")
                .replace("-1", "")
                .replace(' ', "")
                .replace(',', " ")
                .replace("x1", "x"),
            expected,
            "{needs}"
        );
    }
}

#[test]
fn versions_that_are_absent_or_passed_over_are_named() {
    let scene = Scene::new();
    let repositories = [scene.apt(
        "a",
        &[
            "x 1; Depends: lib (= 1)",
            "y 1; Depends: lib",
            "lib 1",
            "lib 2",
        ],
    )];
    scene.describe(
        &repositories,
        json!([{"name": "lib", "versions": [">= 3"]}]),
    );
    scene
        .run("packages -r r.yaml -R R.yaml")
        .ends(1, "no repository has it in such a version; found 2, 1");
    scene.describe(&repositories, json!(["y", "x"]));
    let run = scene
        .run("packages -r r.yaml -R R.yaml")
        .ends(0, "x 1 needs lib 1, and apt prefers another version");
    assert!(!run.stderr.contains("y 1 needs"));
}

#[test]
fn a_package_of_one_arch_comes_for_that_arch() {
    let scene = Scene::new();
    scene.describe(&[scene.yum("y", &["x 1"])], json!(["x"]));
    assert_eq!(scene.selection(" -a x86_64,aarch64"), ["x 1-1"]);
    scene
        .run("packages -r r.yaml -R R.yaml -a aarch64")
        .ends(1, "cannot satisfy x on aarch64");
}
