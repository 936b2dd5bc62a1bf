//! Tests against real peers and the corpus. `cargo xtask interop` runs them.

mod corpus;
mod peers;
mod registries;
mod tools;
mod whole_tree;
