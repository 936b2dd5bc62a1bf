//! The small texts that name things. What parses must print as text that parses to the same value.

#![no_main]

use std::{fmt::Debug, str::FromStr};

use artifact_types::{Checksum, RelativePath, redact_url};
use debian_collections::{Selector, Time};
use productmd_model::{Location, Nevra};

fn check_round_trip<T: FromStr + ToString + PartialEq + Debug>(text: &str) {
    if let Ok(value) = text.parse::<T>() {
        assert_eq!(value.to_string().parse().ok(), Some(value));
    }
}

fn check_line(line: &str) {
    check_round_trip::<Checksum>(line);
    check_round_trip::<RelativePath>(line);
    check_round_trip::<oci_registry::Reference>(line);
    check_round_trip::<artifact_transfer::Shard>(line);
    check_round_trip::<Selector>(line);
    check_round_trip::<Time>(line);

    let _ = Nevra::parse(line);
    let _ = Location::new(RelativePath::root()).with_url(line);
    let _ = artifact_transfer::next_link(line);
    let _ = oci_registry::parse_refusal(line.as_bytes());
    let _ = redact_url(line);

    if let Ok(path) = RelativePath::root().resolve(line) {
        for name in path.components() {
            assert!(name != ".." && !name.contains('/'));
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for line in String::from_utf8_lossy(bytes).lines() {
        check_line(line);
    }
});
