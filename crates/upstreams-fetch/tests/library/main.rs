//! Tests of the library as other programs use it.

mod depends;
mod errors;
mod world;
