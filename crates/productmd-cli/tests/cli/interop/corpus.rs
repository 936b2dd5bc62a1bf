//! Real metadata, from the folder that `DISTROKIT_CORPUS` names.

use std::{env, fs, os::unix::fs::symlink, path::PathBuf};

use productmd_model::{Input, TreeExtraFiles, TreeInfo};
use serde_json::Value;

use super::tools::run_peer;
use crate::sandbox::{Sandbox, repository};

const LOAD_WITH_PYTHON: &str = "
import json, os, sys
import jsonschema
from productmd import composeinfo, extra_files, images, modules, rpms

classes = {
    'composeinfo': composeinfo.ComposeInfo,
    'rpms': rpms.Rpms,
    'images': images.Images,
    'extra_files': extra_files.ExtraFiles,
    'modules': modules.Modules,
}
for name in os.listdir('v1'):
    kind = name.removesuffix('.json')
    for folder, version in ('v1', '1.2'), ('v2', '2.0'):
        schema = json.load(open(f'{sys.argv[1]}/productmd-{version}-{kind}.schema.json'))
        jsonschema.validate(json.load(open(f'{folder}/{name}')), schema)

    # Unknown labels are kept, and Python refuses them.
    if json.load(open(f'v1/{name}'))['payload']['compose'].get('label') != 'GA':
        classes[kind]().load(f'v1/{name}')
";

/// This compose was put together from the files of two others.
const MIXED_COMPOSE: &str = "RHCEPH-2.1-RHEL-7";

fn corpus_entries(folder: &str) -> Vec<PathBuf> {
    let corpus = env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop");
    let listing = PathBuf::from(corpus).join(folder).read_dir().unwrap();
    let entries: Vec<PathBuf> = listing.map(|entry| entry.unwrap().path()).collect();

    assert!(!entries.is_empty());
    entries
}

#[test]
fn every_compose_keeps_the_rules_unless_its_ids_disagree() {
    for compose in corpus_entries("composes") {
        let sandbox = Sandbox::new();
        symlink(&compose, sandbox.path("real")).unwrap();

        let run = sandbox.run("productmd-verify --compose real --quick");

        if compose.ends_with(MIXED_COMPOSE) {
            run.ends(1, "and the other metadata is of");
        } else {
            run.passes();
        }
    }
}

#[test]
fn every_compose_makes_the_round_trip_and_python_loads_it() {
    for compose in corpus_entries("composes") {
        let sandbox = Sandbox::new();
        symlink(&compose, sandbox.path("real")).unwrap();

        sandbox.passes("productmd-upgrade -i real -o v2 --base-url https://cdn.example.com/c");
        sandbox.passes("productmd-downgrade -i v2 -o v1 --metadata-only");

        // The corpus has no repodata, so without `rpms.json` only the images can be compared.
        if sandbox.exists("v1/rpms.json") {
            sandbox.passes("productmd diff real v1 --exit-code");
        } else {
            let original = "real/compose/metadata/images.json";
            sandbox.passes(format!(
                "productmd diff {original} v1/images.json --exit-code"
            ));
        }

        for (name, bytes) in sandbox.files("real/compose/metadata") {
            let document: Value = serde_json::from_slice(&bytes).unwrap();
            if document["header"]["version"] == "1.2" {
                let written = sandbox.bytes(format!("v1/{name}"));
                assert!(written == bytes.trim_ascii_end(), "{compose:?} {name}");
            }
        }

        let schemas = repository("schemas");
        run_peer(
            &sandbox,
            "python3 -c",
            &[LOAD_WITH_PYTHON, schemas.to_str().unwrap()],
        );
    }
}

#[test]
fn every_treeinfo_passes_a_quick_check() {
    let sandbox = Sandbox::new();

    for path in corpus_entries("treeinfo") {
        let name = path.file_name().unwrap().to_str().unwrap();
        sandbox.write(format!("{name}/.treeinfo"), fs::read(&path).unwrap());

        sandbox.passes(format!("productmd-verify --quick --compose {name}"));
    }
}

#[test]
fn every_treeinfo_loads_and_is_written_whole() {
    for path in corpus_entries("treeinfo") {
        let tree = TreeInfo::read(&Input::open(&path).unwrap()).unwrap();

        let written = Input::from_bytes("written", tree.to_string());

        assert_eq!(TreeInfo::read(&written).unwrap(), tree, "{path:?}");
    }
}

#[test]
fn every_extra_files_of_a_tree_loads_and_is_written_whole() {
    for folder in corpus_entries("tree-extra-files") {
        let input = Input::open(folder.join("extra_files.json")).unwrap();

        let written = TreeExtraFiles::read(&input).unwrap().to_json();

        assert_eq!(written.parse::<Value>().unwrap(), input.json().unwrap());
    }
}
