#![no_main]

use productmd_model::{Attachment, Compose, Input, OutputVersion, TreeExtraFiles, UrlMap};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (input, mut compose) = (Input::from_bytes("file", bytes), Compose::default());
    let _ = (
        Attachment::read(&input),
        TreeExtraFiles::read(&input),
        UrlMap::read(&input),
    );
    let Ok(kind) = compose.read(&input) else {
        return;
    };
    for version in [OutputVersion::V1_2, OutputVersion::V2_0] {
        let mut written = Vec::new();
        if compose.write(kind, version, &mut written).is_ok() {
            Compose::default()
                .read(&Input::from_bytes("written", written))
                .expect("what is written can be read");
        }
    }
});
