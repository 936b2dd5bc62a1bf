//! Checks the published schemas with an independent validator, Python's jsonschema.

use serde_json::{Value, json};

use super::*;

/// Takes a schema and a JSON list, and prints whether every item of the list is valid.
const VALIDATE: &str = "python3 -c '
import json, sys, jsonschema
schema = json.load(open(sys.argv[1]))
jsonschema.Draft202012Validator.check_schema(schema)
validator = jsonschema.Draft202012Validator(schema)
print(all(validator.is_valid(item) for item in json.load(open(sys.argv[2]))))'";

fn schema(name: &str) -> Value {
    serde_json::from_str(&read(&format!("schemas/{name}.schema.json"))).unwrap()
}

fn python_accepts(scene: &Scene, name: &str, values: &Value) -> bool {
    scene.write("schema.json", schema(name).to_string());
    scene.write("values.json", values.to_string());

    let run = shell(scene, &format!("{VALIDATE} schema.json values.json")).passes();
    run.stdout == "True\n"
}

#[test]
fn python_takes_every_schema_and_its_examples() {
    let scene = Scene::of(XTASK);
    let entries: Vec<_> = fs::read_dir(repository("schemas")).unwrap().collect();
    assert!(!entries.is_empty());

    for entry in entries {
        let file_name = entry.unwrap().file_name().into_string().unwrap();
        let name = file_name.trim_end_matches(".schema.json");
        let examples = &schema(name)["examples"];

        assert!(python_accepts(&scene, name, examples), "{name}");
    }
}

/// A schema, the command that reads such a file, and a change that makes its example invalid.
struct Case {
    schema: &'static str,
    command: &'static str,
    pointer: &'static str,
    bad_value: Value,
}

#[test]
fn python_and_the_programs_come_to_one_verdict() {
    let scene = Scene::of(XTASK);
    let verify = "productmd verify --quick";
    let cases = [
        Case {
            schema: "productmd-1.2-composeinfo",
            command: verify,
            pointer: "/payload/compose/date",
            bad_value: json!("today"),
        },
        Case {
            schema: "productmd-2.0-composeinfo",
            command: verify,
            pointer: "/payload/variants/Server/arches",
            bad_value: json!([]),
        },
        Case {
            schema: "productmd-1.2-rpms",
            command: verify,
            pointer: "/payload/rpms/Server",
            bad_value: json!(1),
        },
        Case {
            schema: "productmd-2.0-images",
            command: verify,
            pointer: "/payload/images/Server/x86_64/0/location/checksum",
            bad_value: json!("sha256:abc"),
        },
        Case {
            schema: "productmd-2.0-extra_files",
            command: verify,
            pointer: "/payload/extra_files/Server/x86_64/0/location/local_path",
            bad_value: json!("../a"),
        },
        Case {
            schema: "productmd-2.0-modules",
            command: verify,
            pointer: "/payload/compose/type",
            bad_value: json!("soon"),
        },
        Case {
            schema: "productmd-url-map",
            command: "productmd upgrade $FIXTURES/metadata-1.2 -o out --url-map",
            pointer: "/default",
            bad_value: json!("{arc}"),
        },
        Case {
            schema: "repo-spec-repositories",
            command: "repo-spec validate --var release=1 -r",
            pointer: "/repos/0/type",
            bad_value: json!("apk"),
        },
        Case {
            schema: "repo-spec-requirements",
            command: "repo-spec validate -R",
            pointer: "/packages",
            bad_value: json!(["two words"]),
        },
        Case {
            schema: "deb-collections-data",
            command: "deb-collections --store db create s$$@debian:suite --data",
            pointer: "/release_fields",
            bad_value: json!({"Date": "x"}),
        },
        Case {
            schema: "mos-policy",
            command: "mos version compare 1 2 --policy",
            pointer: "/vendor",
            bad_value: json!("Two Words"),
        },
        Case {
            schema: "upstreams-registry",
            command: "upstreams validate --registry",
            pointer: "/defaults/signatures/mode",
            bad_value: json!("maybe"),
        },
    ];

    for case in cases {
        assert_same_verdict(&scene, case);
    }
}

fn assert_same_verdict(scene: &Scene, case: Case) {
    let Case {
        schema: name,
        command,
        pointer,
        bad_value,
    } = case;
    let valid = schema(name)["examples"][0].clone();
    let mut invalid = valid.clone();
    let Some(field) = invalid.pointer_mut(pointer) else {
        panic!("{name} has no {pointer}");
    };
    *field = bad_value;

    for (file, is_valid) in [(valid, true), (invalid, false)] {
        scene.write("file.json", file.to_string());
        let exit_code = if is_valid { 0 } else { 1 };

        shell(scene, &format!("{command} file.json")).ends(exit_code, "");
        assert_eq!(
            python_accepts(scene, name, &json!([file])),
            is_valid,
            "{name}"
        );
    }
}
