//! The YAML and JSON files that people write. No input may cause a panic.

#![no_main]

use config_input::Input;
use debian_collections::{Category, CollectionData};
use mos_versioning::Policy;
use repo_spec::{Repositories, Requirements};
use upstreams_registry::{Registry, record::Provenance};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::from_bytes("file", bytes);
    let variables = [("x".to_owned(), "y".to_owned())].into();

    if let Ok(repositories) = Repositories::read(&input, &variables) {
        let written = Input::from_bytes("written", repositories.value.to_yaml());
        Repositories::read(&written, &variables).expect("what is written can be read");
    }

    let _ = Requirements::read(&input, &variables);
    let _ = CollectionData::read(&input, Category::Suite);
    let _ = Policy::read(&input);
    let _ = Provenance::read(&input);

    // The file is both the base and its override, which exercises the merge.
    if let Ok(registry) = Registry::read(&input, Some(&input)) {
        let _ = registry.value.project("demo");
    }
});
