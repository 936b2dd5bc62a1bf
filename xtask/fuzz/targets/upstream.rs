//! What upstreams reads from other projects. Those parsers are private, so the crate has the target.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| upstreams_fetch::fuzz(bytes));
