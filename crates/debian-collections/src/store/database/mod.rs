//! The store's SQLite database: its connection and transactions. Each table has a file of its own.
//!
//! Items are never deleted: each has the time of the change that added it, and that of the change
//! that removed it. Times are microseconds since 1970, and the time of a change is also its key.

mod changes;
mod collections;
mod items;
mod open;
mod revisions;
mod rows;
mod schema;
mod stored_files;
#[cfg(feature = "publish")]
mod used_names;

use std::path::PathBuf;

use rusqlite::{Connection, ErrorCode, Params, Row, Transaction, TransactionBehavior};

pub use self::revisions::Action;
pub(super) use self::schema::version_key;
#[cfg(feature = "publish")]
pub(crate) use self::used_names::UsedNames;
use crate::Error;

pub(super) const RESTORE_ADVICE: &str = "restore store.sqlite from a backup";

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::Database(describe(&error))
    }
}

/// Adds the cure to an error that means a damaged file.
fn describe(error: &rusqlite::Error) -> String {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            format!("{error}; {RESTORE_ADVICE}")
        }
        _ => error.to_string(),
    }
}

pub(crate) struct Database {
    connection: Connection,
    path: PathBuf,
}

/// A transaction that excludes other writers. Dropping it rolls it back.
pub(super) struct WriteTransaction<'a>(Transaction<'a>);

impl WriteTransaction<'_> {
    pub(super) fn commit(self) -> Result<(), Error> {
        Ok(self.0.commit()?)
    }
}

impl Database {
    /// Returns the error for a database that is empty although the store has files.
    pub(super) fn lost(&self) -> Error {
        Error::LostDatabase {
            database: self.path.clone(),
        }
    }

    pub(super) fn begin_write(&self) -> Result<WriteTransaction<'_>, Error> {
        let transaction =
            Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
        Ok(WriteTransaction(transaction))
    }

    /// Runs `read` on one consistent state of the store.
    pub(crate) fn reading<T>(&self, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let is_in_transaction = !self.connection.is_autocommit();
        if is_in_transaction {
            return read();
        }

        let _snapshot = self.connection.unchecked_transaction()?;
        read()
    }

    pub(super) fn query<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, Error> {
        let mut statement = self.connection.prepare_cached(sql)?;
        let rows = statement.query_map(values, read)?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    /// Runs a statement, and returns the number of rows that it changed.
    pub(super) fn execute(&self, sql: &str, values: impl Params) -> Result<usize, Error> {
        Ok(self.connection.prepare_cached(sql)?.execute(values)?)
    }

    /// Runs SQLite's own checks of the pages and of the foreign keys.
    pub(super) fn integrity_problems(&self) -> Result<Vec<String>, Error> {
        let sql = "SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check <> 'ok'
            UNION ALL SELECT 'a row of ' || \"table\" || ' refers to none of ' || parent
            FROM pragma_foreign_key_check";
        self.query(sql, [], |row| row.get(0))
    }
}
