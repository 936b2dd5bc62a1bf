//! Runs the real programs on the fixture compose.

mod conventions;
mod convert;
mod faults;
mod filters;
#[cfg(feature = "interop")]
mod interop;
mod localize;
mod sandbox;
mod verify;

use sandbox::*;
use serde_json::{Value, json};
use test_server::{Reply, Server};
