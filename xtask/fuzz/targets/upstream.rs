#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| upstreams_fetch::fuzz(bytes));
