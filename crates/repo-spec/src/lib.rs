//! Reads the files that say which deb and RPM repositories to mirror, and which packages are needed
//! from them. The format is that of Packetary and fuel-mirror. [`Repositories::open`] also reads
//! apt's and dnf's own files. This crate uses no network.
//!
//! ```
//! use repo_spec::{Input, Kind, Repositories, Requirements, Variables};
//!
//! let yaml = "
//! - {name: base, type: rpm, uri: 'https://mirror.example.com/$release/os'}
//! - {name: ours, type: rpm, uri: /srv/ours, priority: 1}
//! ";
//! let variables = Variables::from([("release".to_owned(), "9".to_owned())]);
//! let input = Input::from_bytes("repos.yaml", yaml);
//! let repositories = Repositories::read(&input, &variables)?.value.sorted();
//! assert_eq!(repositories[0].name, "ours");
//!
//! let input = Input::from_bytes("needs.yaml", "[{name: openssl, versions: ['>= 1.9', '< 3']}]");
//! let requirements = Requirements::read(&input, &variables)?.value;
//! assert!(requirements.packages[0].allows(Kind::Rpm, "1.10-1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Values from code and from serde
//!
//! Every type has constructors and implements `Deserialize`. Both apply the rules of the files, but
//! fill in no variables: a `$` is plain text. With serde, text must be text to its format, so write
//! `"suite": "12"` in JSON. A bare number of YAML keeps its spelling or is refused, and `1.10`
//! never becomes `1.1`.
//!
//! ```
//! use repo_spec::{Kind, Repositories, Repository};
//!
//! let debian = Repository::new("debian", Kind::Deb, "https://mirror.example.com/debian")?
//!     .with_suite("stable")?
//!     .with_sections(["main", "contrib"])?;
//! let json = serde_json::to_string(&Repositories::new([debian.clone()])?)?;
//!
//! assert_eq!(serde_json::from_str::<Repositories>(&json)?[0], debian);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod basearch;
mod client_files;
mod exclusion;
mod kind;
mod lock;
mod logins;
mod package_request;
mod repositories;
mod repository;
mod requirements;
mod uri;
mod wildcard;
#[doc(hidden)]
pub mod wire;

pub use artifact_types::ErrorKind;
pub use config_input::{Checked, Field, Input, Problem, Problems, Reader, Variables};
pub use exclusion::Exclusion;
pub use kind::Kind;
pub use lock::{
    Change, Lock, LockDiff, LockedFile, LockedPackage, LockedRepository, PackageChange, Sbom,
};
pub use package_request::PackageRequest;
pub use repositories::Repositories;
pub use repository::Repository;
pub use requirements::{Mandatory, Requirements, WholeRepository};
pub use serde_json::Value as JsonValue;
pub use uri::Uri;
pub use url::Url;
pub use wildcard::Wildcard;
#[doc(inline)]
pub use wire::schema::{repositories_schema, requirements_schema};

/// The top-level keys of both kinds of file, which may be one file.
const TOP_KEYS: &[&str] = &["repos", "packages", "repositories", "mandatory"];
