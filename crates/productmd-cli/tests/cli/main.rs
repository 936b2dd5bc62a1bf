//! Runs the real programs on the fixture compose.

mod completeness;
mod conventions;
mod convert;
mod diff;
mod faults;
mod filters;
#[cfg(feature = "interop")]
mod interop;
mod layouts;
mod localize;
mod logins;
mod network;
mod nights;
mod proof;
mod publish;
mod pungi;
mod registry_locations;
mod released;
mod reports;
mod sandbox;
mod selection;
mod shards;
mod verify;
mod whole_tree;
