#![no_main]

use config_input::Input;
use debian_collections::{Category, CollectionData};
use repo_spec::{Repositories, Requirements};
use upstreams_registry::{Registry, record::Provenance};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (input, variables) = (
        Input::from_bytes("file", bytes),
        [("x".to_owned(), "y".to_owned())].into(),
    );
    if let Ok(read) = Repositories::read(&input, &variables) {
        let written = Input::from_bytes("written", read.value.to_yaml());
        Repositories::read(&written, &variables).expect("what is written can be read");
    }
    let _ = (
        Requirements::read(&input, &variables),
        CollectionData::read(&input, Category::Suite),
    );
    let _ = (
        mos_versioning::Policy::read(&input),
        Provenance::read(&input),
    );
    let _ = Registry::read(&input, Some(&input)).map(|read| read.value.project("demo"));
});
