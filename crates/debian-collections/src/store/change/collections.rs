//! The steps that create, change, rename, delete and restore a collection as a whole.

use std::collections::{HashMap, HashSet};

use super::Change;
use crate::{
    Category, Collection, CollectionData, CollectionName, Error, Item, Placement, Time,
    store::query::{self, NOW},
};

impl Change<'_> {
    /// Creates an empty collection.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Exists`] if the name is taken, and [`Error::Malformed`] if `data` is not
    /// valid for the category.
    pub fn create(&mut self, name: &CollectionName, data: &CollectionData) -> Result<(), Error> {
        let database = &self.store.database;
        data.check(name.category())?;
        if database.collection(name)?.is_some() {
            return Err(Error::Exists(name.to_string()));
        }

        database.insert_collection(name, data, self.record.at)?;
        self.report.created.push(name.to_string());
        Ok(())
    }

    /// Replaces the data of a collection. History keeps the old data.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `data` is not valid for the category.
    pub fn set_data(&mut self, name: &CollectionName, data: &CollectionData) -> Result<(), Error> {
        data.check(name.category())?;
        let old = self.store.collection(name)?;
        if old.data == *data {
            return Ok(());
        }

        let mut new = old.clone();
        new.data = data.clone();
        self.revise(&old, &new)?;
        self.report.changed.push(name.to_string());
        Ok(())
    }

    /// Renames a collection. It keeps its items, its history and its place in archives.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Exists`] if `to` is taken, and [`Error::Malformed`] if it has another category.
    pub fn rename(&mut self, name: &CollectionName, to: &CollectionName) -> Result<(), Error> {
        let old = self.store.collection(name)?;
        if to.category() != name.category() {
            let expected = format!("a name of the category {}", name.category());
            return Err(Error::malformed(&to.to_string(), expected));
        }

        self.give_name(&old, to)?;
        self.report.renamed.insert(name.to_string(), to.to_string());
        Ok(())
    }

    /// Removes all items of a collection, takes it out of its archives, and frees its name.
    /// Until that is taken again, it has its history and can be [restored](Self::restore).
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is no such collection.
    pub fn delete(&mut self, name: &CollectionName) -> Result<(), Error> {
        let database = &self.store.database;
        let collection = self.store.collection(name)?;

        let mut items = self.store.items(name, None)?;
        if name.category() == Category::Suite {
            for archive in database.archives_of(name.name())? {
                items.extend(database.items_named(&archive, name.name(), NOW)?);
            }
        }
        for item in &items {
            self.remove(item)?;
        }

        self.give_name(&collection, &collection.name_when_deleted()?)?;
        self.report.deleted.push(name.to_string());
        Ok(())
    }

    /// Gives a collection the items and data that it had at `at`, and an archive's suites too.
    /// This is a new change, so the next `Release` is newer than the last.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if the collection did not exist then, or gc has dropped a file.
    pub fn restore(&mut self, name: &CollectionName, at: Time) -> Result<(), Error> {
        let database = &self.store.database;
        let collection = query::collection_or_deleted(database, name)?;
        if at < collection.created.at || database.as_of(collection.clone(), at)?.is_deleted() {
            return Err(Error::NotFound(format!(
                "{name} did not exist at {at}; its history has the times of its changes"
            )));
        }

        let mut names = Vec::new();
        if name.category() == Category::Archive {
            for member in query::items(database, &collection, Some(at))? {
                let suite = query::suite_of(database, &member)?;
                names.push(self.undelete(suite)?);
            }
        }
        names.push(self.undelete(collection)?);

        // All that goes must go first, since it may be in the way of what comes back.
        let mut returning = Vec::new();
        for name in &names {
            returning.extend(self.remove_items_since(name, at)?);
        }
        for item in &returning {
            self.copy(item, &item.collection, &Placement::default())?;
        }

        for name in &names {
            let past = database.as_of(self.store.collection(name)?, at)?;
            self.set_data(name, &past.data)?;
        }
        Ok(())
    }

    /// Removes the items that were not there at `at`, and returns those that have gone since.
    fn remove_items_since(&mut self, name: &CollectionName, at: Time) -> Result<Vec<Item>, Error> {
        let mut past = self.store.items(name, Some(at))?;
        let past_by_name: HashMap<&String, &Item> =
            past.iter().map(|item| (&item.name, item)).collect();

        let mut unchanged = HashSet::new();
        for item in self.store.items(name, None)? {
            if past_by_name
                .get(&item.name)
                .is_some_and(|old| old.is_like(&item))
            {
                unchanged.insert(item.name);
            } else {
                self.remove(&item)?;
            }
        }

        past.retain(|item| !unchanged.contains(&item.name));
        Ok(past)
    }

    /// Gives a deleted collection its name back, and returns the name of any collection.
    fn undelete(&mut self, collection: Collection) -> Result<CollectionName, Error> {
        match self.store.database.revisions(&collection)?.pop() {
            Some(deletion) if collection.is_deleted() => {
                self.give_name(&collection, &deletion.old_name)?;
                self.report.created.push(deletion.old_name.to_string());
                Ok(deletion.old_name)
            }
            _ => Ok(collection.name),
        }
    }

    fn give_name(&mut self, old: &Collection, name: &CollectionName) -> Result<(), Error> {
        if self.store.database.collection(name)?.is_some() {
            return Err(Error::Exists(name.to_string()));
        }
        let mut new = old.clone();
        new.name = name.clone();
        self.revise(old, &new)
    }

    fn revise(&mut self, old: &Collection, new: &Collection) -> Result<(), Error> {
        // The cached scopes hold the old name and data.
        self.scopes.clear();
        self.store.database.revise(old, new, self.record.at)
    }
}
