#![no_main]

use std::ops::ControlFlow;

use config_input::{FieldPath, Input, Problem, decompress, walk_tar};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::from_bytes("file", bytes);
    let _ = (input.text(), input.json(), input.yaml());
    input.locate(vec![Problem::at(
        FieldPath::root().key("payload").key("images").index(1),
        "here",
    )]);
    if let Ok(plain) = decompress(bytes) {
        let _ = walk_tar(plain, 1 << 20, |_| Ok(ControlFlow::<()>::Continue(())));
    }
});
