//! Typed ProductMD compose metadata. This crate reads formats 0.3 to 2.0, writes 1.2 and 2.0, and
//! uses no network.
//!
//! Each JSON file is a type that implements [`Document`], and a [`Compose`] holds the files of one
//! compose. In every format, an artifact's place is a [`Location`]. Keys that this crate does not
//! know are kept, and written back. [`Compose::open`] reads a compose from a folder.
//!
//! The models implement serde's `Serialize` and `Deserialize`, and schemars' `JsonSchema`. They
//! serialize as format 2.0, which is also what their schema describes. They deserialize from format
//! 1.2 or 2.0, with the checks that reading a file makes.
//!
//! ```
//! use productmd_model::{
//!     Compose, ComposeIdentity, ComposeType, Document, Location, OutputVersion, Rpm, RpmCategory,
//!     Rpms, UrlMap,
//! };
//!
//! let identity = ComposeIdentity::new("Demo-1-20260101.0", ComposeType::Test, "20260101", 0);
//! let location = Location::new("Packages/g++-15-1.x86_64.rpm".parse()?);
//! let rpm = Rpm::new("g++-0:15-1.x86_64", "gcc-0:15-1.src", RpmCategory::Binary, location);
//! let mut rpms = Rpms::new(identity);
//! rpms.add("Server", "x86_64", rpm);
//!
//! let mut compose = Compose::default();
//! compose.rpms = Some(rpms);
//! compose.assign_urls(&UrlMap::from_base_url("https://cdn.example.com/demo")?)?;
//!
//! let json = compose.rpms.unwrap().to_json(OutputVersion::V2_0)?;
//! assert!(json.contains("https://cdn.example.com/demo/Packages/g%2B%2B-15-1.x86_64.rpm"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs, missing_debug_implementations)]

mod artifact;
mod checksum_list;
mod compose;
mod compose_identity;
mod compose_info;
mod diff;
mod discinfo;
mod document;
mod document_kind;
mod extra_file;
mod folder;
mod image;
mod json;
mod location;
mod manifest;
mod merge;
mod module;
mod nevra;
mod parsed;
mod pipeline;
mod release;
mod rpm;
mod rpm_stream;
mod schema;
mod serde_forms;
mod tree_extra_files;
mod treeinfo;
mod unknown_keys;
mod url_map;
mod validation;
mod variant;
mod version;
mod vocabulary;
mod wire;
mod write_error;

pub use artifact::{Artifact, ArtifactKind};
pub use artifact_types::{Algorithm, Checksum, ChecksumError, ErrorKind, PathError, RelativePath};
pub use checksum_list::ChecksumList;
pub use compose::Compose;
pub use compose_identity::{ComposeIdentity, ComposeType};
pub use compose_info::ComposeInfo;
pub use config_input::{FieldPath, Input, Problem, Problems};
pub use diff::{
    Change, Changes, Diff, ImageSummary, PackageSummary, SourceChange, SourceChangeKind,
};
pub use discinfo::DiscInfo;
pub use document::Document;
pub use document_kind::DocumentKind;
pub use extra_file::{ExtraFile, ExtraFiles};
pub use image::{Image, Images};
pub use jiff::Timestamp;
pub use location::{FileEntry, Location, LocationError, OciReference, Target, url_has_login};
pub use manifest::Manifest;
pub use module::{Module, Modules};
pub use nevra::Nevra;
pub use pipeline::{
    Attachment, Outcome, Pipeline, PipelineManifest, PipelineOverview, PipelineState,
    PipelineStatus, Progress,
};
pub use release::Release;
pub use rpm::{Rpm, RpmCategory, Rpms};
pub use schema::{
    json_schema, pipeline_manifest_schema, pipeline_status_schema, tree_extra_files_schema,
    url_map_schema,
};
pub use serde_json::Value;
pub use tree_extra_files::TreeExtraFiles;
pub use treeinfo::{Media, TreeInfo, TreeRelease, TreeVariant};
pub use unknown_keys::UnknownKeys;
pub use url_map::UrlMap;
pub use validation::{Finding, Severity};
pub use variant::{Variant, VariantType};
pub use version::{FormatVersion, OutputVersion};
pub use vocabulary::is_known_arch;
pub use write_error::WriteError;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExample;
