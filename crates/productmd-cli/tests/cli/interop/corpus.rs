use std::path::PathBuf;

use productmd_model::{Input, TreeExtraFiles, TreeInfo};

use super::*;

const LOAD_WITH_PYTHON: &str = "
import json, os, jsonschema, productmd.composeinfo, productmd.extra_files, productmd.images, productmd.modules, productmd.rpms, sys
kinds = dict(composeinfo=productmd.composeinfo.ComposeInfo, rpms=productmd.rpms.Rpms, images=productmd.images.Images,
             extra_files=productmd.extra_files.ExtraFiles, modules=productmd.modules.Modules)
for name in os.listdir('v1'):
    kind = name.removesuffix('.json')
    for folder, version in ('v1', '1.2'), ('v2', '2.0'):
        schema = json.load(open(f'{sys.argv[1]}/productmd-{version}-{kind}.schema.json'))
        jsonschema.validate(json.load(open(f'{folder}/{name}')), schema)
    # Unknown labels are kept, and Python refuses them.
    if json.load(open(f'v1/{name}'))['payload']['compose'].get('label') != 'GA':
        kinds[kind]().load(f'v1/{name}')
";

fn entries(folder: &str) -> Vec<PathBuf> {
    let corpus = PathBuf::from(
        std::env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop"),
    );
    let entries: Vec<_> = corpus
        .join(folder)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(!entries.is_empty());
    entries
}

#[test]
fn every_compose_makes_the_round_trip_and_python_loads_it() {
    for compose in entries("composes") {
        let sandbox = Sandbox::new();
        std::os::unix::fs::symlink(&compose, sandbox.path("real")).unwrap();
        sandbox
            .run("productmd-verify --compose real --quick")
            .passes();
        sandbox
            .run("productmd-upgrade --input real --output v2 --base-url https://cdn.example.com/c")
            .passes();
        sandbox
            .run("productmd-downgrade --input v2 --output v1 --metadata-only")
            .passes();
        sandbox.run("productmd diff real v1 --exit-code").passes();
        for (name, bytes) in sandbox.files("real/compose/metadata") {
            if serde_json::from_slice::<Value>(&bytes).unwrap()["header"]["version"] == "1.2" {
                assert!(
                    sandbox.files("v1")[&name] == bytes.trim_ascii_end(),
                    "{compose:?} {name}"
                );
            }
        }
        program(
            &sandbox,
            "python3",
            &["-c", LOAD_WITH_PYTHON, text(&repository("schemas"))],
        )
        .passes();
    }
}

#[test]
fn every_treeinfo_loads_and_is_written_whole() {
    for path in entries("treeinfo") {
        let tree = TreeInfo::read(&Input::open(&path).unwrap()).unwrap();
        assert_eq!(
            TreeInfo::read(&Input::from_bytes("written", tree.to_string())).unwrap(),
            tree,
            "{path:?}"
        );
    }
}

#[test]
fn every_extra_files_of_a_tree_loads() {
    for folder in entries("tree-extra-files") {
        let input = Input::open(folder.join("extra_files.json")).unwrap();
        let written = TreeExtraFiles::read(&input).unwrap().to_json();
        assert_eq!(written.parse::<Value>().unwrap(), input.json().unwrap());
    }
}
