//! Reading and writing the JSON files.
//!
//! Serde's derive does not fit here: it stops at the first problem, and one type has several layouts.

mod envelope;
mod fields;
mod place;
mod rpm_stream;
mod small_file;
mod tree;
mod writer;

pub use envelope::{Envelope, Parsed};
pub(crate) use fields::{Fields, FromJson, keyword, list, mapping, matching};
pub use place::Place;
pub(crate) use small_file::read_small_file;
pub use tree::{Json, Object};

/// Holds the facts of a 1.2 file that 2.0 has no field for. Other readers ignore it.
pub(crate) const CARRIED_KEY: &str = "x-productmd-1.2";
