//! Debian archives, suites and build environments in one folder, after Debusine's collections.
//!
//! Start with [`Store`]. Every [`Change`] is one transaction that checks the constraints. Records
//! are never deleted, so any past state can be looked up. The feature `publish` adds writing apt
//! repositories, and the feature `import` adds reading them.
//!
//! ```
//! use debian_collections::{CollectionData, CollectionName, Note, Placement, Store};
//!
//! let folder = tempfile::tempdir()?;
//! let package = folder.path().join("hello.deb");
//! # let control = "Package: hello\nVersion: 2.10-3\nArchitecture: all\n";
//! # std::fs::write(&package, test_server::deb(control, &[]))?;
//! let store = Store::open(folder.path().join("store"))?;
//! let suite: CollectionName = "bookworm@debian:suite".parse()?;
//!
//! let packages = store.read_packages(&[package])?;
//! store.change(&Note::by("ci"), |change| {
//!     change.create(&suite, &CollectionData::default())?;
//!     change.add_package(&suite, &packages[0], &Placement::default())
//! })?;
//!
//! let found = store.lookup(&suite, &"binary:hello_amd64".parse()?, None)?;
//! assert_eq!(found[0].name, "binary-version:hello_2.10-3_all");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod artifact;
mod collection;
mod error;
#[cfg(feature = "import")]
mod import;
mod item;
mod lookup;
mod name;
#[cfg(feature = "publish")]
mod publish;
mod selector;
mod store;
mod time;

pub use artifact::{Environment, EnvironmentOptions, Package, Placement};
pub use collection::{Collection, CollectionData, Contents, collection_data_schema};
pub use error::{Constraint, Error};
#[cfg(feature = "import")]
pub use import::Import;
pub use item::{
    BinaryData, EnvironmentData, Item, ItemCategory, ItemData, ItemFile, PackageData, Record,
};
pub use lookup::Lookup;
pub use name::{Category, CollectionName};
#[cfg(feature = "publish")]
pub use publish::{PublishOptions, PublishReport, ledger_schema};
pub use selector::Selector;
pub use store::{Action, Change, ChangeReport, CheckReport, Event, GcReport, Note, Store};
pub use time::Time;
