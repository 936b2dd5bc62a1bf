//! Reads the registry that says where each project's upstream source is, how its releases are found
//! and how they are verified. The format is that of PackaStack's `upstreams.yaml`. This crate uses
//! no network.
//!
//! A [`Registry`] has defaults, and entries for the projects that they do not fit. A local override
//! is merged on top, and every value of a [`Project`] knows the [`Layer`] that gave it. The module
//! [`record`] has the types of what `upstreams-fetch` finds out and stores.
//!
//! ```
//! use upstreams_registry::{Input, Layer, Registry, SignatureMode};
//!
//! let yaml = "{version: 1, projects: {nova: {signatures: {mode: git_tag}}}}";
//! let local = Input::from_bytes("local.yaml", yaml);
//! let registry = Registry::read(&Registry::built_in(), Some(&local))?.value;
//!
//! let nova = registry.project("nova")?;
//! assert_eq!(nova.signatures, SignatureMode::GitTag);
//! assert_eq!(nova.settings["signatures.mode"].layer, Layer::OverrideEntry);
//! assert_eq!(nova.settings["tarball.prefer"].layer, Layer::Defaults);
//! # Ok::<(), upstreams_registry::Problems>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

mod compat;
mod debian_names;
mod file;
mod interchange;
mod keys;
mod merge;
mod project;
pub mod record;
mod registry;
mod setting;
mod tag_pattern;
mod values;
mod variant;
mod vocabulary;
mod wire;

pub use artifact_types::{Checksum, ErrorKind, RelativePath};
pub use config_input::{Checked, FieldPath, Input, Problem, Problems};
pub use project::{Project, ReleaseSource, RequirementsPolicy, WatchExpectation};
pub use registry::{Registry, Summary};
pub use serde_json::Value as JsonValue;
pub use setting::{Layer, Setting};
pub use tag_pattern::TagPattern;
pub use variant::Variant;
pub use vocabulary::{Method, SignatureMode, SourceKind, VersionScheme, WatchMode};
pub use wire::registry_schema;
