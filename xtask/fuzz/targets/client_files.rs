//! The files that apt and dnf are configured with. What they list can be written as YAML, and that
//! reads back the same.

#![no_main]

use std::fs;

use repo_spec::{Input, Repositories, Variables};

fn open(name: &str, bytes: &[u8]) -> Option<Repositories> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();

    let variables = [("releasever".to_owned(), "9".to_owned())].into();
    let checked = Repositories::open(&[path], &variables, &["x86_64".to_owned()]);
    Some(checked.ok()?.value)
}

fn check_round_trip(repositories: &Repositories) {
    let yaml = repositories.to_yaml();
    let input = Input::from_bytes("written", yaml.clone());

    let read = Repositories::read(&input, &Variables::new()).expect("what is written can be read");

    assert_eq!(read.value.to_yaml(), yaml);
}

fn check_seeds() {
    let list = include_bytes!("../seeds/client_files/a.list");
    let sources = include_bytes!("../seeds/client_files/a.sources");
    let repo = include_bytes!("../seeds/client_files/a.repo");

    assert!(open("a.list", list).is_some());
    assert!(open("a.sources", sources).is_some());
    assert!(open("a.repo", repo).is_some());
}

libfuzzer_sys::fuzz_target!(init: check_seeds(), |bytes: &[u8]| {
    // The name of a file decides its format, unless its text does.
    for name in ["a.list", "a.sources", "a.repo"] {
        if let Some(repositories) = open(name, bytes) {
            check_round_trip(&repositories);
        }
    }
});
