//! Goes from a project's name to a verified orig tarball with provenance, by the rules of an
//! [`upstreams_registry::Registry`].
//!
//! [`Upstreams::resolve`] finds the release, in openstack/releases, git tags, PyPI or a pin.
//! [`Upstreams::fetch`] gets its tarball by the first viable method, verifies it and writes it with
//! a record. [`replay`] makes the same bytes again from that record. [`Upstreams::resolve_all`] and
//! [`Upstreams::fetch_all`] work on several projects at once. [`Upstreams::outdated`] and
//! [`Upstreams::depends`] compare a packaging tree with upstream.
//!
//! Git and OpenPGP run in process, and all HTTP goes through one [`artifact_transfer::Client`].
//!
//! ```
//! use upstreams_fetch::{Client, ClientOptions, Registry, Selection, Services, Upstreams};
//!
//! let checkout = tempfile::tempdir()?;
//! let series = checkout.path().join("deliverables/epoxy");
//! std::fs::create_dir_all(&series)?;
//! let deliverable = "
//! releases:
//!   - version: 31.0.0.0rc1
//!     projects: [{repo: openstack/nova, hash: 0123456789abcdef0123456789abcdef01234567}]";
//! std::fs::write(series.join("nova.yaml"), deliverable)?;
//!
//! let services = Services::default().with_releases(checkout.path().to_string_lossy());
//! let client = Client::new(ClientOptions::default())?;
//! let upstreams = Upstreams::new(Registry::default(), services, &client)?;
//!
//! let nova = upstreams.resolve("nova", &Selection::default())?;
//! assert_eq!(nova.tag(), Some("31.0.0.0rc1"));
//! assert_eq!(nova.debian_version, "31.0.0~rc1");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

mod batch;
mod compat;
#[cfg(test)]
mod damage;
mod debian_dir;
mod depends;
mod earlier;
mod error;
mod exclusions;
mod fetch;
mod finding;
#[cfg(fuzzing)]
mod fuzzing;
mod git;
mod github;
mod glob;
mod keys;
mod logins;
mod methods;
mod options;
mod orig;
mod outdated;
mod output;
mod packaging;
mod pkg_info;
mod plan;
mod pypi;
mod releases;
mod repack;
mod replay;
mod repository;
mod requirements;
mod resolve;
mod series;
mod snapshot;
mod sources;
mod tarball;
mod upstreams;
mod verify;
mod version;
mod watch;

pub use artifact_transfer::{
    self, Cancellation, Client, ClientOptions, Error as TransferError, ErrorKind, Url,
};
pub use batch::ProjectResult;
pub use depends::DependsOptions;
pub use error::Error;
#[cfg(fuzzing)]
pub use fuzzing::fuzz;
pub use options::{FetchOptions, Selection, Services};
pub use packaging::Packaging;
pub use replay::{replay, replay_record};
pub use upstreams::Upstreams;
pub use upstreams_registry::{self, Input, Problem, Problems, Registry, record};
