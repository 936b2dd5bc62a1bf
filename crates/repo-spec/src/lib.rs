//! Reads the files that say which deb and RPM repositories to mirror, and which packages are needed
//! from them. The format is that of Packetary and fuel-mirror. This crate uses no network.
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

#![deny(missing_docs)]

mod exclusion;
mod kind;
mod logins;
mod package_request;
mod repositories;
mod repository;
mod requirements;
mod schema;
mod uri;

pub use config_input::{Checked, Input, Problem, Problems, Variables};
pub use exclusion::Exclusion;
pub use kind::Kind;
pub use package_request::PackageRequest;
pub use repositories::Repositories;
pub use repository::Repository;
pub use requirements::{Mandatory, Requirements, WholeRepository};
pub use schema::{repositories_schema, requirements_schema};
pub use uri::Uri;

/// The top-level keys of both kinds of file, which may be one file.
const TOP_KEYS: &[&str] = &["repos", "packages", "repositories", "mandatory"];
