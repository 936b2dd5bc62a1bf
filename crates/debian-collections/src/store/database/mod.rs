//! The store's SQLite database: opening it, and the statements for collections and items.
//!
//! Items are never deleted: each has the time of the change that added it, and that of the change
//! that removed it. Times are microseconds since 1970, and the time of a change is also its key.

use std::{
    fs::Permissions,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    time::Duration,
};

use artifact_types::{Checksum, ErrorKind};
use rusqlite::{
    Connection, ErrorCode, Params, Row, Transaction, TransactionBehavior, config::DbConfig, params,
};

use super::{
    rows,
    schema::{FORMAT_1_READ_ONLY, MIGRATIONS, version_key},
};
use crate::{
    Collection, CollectionData, CollectionName, Error, Item, ItemData, Record, Time, error::About,
};

const APPLICATION_ID: i32 = i32::from_be_bytes(*b"DebC");

/// How long a process waits for the transaction of another.
const BUSY_TIMEOUT: Duration = Duration::from_secs(600);

pub(super) const RESTORE_ADVICE: &str = "restore store.sqlite from a backup";

/// Builds the query for the items of the collection `?1` that are active at `?2` and meet a condition.
macro_rules! active_items_where {
    ($condition:literal) => {
        concat!(
            items_where!(
                "i.collection = ?1 AND i.added <= ?2 AND (i.removed IS NULL OR i.removed > ?2) AND "
            ),
            $condition
        )
    };
}

/// Builds the query for the items that meet a condition. It gives a row for each of their files,
/// with the columns that `rows::column` names.
///
/// `CROSS JOIN` makes SQLite keep this order of the tables, so the rows of an item are adjacent.
macro_rules! items_where {
    ($condition:literal) => {
        concat!(
            "SELECT i.id, c.name, i.kind, i.name, i.version, i.arch, i.variant,
                i.srcpkg_name, i.srcpkg_version, i.component, i.section, i.priority, i.stanza,
                a.at, a.author, a.reason,
                r.at, r.author, r.reason,
                f.name, f.size, f.sha256, f.pool_path, s.since
            FROM items i
                CROSS JOIN collections c ON c.id = i.collection
                CROSS JOIN changes a ON a.at = i.added
                LEFT JOIN changes r ON r.at = i.removed
                LEFT JOIN item_files f ON f.item = i.id
                LEFT JOIN stored_files s ON s.sha256 = f.sha256
            WHERE ",
            $condition
        )
    };
}

const COLLECTIONS: &str =
    "SELECT id, name, data, at, author, reason FROM collections JOIN changes ON at = created";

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

