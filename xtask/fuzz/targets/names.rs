#![no_main]

use std::{fmt::Debug, str::FromStr};

use artifact_types::{Checksum, RelativePath};
use debian_collections::{Selector, Time};
use productmd_model::{Location, Nevra};

fn prints_back<T: FromStr + ToString + PartialEq + Debug>(text: &str) {
    if let Ok(value) = text.parse::<T>() {
        assert_eq!(value.to_string().parse().ok(), Some(value));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for line in String::from_utf8_lossy(bytes).lines() {
        prints_back::<Checksum>(line);
        prints_back::<RelativePath>(line);
        prints_back::<oci_registry::Reference>(line);
        prints_back::<artifact_transfer::Shard>(line);
        prints_back::<Selector>(line);
        prints_back::<Time>(line);
        let _ = (
            Nevra::parse(line),
            Location::new(RelativePath::root()).with_url(line),
        );
        artifact_transfer::next_link(line);
        if let Ok(path) = RelativePath::root().resolve(line) {
            assert!(
                path.components()
                    .all(|part| part != ".." && !part.contains('/'))
            );
        }
    }
});
