//! Moves verified bytes from a source into a tree.
//!
//! A [`Client`] reads a [`Source`] with retries and resume, and hashes it on the way. A [`Plan`] lists the files of a
//! tree, and an [`OutputTree`] takes them in: each gets its name only once it is verified. Calls block; they may be
//! made from any thread, also inside an async runtime.
//!
//! ```
//! use artifact_transfer::{Client, ClientOptions, Expected, FillOptions, Item, OutputTree, Plan, Source};
//! use artifact_types::{Algorithm, Checksum, RelativePath};
//!
//! let expected = Expected::new(Some(5), Some(Checksum::of(Algorithm::Sha256, b"hello")));
//! let mut plan = Plan::default();
//! plan.add(Item::new("docs/greeting".parse()?, Source::bytes("example", *b"hello"), expected))?;
//!
//! let output = tempfile::tempdir()?;
//! let client = Client::new(ClientOptions::default())?;
//! let tree = OutputTree::open(output.path(), &RelativePath::root(), &client)?;
//! for outcome in tree.fill(&plan, &FillOptions::default()) {
//!     outcome?;
//! }
//! tree.commit()?;
//! assert_eq!(std::fs::read(output.path().join("docs/greeting"))?, b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod client;
mod error;
mod expected;
mod http;
mod parallel;
mod plan;
mod progress;
mod retry;
mod shard;
mod source;
mod transfer;
mod tree;

pub use client::{Client, ClientOptions};
pub use error::Error;
pub use expected::{Expected, Measured};
#[cfg(fuzzing)]
pub use http::request::next_link;
pub use http::{Authorizer, Credentials, Refusal, Reply, Request};
pub use parallel::parallel_map;
pub use plan::{Item, Plan};
pub use progress::{Event, Observer};
pub use shard::{InvalidShard, Shard};
pub use source::Source;
pub use tree::{FillOptions, Origin, OutputTree, Placed, STAGING_FOLDER, ShardTree};