pub(crate) struct Database {
    pub(super) connection: Connection,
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
    /// Opens the database at `path`. A new one is created only if the store has no files.
    pub(super) fn open(path: &Path, store_has_files: impl Fn() -> bool) -> Result<Self, Error> {
        // Opening would create the file. The second look is for a process that has just made both.
        if !path.exists() && store_has_files() && !path.exists() {
            return Err(Error::LostDatabase {
                database: path.to_owned(),
            });
        }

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

        let database = Self {
            connection,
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

    /// Records a change at `time`, or just after the last change if the clock has gone back.
    pub(super) fn insert_change(
        &self,
        time: Time,
        by: &str,
        reason: Option<&str>,
    ) -> Result<Record, Error> {
        self.correct_future_changes(time, Time::now())?;

        let sql = "INSERT INTO changes
            VALUES (max(?1, coalesce((SELECT max(at) + 1 FROM changes), ?1)), ?2, ?3)";
        self.execute(sql, params![time.0, by, reason])?;
        Ok(Record {
            at: Time(self.connection.last_insert_rowid()),
            by: by.to_owned(),
            reason: reason.map(str::to_owned),
        })
    }

    pub(super) fn collections(&self) -> Result<Vec<Collection>, Error> {
        let sql = format!("{COLLECTIONS} ORDER BY name");
        self.query(&sql, [], rows::collection)
    }

    pub(crate) fn collection(&self, name: &CollectionName) -> Result<Option<Collection>, Error> {
        let sql = format!("{COLLECTIONS} WHERE name = ?1");
        let mut found = self.query(&sql, [name.to_string()], rows::collection)?;
        Ok(found.pop())
    }

    /// Returns the archives that have this suite at present.
    pub(super) fn archives_of(&self, suite: &str) -> Result<Vec<Collection>, Error> {
        let sql = format!(
            "{COLLECTIONS} WHERE id IN (
                SELECT collection FROM items WHERE kind = 'suite' AND name = ?1 AND removed IS NULL
            )"
        );
        self.query(&sql, [suite], rows::collection)
    }

    pub(super) fn insert_collection(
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

    /// Runs a query of `items_where!`, and folds the rows of each item into one value.
    fn query_items(&self, sql: &str, values: impl Params) -> Result<Vec<Item>, Error> {
        let mut statement = self.connection.prepare_cached(sql)?;
        let mut found = statement.query(values)?;

        let mut items = Vec::<Item>::new();
        while let Some(row) = found.next()? {
            let id = rows::item_id(row)?;
            if items.last().is_none_or(|last| last.id != id) {
                items.push(rows::item(row)?);
            }
            if let Some(item) = items.last_mut() {
                item.files.extend(rows::item_file(row)?);
            }
        }
        Ok(items)
    }

    /// Returns the items of a collection, including the removed ones.
    pub(crate) fn every_item(&self, of: &Collection) -> Result<Vec<Item>, Error> {
        self.query_items(items_where!("i.collection = ?1"), [of.id])
    }

    pub(super) fn items_at(&self, of: &Collection, at: Time) -> Result<Vec<Item>, Error> {
        self.query_items(active_items_where!("true"), [of.id, at.0])
    }

    /// Returns the items with this package name, suite name or codename.
    pub(super) fn items_named(
        &self,
        of: &Collection,
        name: &str,
        at: Time,
    ) -> Result<Vec<Item>, Error> {
        self.query_items(
            active_items_where!("i.name = ?3"),
            params![of.id, at.0, name],
        )
    }

    /// Returns the packages called `name` that may have `version`. The caller must compare them.
    pub(super) fn items_near_version(
        &self,
        of: &Collection,
        name: &str,
        version: &str,
        at: Time,
    ) -> Result<Vec<Item>, Error> {
        let sql = active_items_where!(
            "i.name = ?3 AND replace(replace(replace(i.version, '0', ''), ':', ''), '-', '') = ?4"
        );
        self.query_items(sql, params![of.id, at.0, name, version_key(version)])
    }

    pub(super) fn binaries_from(
        &self,
        of: &Collection,
        source: &str,
        at: Time,
    ) -> Result<Vec<Item>, Error> {
        self.query_items(
            active_items_where!("i.srcpkg_name = ?3"),
            params![of.id, at.0, source],
        )
    }

    /// Returns the items of any suite, active or not, whose file at `pool_path` is not `checksum`.
    pub(super) fn items_with_other_file(
        &self,
        pool_path: &str,
        checksum: &Checksum,
    ) -> Result<Vec<Item>, Error> {
        let sql = items_where!(
            "i.id IN (SELECT item FROM item_files WHERE pool_path = ?1 AND sha256 <> ?2)"
        );
        self.query_items(sql, [pool_path, &checksum.hex()])
    }

    /// Returns the time of the last change to a collection up to `at`.
    #[cfg(feature = "publish")]
    pub(crate) fn last_change(&self, of: &Collection, at: Time) -> Result<Time, Error> {
        let sql = "SELECT max(iif(removed <= ?2, removed, added)) FROM items
            WHERE collection = ?1 AND added <= ?2";
        let last: Option<i64> = self
            .connection
            .query_row(sql, [of.id, at.0], |row| row.get(0))?;

        let mut last = last.map_or(of.created.at, Time);
        for revision in self.revisions(of)? {
            if revision.record.at <= at {
                last = last.max(revision.record.at);
            }
        }
        Ok(last)
    }

    pub(super) fn insert_item(&self, into: &Collection, item: &Item) -> Result<(), Error> {
        let id = self.insert_item_row(into, item)?;
        for (position, file) in (0_i64..).zip(&item.files) {
            let values = params![
                id,
                position,
                file.name,
                file.size.cast_signed(),
                file.checksum.hex(),
                file.pool_path
            ];
            self.execute("INSERT INTO item_files VALUES (?, ?, ?, ?, ?, ?)", values)?;
            self.note_stored(&file.checksum, item.added.at)?;
        }
        Ok(())
    }

    /// Inserts an item without its files, and returns its id.
    fn insert_item_row(&self, into: &Collection, item: &Item) -> Result<i64, Error> {
        let package = item.package();
        let binary = package.and_then(|package| package.binary.as_ref());
        let (name, arch, variant) = match &item.data {
            ItemData::Package(data) => (&*data.package, data.architecture(), None),
            ItemData::Environment(data) => {
                (&*data.codename, Some(&*data.arch), data.variant.as_deref())
            }
            ItemData::Suite {} => (item.suite_name(), None, None),
        };

        let sql = "INSERT INTO items VALUES (NULL, ?, ?, NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        let values = params![
            into.id,
            item.added.at.0,
            rows::kind_of(item.category),
            name,
            package.map(|package| &package.version),
            arch,
            variant,
            binary.map(|binary| &binary.srcpkg_name),
            binary.map(|binary| &binary.srcpkg_version),
            package.map(|package| &package.component),
            package.map(|package| &package.section),
            binary.map(|binary| &binary.priority),
            item.stanza,
        ];
        self.execute(sql, values)?;
        Ok(self.connection.last_insert_rowid())
    }

    /// Marks an item as removed, and returns whether it was active.
    pub(super) fn remove_item(&self, item: &Item, at: Time) -> Result<bool, Error> {
        // The id of an item from a dry run is given out again, so the time must match too.
        let sql = "UPDATE items SET removed = ? WHERE id = ? AND added = ? AND removed IS NULL";
        Ok(self.execute(sql, [at.0, item.id, item.added.at.0])? == 1)
    }

    pub(super) fn is_active(&self, item: &Item) -> Result<bool, Error> {
        let sql = "SELECT 1 FROM items WHERE id = ? AND removed IS NULL";
        Ok(self.connection.prepare_cached(sql)?.exists([item.id])?)
    }

    /// Records that the store has a file. A file that is recorded already keeps its earlier time.
    pub(super) fn note_stored(&self, checksum: &Checksum, since: Time) -> Result<(), Error> {
        let sql = "INSERT OR IGNORE INTO stored_files VALUES (?, ?)";
        self.execute(sql, params![checksum.hex(), since.0])?;
        Ok(())
    }

    pub(super) fn is_stored(&self, checksum: &Checksum) -> Result<bool, Error> {
        let sql = "SELECT 1 FROM stored_files WHERE sha256 = ?";
        Ok(self
            .connection
            .prepare_cached(sql)?
            .exists([checksum.hex()])?)
    }

    /// Returns the stored files that belong to an item, whether active or removed.
    pub(super) fn files_of_items(&self) -> Result<Vec<Checksum>, Error> {
        let sql = "SELECT sha256 FROM stored_files WHERE sha256 IN (SELECT sha256 FROM item_files)";
        self.query(sql, [], |row| rows::checksum(row, 0))
    }

    /// Forgets the files that were stored by `cutoff`, and that no item has needed since.
    pub(super) fn release_files(&self, cutoff: Time) -> Result<(), Error> {
        let sql = "DELETE FROM stored_files WHERE since <= ?1 AND sha256 NOT IN (
            SELECT sha256 FROM item_files JOIN items ON id = item
            WHERE removed IS NULL OR removed > ?1
        )";
        self.execute(sql, [cutoff.0])?;

        let sql = "DELETE FROM file_lists WHERE sha256 NOT IN (SELECT sha256 FROM stored_files)";
        self.execute(sql, [])?;
        Ok(())
    }

    /// Runs SQLite's own checks of the pages and of the foreign keys.
    pub(super) fn integrity_problems(&self) -> Result<Vec<String>, Error> {
        let sql = "SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check <> 'ok'
            UNION ALL SELECT 'a row of ' || \"table\" || ' refers to none of ' || parent
            FROM pragma_foreign_key_check";
        self.query(sql, [], |row| row.get(0))
    }
}
