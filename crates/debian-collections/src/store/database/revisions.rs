//! The earlier names and data of collections.

use rusqlite::{Row, params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Database, rows};
use crate::{Category, Collection, CollectionData, CollectionName, Error, Record, Time};

/// What happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// The collection was created.
    Created,
    /// An item was removed.
    Removed,
    /// An item was added.
    Added,
    /// The collection's data was changed.
    Changed,
    /// The collection got another name.
    Renamed,
    /// The collection was deleted.
    Deleted,
}

/// What a collection was until a change.
pub(crate) struct Revision {
    pub(crate) record: Record,
    pub(crate) action: Action,
    pub(crate) old_name: CollectionName,
    pub(crate) old_data: CollectionData,
}

fn read_revision(row: &Row<'_>) -> rusqlite::Result<Revision> {
    let action = match row.get::<_, String>(3)?.as_str() {
        "renamed" => Action::Renamed,
        "deleted" => Action::Deleted,
        _ => Action::Changed,
    };
    let data: String = row.get(5)?;
    Ok(Revision {
        record: rows::record(row, 0)?,
        action,
        old_name: rows::collection_name(row, 4)?,
        old_data: rows::collection_data(&data).map_err(|error| rows::damaged(5, error))?,
    })
}

impl Database {
    /// Returns the revisions of a collection, the oldest first.
    pub(crate) fn revisions(&self, of: &Collection) -> Result<Vec<Revision>, Error> {
        let sql = "SELECT at, author, reason, action, old_name, old_data
            FROM revisions JOIN changes USING (at) WHERE collection = ? ORDER BY revisions.rowid";
        self.query(sql, [of.id], read_revision)
    }

    /// Returns `collection` with the name and the data that it had at `at`.
    pub(crate) fn as_of(&self, mut collection: Collection, at: Time) -> Result<Collection, Error> {
        let mut revisions = self.revisions(&collection)?.into_iter();
        if let Some(next) = revisions.find(|revision| revision.record.at > at) {
            collection.name = next.old_name;
            collection.data = next.old_data;
        }
        Ok(collection)
    }

    /// Returns the collection that was last deleted under `name`, unless it has been restored.
    pub(crate) fn deleted_collection(
        &self,
        name: &CollectionName,
    ) -> Result<Option<Collection>, Error> {
        let sql = "SELECT collection FROM revisions
            WHERE action = 'deleted' AND old_name = ? ORDER BY at DESC LIMIT 1";
        let ids: Vec<i64> = self.query(sql, [name.to_string()], |row| row.get(0))?;

        let mut collections = self.collections()?.into_iter();
        Ok(collections.find(|collection| ids.contains(&collection.id) && collection.is_deleted()))
    }

    /// Replaces the name and data of `old` by those of `new`, and keeps the old ones.
    pub(crate) fn revise(&self, old: &Collection, new: &Collection, at: Time) -> Result<(), Error> {
        let action = if new.name == old.name {
            "changed"
        } else if new.is_deleted() {
            "deleted"
        } else {
            "renamed"
        };
        let sql = "INSERT INTO revisions SELECT id, ?, ?, name, data FROM collections WHERE id = ?";
        self.execute(sql, params![at.0, action, old.id])?;

        let sql = "UPDATE collections SET name = ?, data = ? WHERE id = ?";
        let data = rows::data_json(&new.data)?;
        self.execute(sql, params![new.name.to_string(), data, old.id])?;

        // Archives refer to their suites by name, also to those that have left.
        if old.name.category() == Category::Suite {
            let sql = "UPDATE items SET name = ? WHERE kind = 'suite' AND name = ?";
            self.execute(sql, [new.name.name(), old.name.name()])?;
        }
        Ok(())
    }
}
