//! The changelogs that `mos lint` reads. No input may cause a panic.

#![no_main]

use std::sync::LazyLock;

use mos_versioning::{Expectation, Metadata, Policy};

static POLICY: LazyLock<Policy> = LazyLock::new(Policy::default);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let control = apt_format::stanzas("Source: hello").next().unwrap();
    let deb = Metadata::of_deb(control, Ok(&text));
    let rpm = Metadata::of_rpm("hello", "1-1~el7.mos1", Some(&text), text.split_once('\n'));

    for metadata in [deb, rpm] {
        let report = POLICY.lint(&metadata, &Expectation::default(), "file");
        let _ = report.to_junit("lint");
    }
});
