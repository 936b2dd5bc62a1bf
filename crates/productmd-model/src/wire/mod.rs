//! The layout of each file as Rust types. Both what is written and its JSON Schema are derived from
//! them, so the two cannot differ.
//!
//! The public types do not have the shape of the files: an `Image` has a `path` in format 1.2 and a
//! `location` in 2.0. These types do, and each has a function `of` that makes it from the public
//! one. Their doc comments are the descriptions in the schemas, and their names are those under
//! `$defs`.
//!
//! Files are read by the lenient readers beside the public types, since those report every problem
//! with its line and take five formats. The tests demand that reader and schema agree on mutated
//! files.

pub(crate) mod compose;
pub(crate) mod files;
pub(crate) mod location;
mod open;
mod packages;
pub(crate) mod pipelines;
pub(crate) mod tree_files;
#[expect(
    dead_code,
    reason = "a URL map has a key for each kind of artifact, and is written from those"
)]
pub(crate) mod url_map;
mod urls;
pub(crate) mod v1;
pub(crate) mod v2;
mod values;
