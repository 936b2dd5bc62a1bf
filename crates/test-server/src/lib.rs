//! Servers and helpers for distrokit's own tests. Its API may change in any release.
//!
//! [`Server`] speaks HTTP/1.1 on loopback. It records what it is asked, and fails on request in the
//! ways that real servers cannot be made to. [`Daemon`] runs a real server, and [`Link`] puts a
//! distance in front of either.
//!
//! Everything here panics when it fails, which fails the test that uses it.
//!
//! ```
//! use test_server::{Reply, Server};
//!
//! let server = Server::start(|request| Reply::file(request, b"hello"));
//! assert!(server.url("a").starts_with("http://127.0.0.1:"));
//! ```

#![deny(missing_docs)]

#[cfg(feature = "programs")]
mod bucket;
mod daemon;
mod link;
mod oras;
#[cfg(feature = "programs")]
mod packages;
#[cfg(feature = "programs")]
mod peers;
mod registry;
mod reply;
mod request;
#[cfg(feature = "programs")]
mod run;
#[cfg(feature = "programs")]
mod scene;
mod server;
mod token_service;

#[cfg(feature = "programs")]
pub use self::{
    packages::{checksums_field, deb, tar_of},
    run::Run,
    scene::Scene,
};
pub use daemon::{Daemon, Tls};
pub use link::Link;
pub use oras::go_oras;
pub use registry::Registry;
pub use reply::Reply;
pub use request::Request;
pub use server::Server;
pub use token_service::TokenService;
