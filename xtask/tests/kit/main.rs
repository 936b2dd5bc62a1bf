//! Tests of all programs together. They need real peers, so `cargo xtask interop` runs them.

#![cfg(feature = "interop")]

mod interop;
