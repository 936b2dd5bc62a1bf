//! Which deb and RPM repositories to mirror, and which packages are needed from them, in the format of Packetary and
//! fuel-mirror. It uses no network.
//!
//! ```
//! use repo_spec::{Input, Kind, Repositories, Requirements, Variables};
//!
//! let yaml = "
//! - {name: base, type: rpm, uri: 'https://mirror.example.com/$release/os'}
//! - {name: ours, type: rpm, uri: /srv/ours, priority: 1}
//! ";
//! let variables = Variables::from([("release".to_owned(), "9".to_owned())]);
//! let repositories = Repositories::read(&Input::from_bytes("repos.yaml", yaml), &variables)?.value.sorted();
//! assert_eq!(repositories.iter().map(|repository| repository.name.as_str()).collect::<Vec<_>>(), ["ours", "base"]);
//!
//! let needs = Input::from_bytes("needs.yaml", "[{name: openssl, versions: ['>= 1.9', '< 3']}]");
//! assert!(Requirements::read(&needs, &variables)?.value.packages[0].allows(Kind::Rpm, "1.10-1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod exclusion;
mod package_request;
mod repositories;
mod repository;
mod requirements;
mod schema;

pub use config_input::{Checked, Input, Problem, Problems, Variables};
pub use exclusion::Exclusion;
pub use package_request::PackageRequest;
pub use repositories::Repositories;
pub use repository::{Kind, Repository, Uri};
pub use requirements::{Mandatory, Requirements, WholeRepository};
pub use schema::{repositories_schema, requirements_schema};

/// The top-level keys of both kinds of file, which may be one file.
const TOP_KEYS: &[&str] = &["repos", "packages", "repositories", "mandatory"];
