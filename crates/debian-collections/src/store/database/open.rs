//! Opens the database, and brings one of an older format up to date.

use std::{fs::Permissions, os::unix::fs::PermissionsExt, path::Path, time::Duration};

use artifact_types::ErrorKind;
use rusqlite::{Connection, config::DbConfig};

use super::{
    Database, RESTORE_ADVICE, describe,
    schema::{FORMAT_1_READ_ONLY, MIGRATIONS},
};
use crate::{Error, error::About};

const APPLICATION_ID: i32 = i32::from_be_bytes(*b"DebC");

/// How long a process waits for the transaction of another.
const BUSY_TIMEOUT: Duration = Duration::from_secs(600);

impl Database {
    /// Opens the database at `path`. A new one is created only if the store has no files.
    pub(crate) fn open(path: &Path, store_has_files: impl Fn() -> bool) -> Result<Self, Error> {
        // Opening would create the file. The second look is for a process that has just made both.
        if !path.exists() && store_has_files() && !path.exists() {
            return Err(Error::LostDatabase {
                database: path.to_owned(),
            });
        }

        let database = Self {
            connection: connect(path)?,
            path: path.to_owned(),
        };
        // The read lock keeps a writer from growing the file while its size is checked.
        let format = database.reading(|| {
            let format = database.format()?;
            database.check_not_truncated(format)?;
            Ok(format)
        })?;

        // EXTRA also flushes the folder after the journal is deleted, so that a commit survives a
        // power cut. A negative cache size is in KiB.
        database.connection.execute_batch(
            "PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON; PRAGMA cache_size = -65536",
        )?;
        if format < MIGRATIONS.len() {
            match database.migrate(store_has_files) {
                // A user who may only read the store cannot migrate it.
                Err(error) if format == 1 && error.kind() == ErrorKind::Denied => {
                    database.connection.execute_batch(FORMAT_1_READ_ONLY)?;
                }
                outcome => outcome?,
            }
        }
        Ok(database)
    }

    fn migrate(&self, store_has_files: impl Fn() -> bool) -> Result<(), Error> {
        let transaction = self.begin_write()?;
        // Another process may have migrated it while this one waited for the lock.
        let format = self.format()?;
        if format == 0 && store_has_files() {
            return Err(self.lost());
        }

        for step in &MIGRATIONS[format..] {
            self.connection.execute_batch(step)?;
        }
        self.connection
            .pragma_update(None, "application_id", APPLICATION_ID)?;
        self.connection
            .pragma_update(None, "user_version", MIGRATIONS.len() as i64)?;
        transaction.commit()
    }

    /// Returns the number of the stored format, which is 0 for an empty database.
    fn format(&self) -> Result<usize, Error> {
        let sql = "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
            FROM pragma_user_version, pragma_application_id";
        let (version, application_id, table_count) = self
            .connection
            .query_row(sql, [], |row| <(i64, i32, i64)>::try_from(row))
            .map_err(|error| Error::file(&self.path, describe(&error)))?;

        // SQLite reads a file of zero bytes as such a database.
        if version == 0 && application_id == 0 && table_count == 0 {
            return Ok(0);
        }
        if application_id != APPLICATION_ID || version < 1 {
            return Err(Error::file(
                &self.path,
                "it is the database of another program",
            ));
        }

        let known = MIGRATIONS.len() as i64;
        if version > known {
            return Err(Error::NewerFormat {
                name: self.path.display().to_string(),
                found: version,
                known,
            });
        }
        Ok(version as usize)
    }

    /// SQLite notices missing pages, but reads a page that is cut short as if it ended in zeros.
    fn check_not_truncated(&self, format: usize) -> Result<(), Error> {
        if format == 0 {
            return Ok(());
        }

        let page_size: i64 = self
            .connection
            .pragma_query_value(None, "page_size", |row| row.get(0))?;
        let size = self.path.metadata().about(&self.path)?.len();
        if !size.is_multiple_of(page_size.cast_unsigned()) {
            return Err(Error::file(
                &self.path,
                format!("it is cut short; {RESTORE_ADVICE}"),
            ));
        }
        Ok(())
    }
}

fn connect(path: &Path) -> Result<Connection, Error> {
    // SQLite would take a relative path that starts with `file:` for a URI.
    let absolute = std::path::absolute(path).about(path)?;
    if !absolute.exists() {
        create_by_umask(&absolute)?;
    }

    let connection = Connection::open(absolute).about(path)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(32);
    // Otherwise SQLite plans a statement anew for each value that is bound to it.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    Ok(connection)
}

/// SQLite would create the file with the mode 644, and so lock out a group that shares the store.
fn create_by_umask(path: &Path) -> Result<(), Error> {
    let folder = path.parent().unwrap_or(path);
    let empty = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder)
        .about(folder)?;

    // It is closed before it gets its name, since closing a file drops SQLite's locks on it.
    match empty.into_temp_path().persist_noclobber(path) {
        Err(error) if !path.exists() => Err(Error::file(path, error)),
        _ => Ok(()),
    }
}
