//! The table of the files that the store has, which decides what gc may drop.

use artifact_types::Checksum;
use rusqlite::params;

use super::{Database, rows};
use crate::{Error, Time};

impl Database {
    /// Records that the store has a file. A file that is recorded already keeps its earlier time.
    pub(crate) fn note_stored(&self, checksum: &Checksum, since: Time) -> Result<(), Error> {
        let sql = "INSERT OR IGNORE INTO stored_files VALUES (?, ?)";
        self.execute(sql, params![checksum.hex(), since.0])?;
        Ok(())
    }

    pub(crate) fn is_stored(&self, checksum: &Checksum) -> Result<bool, Error> {
        let sql = "SELECT 1 FROM stored_files WHERE sha256 = ?";
        Ok(self
            .connection
            .prepare_cached(sql)?
            .exists([checksum.hex()])?)
    }

    /// Returns the stored files that belong to an item, whether active or removed.
    pub(crate) fn files_of_items(&self) -> Result<Vec<Checksum>, Error> {
        let sql = "SELECT sha256 FROM stored_files WHERE sha256 IN (SELECT sha256 FROM item_files)";
        self.query(sql, [], |row| rows::checksum(row, 0))
    }

    /// Forgets the files that were stored by `cutoff`, and that no item has needed since.
    pub(crate) fn release_files(&self, cutoff: Time) -> Result<(), Error> {
        let sql = "DELETE FROM stored_files WHERE since <= ?1 AND sha256 NOT IN (
            SELECT sha256 FROM item_files JOIN items ON id = item
            WHERE removed IS NULL OR removed > ?1
        )";
        self.execute(sql, [cutoff.0])?;

        let sql = "DELETE FROM file_lists WHERE sha256 NOT IN (SELECT sha256 FROM stored_files)";
        self.execute(sql, [])?;
        Ok(())
    }
}
