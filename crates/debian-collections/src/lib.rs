//! Debian archives, suites and build environments in one folder, after Debusine's collections.
//!
//! Start with [`Store`]. Every [`Change`] is one transaction that checks the constraints. Records
//! are never deleted, so any past state can be looked up. The feature `publish` adds writing apt
//! repositories, and the feature `import` adds reading them.
//!
//! ```no_run
//! use debian_collections::{CollectionData, CollectionName, Note, Placement, Store};
//!
//! let store = Store::open("store")?;
//! let suite: CollectionName = "bookworm@debian:suite".parse()?;
//!
//! let packages = store.read_packages(&["hello_2.10-3_all.deb".into()])?;
//! store.change(&Note::by("ci"), |change| {
//!     change.create(&suite, &CollectionData::default())?;
//!     change.add_package(&suite, &packages[0], &Placement::default())
//! })?;
//!
//! let found = store.lookup(&suite, &"binary:hello_amd64".parse()?, None)?;
//! assert_eq!(found[0].name, "binary-version:hello_2.10-3_all");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

mod artifact;
mod collection;
#[cfg(feature = "import")]
mod compat;
mod data_file;
mod diff;
mod error;
#[cfg(feature = "import")]
mod import;
mod item;
mod lookup;
mod name;
mod pattern;
#[cfg(feature = "publish")]
mod publish;
mod selector;
mod staging;
mod store;
mod text_serde;
mod time;

pub use artifact::{Environment, EnvironmentOptions, Package, Placement};
#[cfg(any(feature = "publish", feature = "import"))]
pub use artifact_transfer::{self, Client, ClientOptions, Url};
pub use artifact_types::{Checksum, ErrorKind};
pub use collection::{Collection, CollectionData, Contents};
pub use config_input::{Checked, Input, JsonValue, Problem, Problems};
pub use data_file::collection_data_schema;
pub use diff::{Difference, diff};
pub use error::{Constraint, Error};
#[cfg(feature = "import")]
pub use import::Import;
pub use item::{
    BinaryData, EnvironmentData, Item, ItemCategory, ItemData, ItemFile, PackageData, Record,
};
pub use lookup::Lookup;
pub use name::{Category, CollectionName};
#[cfg(feature = "publish")]
pub use openpgp_signing::SigningKey;
pub use pattern::Pattern;
#[cfg(feature = "publish")]
pub use publish::{PublishOptions, PublishReport, ledger_schema};
#[cfg(feature = "import")]
pub use repo_spec::{self, Requirements};
#[cfg(feature = "publish")]
pub use schemars::Schema;
pub use selector::Selector;
pub use store::{Action, Change, ChangeReport, CheckReport, Event, GcReport, Note, Store};
pub use time::Time;
