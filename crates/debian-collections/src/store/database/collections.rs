//! The table of collections, which has the present name and data of each.

use rusqlite::params;

use super::{Database, rows};
use crate::{Collection, CollectionData, CollectionName, Error, Time};

const COLLECTIONS: &str =
    "SELECT id, name, data, at, author, reason FROM collections JOIN changes ON at = created";

impl Database {
    pub(crate) fn collections(&self) -> Result<Vec<Collection>, Error> {
        let sql = format!("{COLLECTIONS} ORDER BY name");
        self.query(&sql, [], rows::collection)
    }

    pub(crate) fn collection(&self, name: &CollectionName) -> Result<Option<Collection>, Error> {
        let sql = format!("{COLLECTIONS} WHERE name = ?1");
        let mut found = self.query(&sql, [name.to_string()], rows::collection)?;
        Ok(found.pop())
    }

    /// Returns the archives that have this suite at present.
    pub(crate) fn archives_of(&self, suite: &str) -> Result<Vec<Collection>, Error> {
        let sql = format!(
            "{COLLECTIONS} WHERE id IN (
                SELECT collection FROM items WHERE kind = 'suite' AND name = ?1 AND removed IS NULL
            )"
        );
        self.query(&sql, [suite], rows::collection)
    }

    pub(crate) fn insert_collection(
        &self,
        name: &CollectionName,
        data: &CollectionData,
        at: Time,
    ) -> Result<(), Error> {
        let data = rows::data_json(data)?;
        let sql = "INSERT INTO collections VALUES (NULL, ?1, ?2, ?3)";
        self.execute(sql, params![name.to_string(), data, at.0])?;
        Ok(())
    }
}
