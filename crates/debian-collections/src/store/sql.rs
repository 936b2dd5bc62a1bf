//! All SQL. Times are microseconds, and the time of a change is also its key.

use std::{path::Path, time::Duration};

use artifact_types::{Algorithm, Checksum};
use rusqlite::{
    Connection, Params, Row, Transaction, TransactionBehavior, config::DbConfig, params,
    types::Type,
};

use crate::{
    BinaryData, Collection, CollectionData, CollectionName, EnvironmentData, Error, Item,
    ItemCategory, ItemData, ItemFile, PackageData, Record, Time, error::About,
};

const APPLICATION_ID: i32 = i32::from_be_bytes(*b"DebC");
const PATIENCE: Duration = Duration::from_secs(600);

/// Step N leads from format N to N + 1. A released step never changes; a new format is a new step.
const MIGRATIONS: [&str; 1] = ["
    CREATE TABLE changes (at INTEGER PRIMARY KEY, author TEXT NOT NULL, reason TEXT) STRICT;
    CREATE TABLE collections (
        id INTEGER PRIMARY KEY,
        name TEXT NOT NULL UNIQUE,
        data TEXT NOT NULL,
        created INTEGER NOT NULL REFERENCES changes
    ) STRICT;
    CREATE TABLE items (
        id INTEGER PRIMARY KEY,
        collection INTEGER NOT NULL REFERENCES collections,
        added INTEGER NOT NULL REFERENCES changes,
        removed INTEGER REFERENCES changes,
        kind TEXT NOT NULL CHECK (kind IN ('suite', 'source', 'binary', 'tarball', 'image')),
        name TEXT NOT NULL, -- of a suite or a package, or a codename
        version TEXT, arch TEXT, variant TEXT, srcpkg_name TEXT, srcpkg_version TEXT,
        component TEXT, section TEXT, priority TEXT, stanza TEXT NOT NULL
    ) STRICT;
    CREATE INDEX items_by_name ON items (collection, name);
    CREATE INDEX items_by_source ON items (collection, srcpkg_name) WHERE srcpkg_name IS NOT NULL;
    CREATE INDEX suites_by_name ON items (name) WHERE kind = 'suite';
    CREATE TABLE item_files (
        item INTEGER NOT NULL REFERENCES items,
        position INTEGER NOT NULL,
        name TEXT NOT NULL, size INTEGER NOT NULL, sha256 TEXT NOT NULL, pool_path TEXT,
        PRIMARY KEY (item, position)
    ) STRICT, WITHOUT ROWID;
    CREATE INDEX item_files_by_pool_path ON item_files (pool_path);
    CREATE TABLE stored_files (sha256 TEXT PRIMARY KEY, since INTEGER NOT NULL) STRICT, WITHOUT ROWID;
"];

const KINDS: [(ItemCategory, &str); 5] = [
    (ItemCategory::Suite, "suite"),
    (ItemCategory::SourcePackage, "source"),
    (ItemCategory::BinaryPackage, "binary"),
    (ItemCategory::SystemTarball, "tarball"),
    (ItemCategory::SystemImage, "image"),
];

/// Finishes a query for items with a condition. There is a row for each of their files.
macro_rules! items_where {
    ($condition:literal) => {
        concat!(
            "SELECT i.id, c.name, i.kind, i.name, i.version, i.arch, i.variant, i.srcpkg_name, i.srcpkg_version,
                i.component, i.section, i.priority, i.stanza, a.at, a.author, a.reason, r.at, r.author, r.reason,
                f.name, f.size, f.sha256, f.pool_path, s.since
            FROM items i CROSS JOIN collections c ON c.id = i.collection CROSS JOIN changes a ON a.at = i.added
                LEFT JOIN changes r ON r.at = i.removed LEFT JOIN item_files f ON f.item = i.id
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
        Self::Database(error.to_string())
    }
}

pub(crate) struct Database(Connection);

/// A transaction that no other writer runs beside. Dropping it undoes it.
pub(super) struct Writing<'a>(Transaction<'a>);

impl Writing<'_> {
    pub(super) fn commit(self) -> Result<(), Error> {
        Ok(self.0.commit()?)
    }
}

