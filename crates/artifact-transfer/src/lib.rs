//! Moves verified bytes from a source into a tree.
//!
//! A [`Client`] reads a [`Source`] with retries and resume, and hashes it on the way. A [`Plan`]
//! lists the files of a tree, and an [`OutputTree`] takes them in: each gets its name only once it
//! is verified.
//!
//! ```
//! use artifact_transfer::{
//!     Algorithm, Checksum, Client, ClientOptions, Expected, FillOptions, Item, OutputTree, Plan,
//!     RelativePath, Source,
//! };
//!
//! let source = Source::bytes("example", *b"hello");
//! let expected = Expected::new(Some(5), Some(Checksum::of(Algorithm::Sha256, b"hello")));
//! let mut plan = Plan::default();
//! plan.add(Item::new("docs/greeting".parse()?, source, expected))?;
//!
//! let output = std::env::temp_dir().join(format!("greetings-{}", std::process::id()));
//! let client = Client::new(ClientOptions::default())?;
//! let tree = OutputTree::open(&output, &RelativePath::root(), &client)?;
//! tree.fill_all(&plan, &FillOptions::default())?;
//! tree.commit()?;
//!
//! assert_eq!(std::fs::read(output.join("docs/greeting"))?, b"hello");
//! # std::fs::remove_dir_all(output)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Trees that are kept from night to night
//!
//! A [`Tree`] also has a [`Record`] of its files. An [`Update`] compares a [`TreePlan`] with it,
//! fetches only what differs, swaps the indexes last, and prunes what earlier runs have left.
//!
//! # Blocking and async
//!
//! Downloads run on a runtime that the client owns. A blocking call hands its whole job to that
//! runtime and waits, so it may be made from any thread. Async callers use
//! [`Client::read_async`] or [`Client::run_async`], with any executor.
//!
//! # Watching and stopping
//!
//! [`Client::with_observer`] and [`Client::with_cancellation`] give a handle for one job. It shares
//! its connections, and its limit for each server, with the client that it came from. Requests,
//! connections and retries are also logged through `tracing`, without logins or queries.

// The layers, from the top. Each uses only those below it.
//
// update    makes a folder equal to a plan, by its record
// record    what runs have put into a folder
// tree      puts the files of a plan into a folder, and commits them
// client    the public handle
// batch     runs many files: local work on threads, downloads on the runtime
// transfer  one file: verification, retries, resume, ranges and mirrors
// http      one exchange: logins and redirects
// net       connections: TLS, proxies, and how many requests a server gets at once

#![deny(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod batch;
mod cancellation;
mod client;
mod credentials;
mod error;
mod event;
mod expected;
mod http;
mod job;
mod local_file;
mod measure;
mod net;
mod options;
mod parallel;
mod placed;
mod plan;
mod record;
mod request;
mod service;
mod shard;
mod source;
mod source_state;
mod transfer;
mod tree;
mod update;
mod url_text;

pub use ::url::Url;
pub use artifact_types::{Algorithm, Checksum, ErrorKind, RelativePath};
pub use cancellation::Cancellation;
pub use client::Client;
pub use credentials::Credentials;
pub use error::Error;
pub use event::{Event, Observer, Outcome};
pub use expected::{Expected, Measured};
pub use http::Reply;
#[cfg(fuzzing)]
pub use http::next_link;
pub use job::AUTOMATIC_WORKERS;
pub use options::ClientOptions;
pub use parallel::{both, parallel_map};
pub use placed::{Origin, Placed};
pub use plan::{Item, Plan, STAGING_FOLDER};
pub use record::{Marker, RECORD_FOLDER, Record, RecordedFile, Role};
pub use request::{Authorizer, CachedLogin, Refusal, Request};
pub use service::Service;
pub use shard::{InvalidShard, Shard};
pub use source::Source;
pub use source_state::SourceState;
pub use tree::{FillOptions, OutputTree, ShardTree};
pub use update::{DEFAULT_GRACE, FailedFile, Tree, TreePlan, Update, UpdateOptions, UpdateSummary};
