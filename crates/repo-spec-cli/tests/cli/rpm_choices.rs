//! An RPM subset has what dnf would choose.

use serde_json::{Value, json};

use crate::scene::{Scene, with};

const COMPS: &str = r#"<comps>
    <group><id>core</id><name>Core</name><packagelist>
        <packagereq type="mandatory">shell</packagereq>
        <packagereq type="default">of-another-arch</packagereq>
    </packagelist></group>
    <group><id>tools</id><name xml:lang="de">Werkzeug</name><name>Development Tools</name><packagelist>
        <packagereq>compiler</packagereq>
        <packagereq type="optional">debugger</packagereq>
        <packagereq type="conditional" requires="shell">completion</packagereq>
    </packagelist></group>
    <environment><id>server</id>
        <grouplist><groupid>core</groupid><groupid>tools</groupid></grouplist>
    </environment>
</comps>"#;

fn scene_with(packages: &[&str]) -> Scene {
    let scene = Scene::new();
    scene.set_repositories(&[scene.yum("y", packages)]);
    scene
}

#[track_caller]
fn select(scene: &Scene, requirements: Value) -> Vec<String> {
    scene.set_requirements(requirements);
    scene.selection()
}

/// One build of a stream. `packages` are `name-0:version`.
fn stream(module: &str, name: &str, packages: &[&str], more: &str) -> String {
    let artifacts: Vec<String> = packages
        .iter()
        .map(|text| format!("{text}-1.x86_64"))
        .collect();
    format!(
        "---\ndocument: modulemd\nversion: 2\ndata:\n  name: {module}\n  stream: {name}\n  \
         artifacts: {}\n  {more}\n...\n",
        json!({"rpms": artifacts})
    )
}

/// `node` is there plain, and in the streams 18 and 20. `web:1` needs `node:18`.
fn modular_scene(more_documents: &str) -> Scene {
    let scene = scene_with(&[
        "node 16",
        "node 18",
        "node 20",
        "npm 8",
        "npm 9",
        "npm 10",
        "web 1; requires: node",
    ]);
    let documents = [
        stream(
            "node",
            "18",
            &["node-0:18", "npm-0:9"],
            "profiles: {full: {rpms: [node, npm]}}",
        ),
        stream("node", "20", &["node-0:20", "npm-0:10"], ""),
        stream(
            "web",
            "1",
            &["web-0:1"],
            "dependencies: [{requires: {node: [18], platform: [el9]}}]",
        ),
    ];
    scene.add_rpm_index("y", "modules", &(documents.concat() + more_documents));
    scene
}

#[test]
fn a_stream_is_hidden_unless_it_is_asked_for() {
    let scene = modular_scene("");

    assert_eq!(select(&scene, json!(["node"])), ["node 16-1"]);
    assert_eq!(select(&scene, json!(["node:18"])), ["node 18-1"]);
    assert_eq!(
        select(&scene, json!(["@node:18/full"])),
        ["node 18-1", "npm 9-1"]
    );
    assert_eq!(
        select(&scene, json!(["npm", "node:20"])),
        ["node 20-1", "npm 10-1"]
    );
    assert_eq!(
        select(&scene, json!(["npm", "node=18"])),
        ["node 18-1", "npm 9-1"]
    );
}

#[test]
fn rival_streams_can_both_be_requested() {
    let selection = select(&modular_scene(""), json!(["node:18", "node:20", "npm"]));

    assert_eq!(selection, ["node 18-1", "node 20-1", "npm 10-1", "npm 9-1"]);
}

#[test]
fn a_default_stream_hides_the_plain_package_and_yields_to_one_that_is_needed() {
    let scene =
        modular_scene("---\ndocument: modulemd-defaults\ndata: {module: node, stream: 20}\n");

    assert_eq!(select(&scene, json!(["npm"])), ["npm 10-1"]);
    assert_eq!(select(&scene, json!(["web:1"])), ["node 18-1", "web 1-1"]);
}

#[test]
fn a_request_that_a_module_blocks_names_the_streams() {
    let scene = modular_scene("");

    for (request, saying) in [
        (
            "web",
            "web 1-1 cannot be used: its stream web:1 is not requested",
        ),
        ("node:19", "found node:18, node:20"),
    ] {
        scene.set_requirements(json!([request]));
        scene.run("packages -r r.yaml -R R.yaml").ends(1, saying);
    }
}

#[test]
fn newest_counts_each_stream_on_its_own() {
    let scene = modular_scene("");
    scene.set_requirements(json!({"repositories": ["y"]}));

    assert_eq!(scene.selection_with("--newest 1").len(), 7);
}

#[test]
fn providers_are_chosen_by_the_policy_of_dnf() {
    let cases: [(&str, &[&str], &str); 6] = [
        ("", &["a 1; provides: v", "b 1; provides: v"], "a 1-1"),
        (
            "; suggests: b",
            &["a 1; provides: v", "b 1; provides: v"],
            "b 1-1",
        ),
        (
            "",
            &["a 1; provides: v", "b 1; provides: v; enhances: x"],
            "b 1-1",
        ),
        (
            "",
            &["a 1; provides: v", "b 1; provides: v; obsoletes: a"],
            "b 1-1",
        ),
        (
            "",
            &["a 1; provides: v EQ 11", "b 1; provides: v EQ 17"],
            "b 1-1",
        ),
        (
            "",
            &["a 1; provides: v", "a 2", "b 1; provides: v"],
            "b 1-1",
        ),
    ];

    for (hint, providers, chosen) in cases {
        let requested = format!("x 1; requires: v{hint}");
        let scene = scene_with(&[&[requested.as_str()], providers].concat());

        assert_eq!(
            select(&scene, json!(["x"])),
            [chosen, "x 1-1"],
            "{providers:?}"
        );
    }
}

