//! `.treeinfo` and `.discinfo`. What loads and is written again must load again.

#![no_main]

use productmd_model::{DiscInfo, Input, TreeInfo};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::from_bytes("file", bytes);

    if let Ok(tree) = TreeInfo::read(&input) {
        let written = Input::from_bytes("written", tree.to_string());
        TreeInfo::read(&written).expect("what is written can be read");
    }
    if let Ok(disc) = DiscInfo::read(&input) {
        let written = Input::from_bytes("written", disc.to_string());
        DiscInfo::read(&written).expect("what is written can be read");
    }
});
