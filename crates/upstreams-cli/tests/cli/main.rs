//! Runs the real program on repositories and servers that the tests set up. Every service is
//! pointed at loopback.

mod cycle_keys;
mod fetch;
mod git;
mod git_archive;
mod github;
#[cfg(feature = "interop")]
mod interop;
mod methods;
mod package_key;
mod packaging;
mod read_back;
mod registry;
mod released;
mod repack;
mod replay;
mod resolve;
mod scene;
mod signatures;
mod snapshots;
mod variants;
