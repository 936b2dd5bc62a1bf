#![no_main]

use std::sync::LazyLock;

use mos_versioning::{Expectation, Metadata, Policy};

static POLICY: LazyLock<Policy> = LazyLock::new(Policy::default);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let control = apt_format::stanzas("Source: hello").next().unwrap();
    let rpm = Metadata::of_rpm("hello", "1-1~el7.mos1", Some(&text), text.split_once('\n'));
    for metadata in [Metadata::of_deb(control, Ok(&text)), rpm] {
        POLICY
            .lint(&metadata, &Expectation::default(), "file")
            .to_junit("lint");
    }
});
