//! The rules of a vendor that ships deb or RPM packages on top of a base distribution. It uses no
//! network.
//!
//! A [`Policy`] names the vendor; the default is that of Mirantis OpenStack (MOS). It derives
//! [`Version`]s, and its checks give [`Finding`]s.
//!
//! ```
//! use mos_versioning::{Kind, Policy, Rule};
//!
//! let policy = Policy::default();
//! let first = policy.derive(Kind::Deb, "6.14.0-2.3ubuntu4", "u14.04")?;
//! assert_eq!(first.to_string(), "6.14.0-2.3~u14.04+mos1");
//! assert_eq!(first.update(&"6.1".parse()?)?.to_string(), "6.14.0-2.3~u14.04+mos1+mos6.1+1");
//!
//! let base = ["6.14.0-2.3ubuntu4"];
//! let findings = policy.check_against_base(Kind::Deb, "6.14.0-3~u14.04+mos1", &base, false);
//! assert_eq!(findings[0].rule, Rule::BlocksUpstream);
//! assert_eq!(findings[0].suggestion, Some(first.to_string()));
//! # Ok::<(), mos_versioning::Error>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod audit;
mod changelog;
mod class;
mod compat;
mod derive;
mod entry;
mod error;
mod finding;
mod fork;
mod junit;
mod metadata;
mod parts;
mod pocket;
mod policy;
mod priority;
mod progression;
mod release_name;
mod repositories;
mod sources;
mod template;
mod trademark;
mod version;
mod version_rules;
mod waiver;

pub use audit::BaseVersions;
pub use changelog::NewEntry;
pub use class::Class;
pub use entry::Entry;
pub use error::Error;
pub use finding::{CheckedPackage, Finding, Report, Rule, Severity, Violations};
pub use metadata::{Expectation, Metadata};
pub use parts::{check_syntax, compare};
pub use pocket::Pocket;
pub use policy::{Platform, Policy, policy_schema};
pub use release_name::ReleaseName;
pub use repo_spec::{
    Checked, ErrorKind, Input, JsonValue, Kind, Problem, Problems, Repositories, Repository, Url,
};
pub use sources::Sources;
pub use version::{Update, UpdateForm, Version};
