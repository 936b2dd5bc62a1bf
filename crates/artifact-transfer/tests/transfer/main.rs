//! The downloader and the tree, through the public API and against servers on loopback.

mod cancellation;
mod content;
mod credentials;
mod downloads;
mod errors;
mod events;
mod fixtures;
mod http2;
#[cfg(feature = "interop")]
mod interop;
mod limiter;
mod mirrors;
mod proxies;
mod ranges;
mod source_states;
mod trees;
mod updates;