impl Database {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        // SQLite would take a relative path that starts with `file:` for a URI.
        let database = Self(Connection::open(std::path::absolute(path).about(path)?).about(path)?);
        database.0.busy_timeout(PATIENCE)?;
        database.0.set_prepared_statement_cache_capacity(32);
        // Otherwise SQLite plans a statement anew for each value that is bound to it.
        database
            .0
            .set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        let is_current = database.reading(|| database.format(path))? == MIGRATIONS.len();
        database.0.execute_batch(
            "PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON; PRAGMA cache_size = -65536",
        )?;
        if !is_current {
            let writing = database.writing()?;
            // Another process may have been quicker.
            MIGRATIONS[database.format(path)?..]
                .iter()
                .try_for_each(|step| database.0.execute_batch(step))?;
            database
                .0
                .pragma_update(None, "application_id", APPLICATION_ID)?;
            database
                .0
                .pragma_update(None, "user_version", MIGRATIONS.len() as i64)?;
            writing.commit()?;
        }
        Ok(database)
    }

    fn format(&self, path: &Path) -> Result<usize, Error> {
        let sql = "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
            FROM pragma_user_version, pragma_application_id";
        let known = MIGRATIONS.len() as i64;
        match self
            .0
            .query_row(sql, [], |row| <(i64, i32, i64)>::try_from(row))
            .about(path)?
        {
            (0, 0, 0) => Ok(0),
            (found, APPLICATION_ID, _) if found > known => Err(Error::NewerFormat {
                name: path.display().to_string(),
                found,
                known,
            }),
            (found @ 1.., APPLICATION_ID, _) => Ok(found as usize),
            _ => Err("it is the database of another program").about(path),
        }
    }

    pub(super) fn writing(&self) -> Result<Writing<'_>, Error> {
        Ok(Writing(Transaction::new_unchecked(
            &self.0,
            TransactionBehavior::Immediate,
        )?))
    }

    /// Runs `read` on one state of the store.
    pub(crate) fn reading<T>(&self, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let _own = self
            .0
            .is_autocommit()
            .then(|| self.0.unchecked_transaction())
            .transpose()?;
        read()
    }

    fn rows<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, Error> {
        Ok(self
            .0
            .prepare_cached(sql)?
            .query_map(values, read)?
            .collect::<Result<_, _>>()?)
    }

    fn run(&self, sql: &str, values: impl Params) -> Result<usize, Error> {
        Ok(self.0.prepare_cached(sql)?.execute(values)?)
    }

    /// Records a change at `time`, or just after the last one if the clock has gone back.
    pub(super) fn insert_change(
        &self,
        time: Time,
        by: &str,
        reason: Option<&str>,
    ) -> Result<Record, Error> {
        let sql = "INSERT INTO changes VALUES (max(?1, coalesce((SELECT max(at) + 1 FROM changes), ?1)), ?2, ?3)";
        self.run(sql, params![time.0, by, reason])?;
        Ok(Record {
            at: Time(self.0.last_insert_rowid()),
            by: by.to_owned(),
            reason: reason.map(str::to_owned),
        })
    }

    pub(super) fn collections(&self) -> Result<Vec<Collection>, Error> {
        self.rows(&format!("{COLLECTIONS} ORDER BY name"), [], collection)
    }

    pub(super) fn collection(&self, name: &CollectionName) -> Result<Option<Collection>, Error> {
        Ok(self
            .rows(
                &format!("{COLLECTIONS} WHERE name = ?1"),
                [name.to_string()],
                collection,
            )?
            .pop())
    }

    pub(super) fn insert_collection(
        &self,
        name: &CollectionName,
        data: &CollectionData,
        at: Time,
    ) -> Result<(), Error> {
        let data =
            serde_json::to_string(data).map_err(|error| Error::Database(error.to_string()))?;
        self.run(
            "INSERT INTO collections VALUES (NULL, ?1, ?2, ?3)",
            params![name.to_string(), data, at.0],
        )
        .map(drop)
    }

    fn items(&self, sql: &str, values: impl Params) -> Result<Vec<Item>, Error> {
        let (mut statement, mut items) = (self.0.prepare_cached(sql)?, Vec::<Item>::new());
        let mut rows = statement.query(values)?;
        while let Some(row) = rows.next()? {
            let id: i64 = row.get(0)?;
            if items.last().is_none_or(|last| last.id != id) {
                items.push(item(row)?);
            }
            if let Some((item, name)) = items.last_mut().zip(row.get::<_, Option<String>>(19)?) {
                let (size, stored) = (
                    row.get::<_, i64>(20)?.cast_unsigned(),
                    row.get::<_, Option<i64>>(23)?.map(Time),
                );
                item.files.push(ItemFile {
                    name,
                    size,
                    checksum: checksum(row, 21)?,
                    pool_path: row.get(22)?,
                    stored,
                });
            }
        }
        Ok(items)
    }

    pub(super) fn every_item(&self, of: &Collection) -> Result<Vec<Item>, Error> {
        self.items(items_where!("i.collection = ?1"), [of.id])
    }

    pub(super) fn items_at(&self, of: &Collection, at: Time) -> Result<Vec<Item>, Error> {
        self.items(
            items_where!(
                "i.collection = ?1 AND i.added <= ?2 AND (i.removed IS NULL OR i.removed > ?2)"
            ),
            [of.id, at.0],
        )
    }

    /// Those with this package name, suite name or codename.
    pub(super) fn items_named(
        &self,
        of: &Collection,
        name: &str,
        at: Time,
    ) -> Result<Vec<Item>, Error> {
        let sql = items_where!(
            "i.collection = ?1 AND i.name = ?3 AND i.added <= ?2 AND (i.removed IS NULL OR i.removed > ?2)"
        );
        self.items(sql, params![of.id, at.0, name])
    }

    pub(super) fn binaries_from(
        &self,
        of: &Collection,
        source: &str,
        at: Time,
    ) -> Result<Vec<Item>, Error> {
        let sql = items_where!(
            "i.collection = ?1 AND i.srcpkg_name = ?3 AND i.added <= ?2 AND (i.removed IS NULL OR i.removed > ?2)"
        );
        self.items(sql, params![of.id, at.0, source])
    }

    /// Every item of any suite, active or not, that has another file than `checksum` at `pool_path`.
    pub(super) fn rivals(&self, pool_path: &str, checksum: &Checksum) -> Result<Vec<Item>, Error> {
        let sql = items_where!(
            "i.id IN (SELECT item FROM item_files WHERE pool_path = ?1 AND sha256 <> ?2)"
        );
        self.items(sql, [pool_path, &checksum.hex()])
    }

    /// The archives that have this suite now.
    pub(super) fn archives_of(&self, suite: &str) -> Result<Vec<Collection>, Error> {
        let members =
            "SELECT collection FROM items WHERE kind = 'suite' AND name = ?1 AND removed IS NULL";
        self.rows(
            &format!("{COLLECTIONS} WHERE id IN ({members})"),
            [suite],
            collection,
        )
    }

    #[cfg(feature = "publish")]
    pub(crate) fn last_change(&self, of: &Collection, at: Time) -> Result<Time, Error> {
        let sql = "SELECT max(iif(removed <= ?2, removed, added)) FROM items WHERE collection = ?1 AND added <= ?2";
        let last: Option<i64> = self.0.query_row(sql, [of.id, at.0], |row| row.get(0))?;
        Ok(last.map_or(of.created.at, Time))
    }

    pub(super) fn insert_item(&self, into: &Collection, item: &Item) -> Result<(), Error> {
        let kind = KINDS
            .iter()
            .find(|(category, _)| *category == item.category)
            .map(|(_, kind)| *kind);
        let (package, binary) = (
            item.package(),
            item.package().and_then(|package| package.binary.as_ref()),
        );
        let (name, arch, variant) = match &item.data {
            ItemData::Package(data) => (&*data.package, data.architecture(), None),
            ItemData::Environment(data) => {
                (&*data.codename, Some(&*data.arch), data.variant.as_deref())
            }
            ItemData::Suite {} => (item.suite_name(), None, None),
        };
        let values = params![
            into.id,
            item.added.at.0,
            kind,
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
        self.run(
            "INSERT INTO items VALUES (NULL, ?, ?, NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            values,
        )?;
        let id = self.0.last_insert_rowid();
        for (position, file) in (0_i64..).zip(&item.files) {
            let (size, digits) = (file.size.cast_signed(), file.checksum.hex());
            self.run(
                "INSERT INTO item_files VALUES (?, ?, ?, ?, ?, ?)",
                params![id, position, file.name, size, digits, file.pool_path],
            )?;
            self.run(
                "INSERT OR IGNORE INTO stored_files VALUES (?, ?)",
                params![digits, item.added.at.0],
            )?;
        }
        Ok(())
    }

    /// Tells whether the item was active.
    pub(super) fn remove_item(&self, item: &Item, at: Time) -> Result<bool, Error> {
        let sql = "UPDATE items SET removed = ? WHERE id = ? AND added = ? AND removed IS NULL";
        Ok(self.run(sql, [at.0, item.id, item.added.at.0])? == 1)
    }

    pub(super) fn is_stored(&self, checksum: &Checksum) -> Result<bool, Error> {
        Ok(self
            .0
            .prepare_cached("SELECT 1 FROM stored_files WHERE sha256 = ?")?
            .exists([checksum.hex()])?)
    }

    pub(super) fn stored_files(&self) -> Result<Vec<Checksum>, Error> {
        self.rows("SELECT sha256 FROM stored_files", [], |row| {
            checksum(row, 0)
        })
    }

    /// Forgets that the store has the files whose every item was removed by `time`.
    pub(super) fn release_files(&self, time: Time) -> Result<(), Error> {
        let needed = "SELECT sha256 FROM item_files JOIN items ON id = item WHERE removed IS NULL OR removed > ?1";
        self.run(
            &format!("DELETE FROM stored_files WHERE sha256 NOT IN ({needed})"),
            [time.0],
        )
        .map(drop)
    }

    pub(super) fn faults(&self) -> Result<Vec<String>, Error> {
        let sql = "SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check <> 'ok'
            UNION ALL SELECT 'a row of ' || \"table\" || ' refers to none of ' || parent FROM pragma_foreign_key_check";
        self.rows(sql, [], |row| row.get(0))
    }
}

