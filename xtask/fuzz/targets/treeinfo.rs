#![no_main]

use productmd_model::{DiscInfo, Input, TreeInfo};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::from_bytes("file", bytes);
    if let Ok(tree) = TreeInfo::read(&input) {
        TreeInfo::read(&Input::from_bytes("written", tree.to_string()))
            .expect("what is written can be read");
    }
    if let Ok(disc) = DiscInfo::read(&input) {
        DiscInfo::read(&Input::from_bytes("written", disc.to_string()))
            .expect("what is written can be read");
    }
});
