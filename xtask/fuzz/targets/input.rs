//! The input reader: encodings, JSON, YAML, compression and tar. No input may cause a panic.

#![no_main]

use std::ops::ControlFlow;

use config_input::{FieldPath, Input, Problem, decompress, walk_tar};

const MAX_UNPACKED_SIZE: u64 = 1 << 20;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Input::from_bytes("file", bytes);
    let _ = input.text();
    let _ = input.json();
    let _ = input.yaml();

    // Finding the line of a field takes a parser of its own.
    let field = FieldPath::root().key("payload").key("images").index(1);
    let _ = input.locate(vec![Problem::at(field, "here")]);

    if let Ok(plain) = decompress(bytes) {
        let _ = walk_tar(plain, MAX_UNPACKED_SIZE, |_| {
            Ok(ControlFlow::<()>::Continue(()))
        });
    }
});
