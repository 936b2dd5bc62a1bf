//! Which packages a subset has.

use serde_json::{Value, json};

use crate::scene::{Scene, with};

#[track_caller]
fn deb_selection(packages: &[&str], requirements: Value) -> Vec<String> {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", packages)]);
    scene.set_requirements(requirements);
    scene.selection()
}

#[test]
fn priority_beats_version_and_among_equals_the_newest_wins() {
    let scene = Scene::new();
    let base = scene.apt("base", &["a 2", "b 1", "c 2"]);
    let updates = scene.apt("updates", &["b 2"]);
    let ours = scene.apt("ours", &["a 1; Pre-Depends: b, c (>= 2)", "c 1"]);
    scene.set_repositories(&[base, updates, with(ours, "priority", 900)]);
    scene.set_requirements(json!(["a"]));

    assert_eq!(scene.selection(), ["a 1", "b 2", "c 2"]);

    let chain = scene
        .run("packages -r r.yaml -R R.yaml --why c -q")
        .passes();
    assert_eq!(
        chain.stdout,
        "a 1  (requested: a)\nc 2  (needed: c (>= 2))\n"
    );
}

#[test]
fn an_alternative_that_one_request_took_does_not_meet_another() {
    let packages = ["x 1; Depends: a | b", "y 1; Depends: a", "a 1", "b 1"];

    assert_eq!(
        deb_selection(&packages, json!(["b", "x", "y"])),
        ["a 1", "b 1", "x 1", "y 1"]
    );
}

#[test]
fn the_alternative_that_is_needed_anyway_is_taken() {
    let packages = ["x 1; Depends: a | b, b", "a 1", "b 1"];

    assert_eq!(deb_selection(&packages, json!(["x"])), ["b 1", "x 1"]);
}

#[test]
fn a_versioned_dependency_needs_a_versioned_provide() {
    let packages = [
        "x 1; Depends: v (>= 2)",
        "a 9; Provides: v",
        "b 1; Provides: v (= 2)",
    ];

    assert_eq!(deb_selection(&packages, json!(["x"])), ["b 1", "x 1"]);
}

#[test]
fn the_qualifier_any_needs_multi_arch_allowed() {
    let packages = [
        "x 1; Depends: a:any | b:any",
        "a 1",
        "b 1; Multi-Arch: allowed",
    ];

    assert_eq!(deb_selection(&packages, json!(["x"])), ["b 1", "x 1"]);
}

#[test]
fn rivals_can_both_be_requested() {
    let rivals = [
        "postfix 1; Provides: mta; Conflicts: mta",
        "exim4 1; Provides: mta; Conflicts: mta",
    ];

    assert_eq!(
        deb_selection(&rivals, json!(["postfix", "exim4"])),
        ["exim4 1", "postfix 1"]
    );
}

#[test]
fn a_first_choice_that_leads_to_a_conflict_is_given_up() {
    let packages = [
        "x 1; Depends: a | b, c | d",
        "a 1; Depends: lib (= 1)",
        "b 1",
        "c 1; Depends: lib (= 2)",
        "d 1; Breaks: a",
        "lib 1",
        "lib 2",
    ];

    assert_eq!(
        deb_selection(&packages, json!(["x"])),
        ["b 1", "c 1", "lib 2", "x 1"]
    );
}

/// A random universe has the packages `p0` to `p6`. Its rules also name `p7`, which is not there.
const PACKAGE_COUNT: usize = 7;

/// A package with two dependencies of two alternatives each, and one conflict.
struct RandomPackage {
    depends: [[usize; 2]; 2],
    conflict: usize,
}

impl RandomPackage {
    fn new(random: &mut fastrand::Rng) -> Self {
        let mut pick = || random.usize(..PACKAGE_COUNT + 1);
        Self {
            depends: [[pick(), pick()], [pick(), pick()]],
            conflict: pick(),
        }
    }

    fn describe(&self, number: usize) -> String {
        let [first, second] = self
            .depends
            .map(|[one, other]| format!("p{one} | p{other}"));
        format!(
            "p{number} 1; Depends: {first}, {second}; Conflicts: p{}",
            self.conflict
        )
    }
}

/// Whether a set of packages, given as a bit for each, has `p0` and can be installed.
fn is_solution(universe: &[RandomPackage], set: usize) -> bool {
    let has = |number: usize| set & (1 << number) != 0;

    for (number, package) in universe.iter().enumerate() {
        let has_dependencies = package
            .depends
            .iter()
            .all(|&[one, other]| has(one) || has(other));
        let has_conflict = package.conflict != number && has(package.conflict);
        if has(number) && (!has_dependencies || has_conflict) {
            return false;
        }
    }
    has(0)
}

/// The solver is compared with a search through every subset.
#[test]
fn a_request_fails_only_if_no_set_of_packages_meets_it() {
    let scene = Scene::new();
    scene.set_requirements(json!(["p0"]));
    let mut random = fastrand::Rng::with_seed(1);
    let mut solved = 0;
    let mut refused = 0;

    for _ in 0..60 {
        let universe: Vec<_> = (0..PACKAGE_COUNT)
            .map(|_| RandomPackage::new(&mut random))
            .collect();
        let lines: Vec<String> = (0..PACKAGE_COUNT)
            .map(|number| universe[number].describe(number))
            .collect();
        let packages: Vec<&str> = lines.iter().map(String::as_str).collect();
        scene.set_repositories(&[scene.apt("a", &packages)]);

        if !(0..1 << PACKAGE_COUNT).any(|set| is_solution(&universe, set)) {
            scene
                .run("packages -r r.yaml -R R.yaml")
                .ends(1, "cannot satisfy p0");
            refused += 1;
            continue;
        }

        let mut selected = 0;
        for package in scene.selection() {
            let number: usize = package[1..2].parse().unwrap();
            selected |= 1 << number;
        }
        assert!(is_solution(&universe, selected), "{packages:?}");
        solved += 1;
    }

    assert!(
        solved > 5 && refused > 5,
        "{solved} solved, {refused} refused"
    );
}

