//! Reads files as people save them, with errors that point at the line.
//!
//! An [`Input`] hides a byte-order mark and UTF-16. A reader collects every [`Problem`] it finds by
//! [`FieldPath`], and [`Input::locate`] then looks up the lines, so good files pay nothing for good errors.
//!
//! ```
//! use config_input::{FieldPath, Input, Problem};
//!
//! let input = Input::from_bytes("ports.json", "\u{feff}{\n  \"http\": -1\n}");
//! assert_eq!(input.json()?["http"], -1);
//!
//! let problem = Problem::at(FieldPath::root().key("http"), "found -1, expected a port");
//! let problems = input.locate(vec![problem]);
//! assert_eq!(problems.to_string(), "ports.json:2: http: found -1, expected a port");
//! # Ok::<(), config_input::Problems>(())
//! ```
#![deny(missing_docs, missing_debug_implementations)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(feature = "compression")]
mod compression;
mod encoding;
mod field_path;
mod input;
mod json;
mod line_finder;
mod problem;
#[cfg(feature = "yaml")]
mod reader;
mod suggestion;
#[cfg(feature = "compression")]
mod tar_archive;
#[cfg(feature = "yaml")]
mod yaml;

pub use artifact_types::ErrorKind;
#[cfg(feature = "compression")]
pub use compression::decompress;
pub use field_path::FieldPath;
pub use input::Input;
pub use problem::{Problem, Problems};
#[cfg(feature = "yaml")]
pub use reader::{Checked, Field, Mapping, Reader, Variables};
/// The JSON value that [`Input::json`] returns.
pub use serde_json::Value as JsonValue;
pub use suggestion::closest_match;
#[cfg(feature = "compression")]
pub use tar_archive::{TarMember, walk_tar};
#[cfg(feature = "yaml")]
pub use yaml::{Node, NodeValue};
