//! The tables of items and of their files.

use artifact_types::Checksum;
use rusqlite::{Params, params};

use super::{Database, rows, schema::version_key};
use crate::{Collection, Error, Item, ItemData, Time};

/// Builds the query for the items of the collection `?1` that are active at `?2`, and that meet a
/// condition.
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

impl Database {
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

    pub(crate) fn items_at(&self, of: &Collection, at: Time) -> Result<Vec<Item>, Error> {
        self.query_items(active_items_where!("true"), [of.id, at.0])
    }

    /// Returns the items with this package name, suite name or codename.
    pub(crate) fn items_named(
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
    pub(crate) fn items_near_version(
        &self,
        of: &Collection,
        name: &str,
        version: &str,
        at: Time,
    ) -> Result<Vec<Item>, Error> {
        // SQLite uses the index `items_by_version` only if the expression is spelled as it is there.
        let sql = active_items_where!(
            "i.name = ?3 AND replace(replace(replace(i.version, '0', ''), ':', ''), '-', '') = ?4"
        );
        self.query_items(sql, params![of.id, at.0, name, version_key(version)])
    }

    pub(crate) fn binaries_from(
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
    pub(crate) fn items_with_other_file(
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

    pub(crate) fn insert_item(&self, into: &Collection, item: &Item) -> Result<(), Error> {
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
    pub(crate) fn remove_item(&self, item: &Item, at: Time) -> Result<bool, Error> {
        // The id of an item from a dry run is given out again, so the time must match too.
        let sql = "UPDATE items SET removed = ? WHERE id = ? AND added = ? AND removed IS NULL";
        Ok(self.execute(sql, [at.0, item.id, item.added.at.0])? == 1)
    }

    pub(crate) fn is_active(&self, item: &Item) -> Result<bool, Error> {
        let sql = "SELECT 1 FROM items WHERE id = ? AND removed IS NULL";
        Ok(self.connection.prepare_cached(sql)?.exists([item.id])?)
    }
}
