//! Real metadata through serde, from the folder that `DISTROKIT_CORPUS` names.

use std::{
    env,
    fmt::Debug,
    fs,
    path::{Path, PathBuf},
};

use productmd_model::{
    Compose, ComposeInfo, Document, ExtraFiles, Images, Input, Modules, Rpms, TreeExtraFiles,
    TreeInfo,
};
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use walkdir::WalkDir;

use crate::fixture::assert_serde_round_trip;

fn corpus(folder: &str) -> PathBuf {
    let root = env::var_os("DISTROKIT_CORPUS").expect("run this through cargo xtask interop");
    Path::new(&root).join(folder)
}

fn files_in(folder: &str, is_wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in WalkDir::new(corpus(folder)) {
        let entry = entry.unwrap();
        if entry.file_type().is_file() && is_wanted(&entry.file_name().to_string_lossy()) {
            files.push(entry.into_path());
        }
    }

    assert!(!files.is_empty());
    files
}

fn assert_all_load_through_serde<T>()
where
    T: Document + Serialize + DeserializeOwned + JsonSchema + PartialEq + Debug,
{
    for path in files_in("composes", |name| T::KIND.file_names().contains(&name)) {
        let text = fs::read_to_string(&path).unwrap();
        let read = T::open(&path).unwrap();

        // JSON is YAML too.
        let from_json: T = serde_json::from_str(&text).unwrap();
        let from_yaml: T = serde_saphyr::from_str(&text).unwrap();

        assert!(from_json == read, "{}", path.display());
        assert!(from_yaml == read, "{}", path.display());
        assert_serde_round_trip(&read);
    }
}

#[test]
fn every_metadata_file_of_the_corpus_loads_through_serde_as_it_is_read() {
    assert_all_load_through_serde::<ComposeInfo>();
    assert_all_load_through_serde::<Rpms>();
    assert_all_load_through_serde::<Images>();
    assert_all_load_through_serde::<ExtraFiles>();
    assert_all_load_through_serde::<Modules>();
}

#[test]
fn every_file_of_a_tree_in_the_corpus_makes_the_round_trip() {
    for path in files_in("treeinfo", |name| name.ends_with(".treeinfo")) {
        assert_serde_round_trip(&TreeInfo::read(&Input::open(path).unwrap()).unwrap());
    }
    for path in files_in("tree-extra-files", |name| name.ends_with(".json")) {
        assert_serde_round_trip(&TreeExtraFiles::read(&Input::open(path).unwrap()).unwrap());
    }
}

#[test]
fn every_compose_of_the_corpus_opens_from_its_folder() {
    let folders: Vec<_> = corpus("composes").read_dir().unwrap().collect();
    assert!(!folders.is_empty());

    for folder in folders {
        let compose = Compose::open(folder.unwrap().path()).unwrap();

        assert!(compose.identity().is_some());
    }
}
