//! The parts that the JSON files are read and written with.
//!
//! Serde's derive does not fit for reading. It stops at the first problem, and one type has a
//! different layout in each format.

mod envelope;
mod fields;
mod place;
mod small_file;
mod writer;

pub use envelope::Envelope;
pub(crate) use fields::{
    Fields, FromJson, keyword, list, mapping, matching, non_empty, non_empty_text, read_value,
};
pub(crate) use place::Place;
pub(crate) use small_file::read_small_file;
pub(crate) use writer::{python_text, write_like_python};

/// The key in a 2.0 object that holds what 1.2 had and 2.0 has no field for. Other readers ignore
/// it.
pub(crate) const CARRIED_KEY: &str = "x-productmd-1.2";
