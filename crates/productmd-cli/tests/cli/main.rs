//! Runs the real programs on the fixture compose.

mod conventions;
mod convert;
mod faults;
mod filters;
#[cfg(feature = "interop")]
mod interop;
mod localize;
mod publish;
mod registry_locations;
mod sandbox;
mod shards;
mod verify;

use sandbox::*;
use serde_json::{Value, json};
use test_server::{Reply, Run, Server};
