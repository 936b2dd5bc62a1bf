//! The JSON files of a compose. What loads and is written again must load again.

#![no_main]

use productmd_model::{Attachment, Compose, Input, OutputVersion, TreeExtraFiles, UrlMap};

fn check_round_trip(input: &Input) {
    let mut compose = Compose::default();
    let Ok(kind) = compose.read(input) else {
        return;
    };

    for version in [OutputVersion::V1_2, OutputVersion::V2_0] {
        let mut written = Vec::new();
        // Format 1.2 cannot hold every compose.
        if compose.write(kind, version, &mut written).is_ok() {
            let written = Input::from_bytes("written", written);
            Compose::default()
                .read(&written)
                .expect("what is written can be read");
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::from_bytes("file", bytes);
    let _ = Attachment::read(&input);
    let _ = TreeExtraFiles::read(&input);
    let _ = UrlMap::read(&input);

    check_round_trip(&input);
});
