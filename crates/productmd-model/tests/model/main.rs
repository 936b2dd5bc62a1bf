//! Tests of the model through its public API.

mod checksum_lists;
mod diff;
mod fixture;
mod folders;
#[cfg(feature = "interop")]
mod interop;
mod locations;
mod merge;
mod mutations;
mod pipelines;
mod quirks;
mod round_trip;
mod schemas;
mod serde_forms;
mod strict_schemas;
mod trees;
mod url_maps;
mod validation;
