//! A store: a folder with a database of collections, and their files by checksum.

mod artifacts;
mod change;
mod check;
mod constraints;
mod database;
#[cfg(feature = "publish")]
mod file_lists;
mod files;
mod gc;
mod history;
mod query;
mod suspects;

use std::{
    fmt, fs,
    path::{Path, PathBuf},
};

pub use self::{
    change::{Change, ChangeReport, Note},
    check::CheckReport,
    database::Action,
    gc::GcReport,
    history::Event,
};
use self::{database::Database, files::Files};
#[cfg(feature = "publish")]
pub(crate) use self::{
    database::UsedNames, file_lists::FileLists, files::check_stored, query::NOW,
};
use crate::{
    Category, Collection, CollectionName, Contents, Error, Item, Lookup, Time, error::About,
};

const DATABASE: &str = "store.sqlite";

/// The collections in one folder. Any number of processes may use a store at once.
///
/// A method that takes `at` answers for that time in the past, or with `None` for the present.
/// Any method returns [`Error::Database`] if SQLite fails.
pub struct Store {
    pub(crate) database: Database,
    pub(crate) files: Files,
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Store")
            .field("files", &self.files.root)
            .finish_non_exhaustive()
    }
}

impl Store {
    /// Opens the store in `folder`, and creates it if there is none.
    ///
    /// # Errors
    ///
    /// - [`Error::LostDatabase`] if the folder has a store's files, but its database is missing or
    ///   empty.
    /// - [`Error::File`] if the database is damaged or belongs to another program.
    /// - [`Error::NewerFormat`] if a newer release has written it.
    /// - [`Error::Malformed`] if `folder` is a URL.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        check_local(folder)?;
        fs::create_dir_all(folder).about(folder)?;

        let files = Files::new(folder);
        let database = Database::open(&folder.join(DATABASE), || !files.is_empty())?;
        Ok(Self { database, files })
    }

    /// Returns whether `folder` holds a store, even one that has lost its database.
    pub fn exists(folder: impl AsRef<Path>) -> bool {
        let folder = folder.as_ref();
        folder.join(DATABASE).exists() || !Files::new(folder).is_empty()
    }

    /// Returns every collection, sorted by name.
    ///
    /// # Errors
    ///
    /// Fails only if the database cannot be read.
    pub fn collections(&self) -> Result<Vec<Collection>, Error> {
        let mut collections = self.database.collections()?;
        collections.retain(|collection| !collection.is_deleted());
        Ok(collections)
    }

    /// Returns the full name of the one collection that is called `name`, in whichever category.
    /// If there is none, a deleted collection counts too.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is none, and [`Error::Malformed`] if there are several.
    pub fn resolve(&self, name: &str) -> Result<CollectionName, Error> {
        let mut present = Vec::new();
        let mut deleted = Vec::new();
        for category in [Category::Suite, Category::Archive, Category::Environments] {
            let Ok(candidate) = CollectionName::new(name, category) else {
                continue;
            };
            if self.database.collection(&candidate)?.is_some() {
                present.push(candidate);
            } else if self.database.deleted_collection(&candidate)?.is_some() {
                deleted.push(candidate);
            }
        }

        let found = if present.is_empty() { deleted } else { present };
        match &found[..] {
            [only] => Ok(only.clone()),
            // The error for a missing suite suggests a similar name.
            [] => {
                let suite = CollectionName::new(name, Category::Suite)?;
                Ok(self.collection(&suite)?.name)
            }
            several => {
                let names: Vec<String> = several.iter().map(ToString::to_string).collect();
                Err(Error::malformed(name, names.join(" or ")))
            }
        }
    }

    /// Returns the collection with this name.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is none. The message suggests a similar name.
    pub fn collection(&self, name: &CollectionName) -> Result<Collection, Error> {
        query::collection(&self.database, name)
    }

    /// Returns the active items of a collection, sorted by name and version.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is no such collection.
    pub fn items(&self, name: &CollectionName, at: Option<Time>) -> Result<Vec<Item>, Error> {
        self.database
            .reading(|| query::items(&self.database, &self.collection(name)?, at))
    }

    /// Returns a collection with its active items.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is no such collection.
    pub fn contents(&self, name: &CollectionName, at: Option<Time>) -> Result<Contents, Error> {
        let mut collection = self.collection(name)?;
        if let Some(at) = at {
            collection.data = self.database.as_of(collection.clone(), at)?.data;
        }
        Ok(Contents {
            collection,
            items: self.items(name, at)?,
        })
    }

    /// Returns the items that a lookup finds. Only `binary-version` in an archive can find several.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is no such collection, and [`Error::Malformed`] if its
    /// category does not have this kind of lookup.
    pub fn lookup(
        &self,
        name: &CollectionName,
        lookup: &Lookup,
        at: Option<Time>,
    ) -> Result<Vec<Item>, Error> {
        self.database
            .reading(|| query::lookup(&self.database, &self.collection(name)?, lookup, at))
    }

    /// Returns the binary packages in the suite of `source` that were built from it.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if this store does not have the item's suite.
    pub fn binaries_of(&self, source: &Item, at: Option<Time>) -> Result<Vec<Item>, Error> {
        query::binaries_of(&self.database, source, at)
    }

    /// Writes verified copies of an item's files into `folder`, and returns their paths.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if gc has dropped a file, and [`Error::File`] if one is damaged
    /// or `folder` has a different file of the same name.
    pub fn export(&self, item: &Item, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        check_local(folder)?;
        files::check_stored(item)?;
        item.files
            .iter()
            .map(|file| self.files.export(file, folder))
            .collect()
    }
}

/// Refuses a URL such as `s3://bucket`, which would otherwise become a local folder `s3:`.
pub(crate) fn check_local(folder: &Path) -> Result<(), Error> {
    let text = folder.to_string_lossy();
    if artifact_types::url_scheme(&text).is_some() {
        return Err(Error::malformed(
            &artifact_types::redact_url(&text),
            "a local folder",
        ));
    }
    Ok(())
}