#[test]
fn a_request_gets_the_successor_of_an_obsolete_package() {
    let scene = scene_with(&[
        "old 1",
        "new 1; obsoletes: old; provides: old",
        "gone 1",
        "heir 1; obsoletes: gone",
    ]);

    assert_eq!(select(&scene, json!(["old"])), ["new 1-1"]);
    assert_eq!(select(&scene, json!(["old-1"])), ["old 1-1"]);
    // dnf finds `heir` only through the name that it was given.
    assert_eq!(select(&scene, json!(["gone"])), ["gone 1-1", "heir 1-1"]);
}

#[test]
fn a_conditional_need_comes_along_if_a_usual_system_has_its_condition() {
    let scene = scene_with(&[
        "x 1; requires: (x-shell if shell); requires: (x-macros if compiler)",
        "shell 1",
        "compiler 1",
        "x-shell 1",
        "x-macros 1",
    ]);
    scene.add_rpm_index("y", "group", COMPS);

    assert_eq!(select(&scene, json!(["x"])), ["x 1-1", "x-shell 1-1"]);
    assert!(select(&scene, json!(["x", "compiler"])).contains(&"x-macros 1-1".to_owned()));
}

#[test]
fn supplements_come_with_recommends() {
    let scene = scene_with(&[
        "x 1",
        "x-plugin 1; supplements: x; requires: lib",
        "x-de 1; supplements: (x and german)",
        "german 1",
        "lib 1",
    ]);

    assert_eq!(select(&scene, json!(["x"])), ["x 1-1"]);
    assert_eq!(
        scene.selection_with("--recommends"),
        ["lib 1-1", "x 1-1", "x-plugin 1-1"]
    );
}

#[test]
fn requests_are_read_as_dnf_reads_them() {
    let scene = scene_with(&[
        "kernel 1",
        "kernel-core 1",
        "kernel-tools 1",
        "shell 1",
        "shell 2; file: /usr/libexec/shell",
        "shell 3; arch: i686",
        "compiler 1",
        "debugger 1",
        "completion 1",
    ]);
    scene.add_rpm_index("y", "group", COMPS);
    let cases: [(&str, &[&str]); 10] = [
        ("kernel-*", &["kernel-core 1-1", "kernel-tools 1-1"]),
        ("shell.i686", &["shell 3-1"]),
        ("shell-1-1", &["shell 1-1"]),
        ("shell-0:1-1.x86_64", &["shell 1-1"]),
        ("shell<2", &["shell 1-1"]),
        ("/usr/libexec/shell", &["shell 2-1"]),
        ("/usr/*/shell", &["shell 2-1"]),
        ("@core", &["shell 2-1"]),
        ("@Development Tools", &["compiler 1-1"]),
        ("@^server", &["compiler 1-1", "completion 1-1", "shell 2-1"]),
    ];

    for (request, selection) in cases {
        assert_eq!(select(&scene, json!([request])), selection, "{request}");
    }
    for request in ["nothing-*", "@nothing", "shell-9", "/usr/bin/nothing"] {
        scene.set_requirements(json!([request]));
        scene
            .run("packages -r r.yaml -R R.yaml")
            .ends(1, "no repository has it");
    }
}

#[test]
fn errata_are_cut_to_the_subset() {
    let erratum = |id: &str, packages: &[(&str, &str)]| {
        let mut list = String::new();
        for (name, version) in packages {
            list += &format!(
                r#"<package name="{name}" version="{version}" release="1" arch="x86_64"/>"#
            );
        }
        format!("<update><id>{id}</id><pkglist><collection>{list}</collection></pkglist></update>")
    };
    let scene = scene_with(&["x 2", "other 1"]);
    let errata = [
        erratum("EARLIER", &[("x", "1")]),
        erratum("BOTH", &[("other", "1"), ("x", "2")]),
        erratum("LATER", &[("x", "3")]),
        erratum("FOREIGN", &[("other", "1")]),
    ];
    scene.add_rpm_index(
        "y",
        "updateinfo",
        &format!("<updates>{}</updates>", errata.concat()),
    );
    scene.set_requirements(json!(["x"]));

    scene.run("clone -r r.yaml -R R.yaml -d out").passes();

    let kept = scene.rpm_index("out/y", "updateinfo").unwrap();
    let expected = [errata[0].clone(), erratum("BOTH", &[("x", "2")])].join("\n");
    assert!(
        kept.ends_with(&format!("<updates>\n{expected}\n</updates>\n")),
        "{kept}"
    );
}

#[test]
fn a_hotfix_repository_is_seen_beside_a_stream() {
    let scene = modular_scene("");
    let base = json!({"name": "y", "type": "rpm", "uri": "y"});
    let fixes = scene.yum("fixes", &["npm 11"]);

    scene.set_repositories(&[base.clone(), fixes.clone()]);
    assert_eq!(select(&scene, json!(["node:20", "npm"]))[1], "npm 10-1");

    scene.set_repositories(&[base, with(fixes, "module_hotfixes", true)]);
    assert_eq!(scene.selection()[1], "npm 11-1");
}
