//! A folder with a database of collections, and their files by content.

mod change;
mod constraints;
mod files;
mod history;
mod maintenance;
mod query;
mod sql;

use std::path::{Path, PathBuf};

pub(crate) use self::files::{StagedFile, Staging};
pub use self::{
    change::{Change, ChangeReport, Note},
    history::{Action, Event},
    maintenance::{CheckReport, GcReport},
};
use self::{files::Files, sql::Database};
#[cfg(feature = "publish")]
pub(crate) use self::{files::check_stored, query::NOW};
use crate::{Collection, CollectionName, Contents, Error, Item, Lookup, Time, error::About};

const DATABASE: &str = "store.sqlite";

/// The collections in one folder. Any number of processes may use it at once.
///
/// Where a method takes `at`, it answers for that moment in the past, and without it for now.
pub struct Store {
    pub(crate) database: Database,
    pub(crate) files: Files,
}

impl Store {
    /// Opens the store in `folder`, and makes it if there is none.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        std::fs::create_dir_all(folder).about(folder)?;
        Ok(Self {
            database: Database::open(&folder.join(DATABASE))?,
            files: Files::new(folder),
        })
    }

    /// Whether `folder` holds a store.
    pub fn exists(folder: impl AsRef<Path>) -> bool {
        folder.as_ref().join(DATABASE).exists()
    }

    /// Every collection, by name.
    pub fn collections(&self) -> Result<Vec<Collection>, Error> {
        self.database.collections()
    }

    /// One collection.
    pub fn collection(&self, name: &CollectionName) -> Result<Collection, Error> {
        query::collection(&self.database, name)
    }

    /// The active items of a collection, by name and version.
    pub fn items(&self, name: &CollectionName, at: Option<Time>) -> Result<Vec<Item>, Error> {
        self.database
            .reading(|| query::items(&self.database, &self.collection(name)?, at))
    }

    /// A collection with its active items.
    pub fn contents(&self, name: &CollectionName, at: Option<Time>) -> Result<Contents, Error> {
        Ok(Contents {
            collection: self.collection(name)?,
            items: self.items(name, at)?,
        })
    }

    /// What a lookup name stands for: nothing, one item, or the set of an archive's `binary-version`.
    pub fn lookup(
        &self,
        name: &CollectionName,
        lookup: &Lookup,
        at: Option<Time>,
    ) -> Result<Vec<Item>, Error> {
        self.database
            .reading(|| query::lookup(&self.database, &self.collection(name)?, lookup, at))
    }

    /// The binary packages that were built from a source package, in its suite.
    pub fn binaries_of(&self, source: &Item, at: Option<Time>) -> Result<Vec<Item>, Error> {
        query::binaries_of(&self.database, source, at)
    }

    /// Writes the verified files of an item into `folder`, and returns their paths. It replaces no other file.
    pub fn export(&self, item: &Item, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        files::check_stored(item)?;
        item.files
            .iter()
            .map(|file| self.files.export(file, folder))
            .collect()
    }
}
