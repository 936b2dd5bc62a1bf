//! The layout of each file as Rust types, from which its JSON Schema is derived.
//!
//! The public types do not have the shape of the files: an `Image` has a `path` in format 1.2 and a
//! `location` in 2.0. These types do. Their doc comments are the descriptions in the schemas, and
//! their names are the names under `$defs`.
//!
//! Values never pass through them. The readers report every problem of a file and the writer
//! streams, and a derived implementation does neither. The tests hold the three together: schema
//! and reader must agree on mutated files, and the schema must name every key that is written.

#![expect(dead_code, reason = "only the schemas of these types are used")]

pub(crate) mod compose;
pub(crate) mod files;
pub(crate) mod pipelines;
pub(crate) mod url_map;
mod urls;
pub(crate) mod v1;
pub(crate) mod v2;
mod values;
