//! Tests of the public API.

mod header_sizes;
mod indexes;
mod metadata;