fn damaged(
    column: usize,
    cause: impl std::error::Error + Send + Sync + 'static,
) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(column, Type::Text, Box::new(cause))
}

fn text<'a>(row: &'a Row<'_>, column: usize) -> rusqlite::Result<&'a str> {
    row.get_ref(column)?
        .as_str()
        .map_err(|error| damaged(column, error))
}

fn checksum(row: &Row<'_>, column: usize) -> rusqlite::Result<Checksum> {
    Checksum::from_hex(Algorithm::Sha256, text(row, column)?)
        .map_err(|error| damaged(column, error))
}

fn collection_name(row: &Row<'_>) -> rusqlite::Result<CollectionName> {
    text(row, 1)?.parse().map_err(|error| damaged(1, error))
}

fn record(row: &Row<'_>, first: usize) -> rusqlite::Result<Record> {
    Ok(Record {
        at: Time(row.get(first)?),
        by: row.get(first + 1)?,
        reason: row.get(first + 2)?,
    })
}

fn collection(row: &Row<'_>) -> rusqlite::Result<Collection> {
    let data = serde_json::from_str(text(row, 2)?).map_err(|error| damaged(2, error))?;
    Ok(Collection {
        id: row.get(0)?,
        name: collection_name(row)?,
        data,
        created: record(row, 3)?,
    })
}

