use serde_json::{Value, json};

use super::*;

const PYTHON: &str = "python3 -c '
import json, sys, jsonschema
schema = json.load(open(sys.argv[1]))
jsonschema.Draft202012Validator.check_schema(schema)
print(all(jsonschema.Draft202012Validator(schema).is_valid(one) for one in json.load(open(sys.argv[2]))))'";

fn schema(name: &str) -> Value {
    serde_json::from_str(&read(&format!("schemas/{name}.schema.json"))).unwrap()
}

fn python_accepts(scene: &Scene, name: &str, values: &Value) -> bool {
    scene.write("schema.json", schema(name).to_string());
    scene.write("values.json", values.to_string());
    shell(scene, &format!("{PYTHON} schema.json values.json"))
        .passes()
        .stdout
        == "True\n"
}

#[test]
fn python_takes_every_schema_and_its_examples() {
    let scene = Scene::of(XTASK);
    for entry in fs::read_dir(repository("schemas")).unwrap() {
        let name = entry
            .unwrap()
            .file_name()
            .to_str()
            .unwrap()
            .replace(".schema.json", "");
        assert!(
            python_accepts(&scene, &name, &schema(&name)["examples"]),
            "{name}"
        );
    }
}

#[test]
fn python_and_the_programs_come_to_one_verdict() {
    let scene = Scene::of(XTASK);
    let verify = "productmd verify --quick";
    let cases = [
        (
            "productmd-1.2-composeinfo",
            verify,
            "/payload/compose/date",
            json!("today"),
        ),
        (
            "productmd-2.0-composeinfo",
            verify,
            "/payload/variants/Server/arches",
            json!([]),
        ),
        (
            "productmd-1.2-rpms",
            verify,
            "/payload/rpms/Server",
            json!(1),
        ),
        (
            "productmd-2.0-images",
            verify,
            "/payload/images/Server/x86_64/0/location/checksum",
            json!("sha256:abc"),
        ),
        (
            "productmd-2.0-extra_files",
            verify,
            "/payload/extra_files/Server/x86_64/0/location/local_path",
            json!("../a"),
        ),
        (
            "productmd-2.0-modules",
            verify,
            "/payload/compose/type",
            json!("soon"),
        ),
        (
            "productmd-url-map",
            "productmd upgrade $FIXTURES/metadata-1.2 -o out --url-map",
            "/default",
            json!("{arc}"),
        ),
        (
            "repo-spec-repositories",
            "repo-spec validate --var release=1 -r",
            "/repos/0/type",
            json!("apk"),
        ),
        (
            "repo-spec-requirements",
            "repo-spec validate -R",
            "/packages",
            json!(["two words"]),
        ),
        (
            "deb-collections-data",
            "deb-collections --store db create s$$@debian:suite --data",
            "/release_fields",
            json!({"Date": "x"}),
        ),
        (
            "mos-policy",
            "mos version compare 1 2 --policy",
            "/vendor",
            json!("Two Words"),
        ),
        (
            "upstreams-registry",
            "upstreams validate --registry",
            "/defaults/signatures/mode",
            json!("maybe"),
        ),
    ];
    for (name, command, pointer, wrong) in cases {
        let right = schema(name)["examples"][0].clone();
        let mut spoiled = right.clone();
        *spoiled
            .pointer_mut(pointer)
            .unwrap_or_else(|| panic!("{name} has no {pointer}")) = wrong;
        for (file, is_valid) in [(right, true), (spoiled, false)] {
            scene.write("file.json", file.to_string());
            shell(&scene, &format!("{command} file.json")).ends(i32::from(!is_valid), "");
            assert_eq!(
                python_accepts(&scene, name, &json!([file])),
                is_valid,
                "{name}"
            );
        }
    }
}