fn scene_with_missing_dependencies() -> Scene {
    let scene = Scene::new();
    let packages = [
        "x 1; Depends: y",
        "y 1; Depends: z (>= 2)",
        "z 1",
        "other 1; Depends: gone",
    ];
    scene.set_repositories(&[scene.apt("a", &packages)]);
    scene.set_requirements(json!(["x"]));
    scene
}

#[test]
fn what_cannot_be_met_is_explained_before_any_download() {
    let scene = scene_with_missing_dependencies();

    let run = scene.run("clone -r r.yaml -R R.yaml -d out");

    run.ends(
        1,
        "error:   x 1 needs y\nerror:     y 1 needs z (>= 2), which no repository has",
    );
    assert!(!scene.has("out"));
}

#[test]
fn unresolved_follows_the_requirements_or_else_looks_at_every_package() {
    let scene = scene_with_missing_dependencies();

    let of_requirements = scene.run("unresolved -r r.yaml -R R.yaml").passes();
    let of_all = scene.run("unresolved -r r.yaml --format json").passes();

    assert_eq!(of_requirements.stdout, "z (>= 2)  needed by y\n");
    assert_eq!(
        of_all
            .report("repo-spec-unresolved")
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn unresolved_fails_on_request_if_it_lists_anything() {
    let scene = scene_with_missing_dependencies();

    let run = scene.run("unresolved -r r.yaml --exit-code").ends(1, "");
    assert!(run.stdout.contains("needed by y"), "{run:#?}");

    scene.set_repositories(&[scene.apt("whole", &["x 1"])]);
    scene.run("unresolved -r r.yaml --exit-code").passes();
}

#[test]
fn recommends_whole_repositories_and_mandatory_packages_come_on_request() {
    let scene = Scene::new();
    scene.set_repositories(&[
        scene.apt("a", &["x 1; Recommends: r, gone", "x-dbg 1"]),
        scene.apt("b", &["r 1", "base 1; Priority: required", "base 2"]),
    ]);

    let without_debug = json!({"name": "a", "excludes": [{"name": "/.*-dbg/"}]});
    scene.set_requirements(json!({"repositories": [without_debug], "mandatory": "exact"}));
    assert_eq!(scene.selection(), ["base 1", "x 1"]);
    assert_eq!(
        scene.selection_with("--recommends"),
        ["base 1", "r 1", "x 1"]
    );

    scene.set_requirements(json!({"mandatory": "newest"}));
    assert_eq!(scene.selection(), ["base 2"]);
}

#[test]
fn rich_and_file_dependencies_are_followed() {
    let cases: [(&str, &[&str]); 11] = [
        ("requires: /opt/tool", &["b 1-1"]),
        ("requires: a LT 2", &["a 1-1"]),
        ("requires: (gone or (b and a))", &["a 2-1", "b 1-1"]),
        ("requires: (a >= 1 with a < 2)", &["a 1-1"]),
        ("requires: (perl(X) without a)", &["b 1-1"]),
        ("requires: (a if b)", &["a 2-1"]),
        ("requires: (a if b); requires: b", &["a 2-1", "b 1-1"]),
        ("requires: (a if gone else b)", &["a 2-1", "b 1-1"]),
        ("requires: perl(X); conflicts: a", &["b 1-1"]),
        ("requires: perl(X); conflicts: (a and x)", &["b 1-1"]),
        (
            "requires: a; obsoletes: a GE 2; requires: rpmlib(Feature)",
            &["a 1-1"],
        ),
    ];

    for (dependencies, pulled_in) in cases {
        let scene = Scene::new();
        let requested = format!("x 1; {dependencies}");
        let packages = [
            &requested,
            "a 1",
            "a 2; provides: perl(X)",
            "b 1; provides: perl(X); file: /opt/tool",
        ];
        scene.set_repositories(&[scene.yum("y", &packages)]);
        scene.set_requirements(json!(["x"]));

        assert_eq!(
            scene.selection(),
            [pulled_in, &["x 1-1"]].concat(),
            "{dependencies}"
        );
    }
}

#[test]
fn a_version_that_is_absent_is_refused_with_those_that_are_there() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.apt("a", &["lib 1", "lib 2"])]);
    scene.set_requirements(json!([{"name": "lib", "versions": [">= 3"]}]));

    let run = scene.run("packages -r r.yaml -R R.yaml");

    run.ends(1, "no repository has it in such a version; found 2, 1");
}

#[test]
fn a_version_that_apt_would_pass_over_is_warned_of() {
    let scene = Scene::new();
    let packages = [
        "x 1; Depends: lib (= 1)",
        "y 1; Depends: lib",
        "lib 1",
        "lib 2",
    ];
    scene.set_repositories(&[scene.apt("a", &packages)]);
    scene.set_requirements(json!(["y", "x"]));

    let run = scene.run("packages -r r.yaml -R R.yaml");

    assert!(!run.stderr.contains("y 1 needs"));
    run.ends(0, "x 1 needs lib 1, and apt prefers another version");
}

#[test]
fn a_package_of_one_arch_comes_for_that_arch() {
    let scene = Scene::new();
    scene.set_repositories(&[scene.yum("y", &["x 1"])]);
    scene.set_requirements(json!(["x"]));

    assert_eq!(scene.selection_with("-a x86_64,aarch64"), ["x 1-1"]);
    scene
        .run("packages -r r.yaml -R R.yaml -a aarch64")
        .ends(1, "cannot satisfy x on aarch64");
}
