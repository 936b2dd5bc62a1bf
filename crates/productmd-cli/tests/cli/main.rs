//! Runs the real programs on the fixture compose.

mod completeness;
mod conventions;
mod convert;
mod diff;
mod faults;
mod filters;
#[cfg(feature = "interop")]
mod interop;
mod localize;
mod logins;
mod network;
mod publish;
mod registry_locations;
mod released;
mod reports;
mod sandbox;
mod shards;
mod verify;