fn item(row: &Row<'_>) -> rusqlite::Result<Item> {
    let kind = text(row, 2)?;
    let (category, _) = *KINDS
        .iter()
        .find(|(_, own)| *own == kind)
        .ok_or_else(|| damaged(2, Error::malformed(kind, "a kind")))?;
    let (name, data) = match category {
        ItemCategory::Suite => (format!("name:{}", text(row, 3)?), ItemData::Suite {}),
        ItemCategory::SystemTarball | ItemCategory::SystemImage => {
            let data = EnvironmentData {
                codename: row.get(3)?,
                arch: row.get(5)?,
                variant: row.get(6)?,
            };
            (
                data.lookup(category).to_string(),
                ItemData::Environment(data),
            )
        }
        ItemCategory::SourcePackage | ItemCategory::BinaryPackage => {
            let binary = || -> rusqlite::Result<BinaryData> {
                Ok(BinaryData {
                    architecture: row.get(5)?,
                    srcpkg_name: row.get(7)?,
                    srcpkg_version: row.get(8)?,
                    priority: row.get(11)?,
                })
            };
            let binary = (category == ItemCategory::BinaryPackage)
                .then(binary)
                .transpose()?;
            let data = PackageData {
                package: row.get(3)?,
                version: row.get(4)?,
                component: row.get(9)?,
                section: row.get(10)?,
                binary,
            };
            (data.lookup().to_string(), ItemData::Package(data))
        }
    };
    let removed = row
        .get::<_, Option<i64>>(16)?
        .map(|_| record(row, 16))
        .transpose()?;
    let (id, collection, stanza, added) = (
        row.get(0)?,
        collection_name(row)?,
        row.get(12)?,
        record(row, 13)?,
    );
    Ok(Item {
        id,
        collection,
        name,
        category,
        data,
        files: Vec::new(),
        added,
        removed,
        stanza,
    })
}
