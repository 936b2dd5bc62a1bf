//! Converts the rows of the database's queries into collections and items.

use std::collections::BTreeMap;

use artifact_types::{Algorithm, Checksum};
use rusqlite::{Result, Row, types::Type};
use serde::Deserialize;

use crate::{
    BinaryData, Collection, CollectionData, CollectionName, EnvironmentData, Error, Item,
    ItemCategory, ItemData, ItemFile, PackageData, Record, Time,
};

/// The positions of the columns in `items_where!`. Finding them by name would slow every row down.
mod column {
    pub(super) const ID: usize = 0;
    pub(super) const COLLECTION: usize = 1;
    pub(super) const KIND: usize = 2;
    pub(super) const NAME: usize = 3;
    pub(super) const VERSION: usize = 4;
    pub(super) const ARCH: usize = 5;
    pub(super) const VARIANT: usize = 6;
    pub(super) const SOURCE_NAME: usize = 7;
    pub(super) const SOURCE_VERSION: usize = 8;
    pub(super) const COMPONENT: usize = 9;
    pub(super) const SECTION: usize = 10;
    pub(super) const PRIORITY: usize = 11;
    pub(super) const STANZA: usize = 12;
    pub(super) const ADDED: usize = 13;
    pub(super) const REMOVED: usize = 16;
    pub(super) const FILE_NAME: usize = 19;
    pub(super) const FILE_SIZE: usize = 20;
    pub(super) const FILE_SHA256: usize = 21;
    pub(super) const POOL_PATH: usize = 22;
    pub(super) const STORED_SINCE: usize = 23;
}

/// Returns the value of the column `kind` for a category.
pub(super) fn kind_of(category: ItemCategory) -> &'static str {
    match category {
        ItemCategory::Suite => "suite",
        ItemCategory::SourcePackage => "source",
        ItemCategory::BinaryPackage => "binary",
        ItemCategory::SystemTarball => "tarball",
        ItemCategory::SystemImage => "image",
    }
}

fn category(row: &Row<'_>) -> Result<ItemCategory> {
    match text(row, column::KIND)? {
        "suite" => Ok(ItemCategory::Suite),
        "source" => Ok(ItemCategory::SourcePackage),
        "binary" => Ok(ItemCategory::BinaryPackage),
        "tarball" => Ok(ItemCategory::SystemTarball),
        "image" => Ok(ItemCategory::SystemImage),
        unknown => Err(damaged(column::KIND, Error::malformed(unknown, "a kind"))),
    }
}

/// Reads a row of `id, name, data, at, author, reason`.
pub(super) fn collection(row: &Row<'_>) -> Result<Collection> {
    Ok(Collection {
        id: row.get(0)?,
        name: collection_name(row, 1)?,
        data: collection_data(text(row, 2)?).map_err(|error| damaged(2, error))?,
        created: record(row, 3)?,
    })
}

/// Reads the data without checks, so that a store opens even if a rule is younger than it.
pub(super) fn collection_data(json: &str) -> serde_json::Result<CollectionData> {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Stored {
        may_reuse_versions: bool,
        release_fields: BTreeMap<String, String>,
        valid_for: Option<String>,
        omitted_fields: Vec<String>,
    }

    let stored: Stored = serde_json::from_str(json)?;
    Ok(CollectionData {
        may_reuse_versions: stored.may_reuse_versions,
        release_fields: stored.release_fields,
        valid_for: stored.valid_for,
        omitted_fields: stored.omitted_fields,
    })
}

pub(super) fn data_json(data: &CollectionData) -> Result<String, Error> {
    serde_json::to_string(data).map_err(|error| Error::Database(error.to_string()))
}

pub(super) fn item_id(row: &Row<'_>) -> Result<i64> {
    row.get(column::ID)
}

/// Reads an item without its files.
pub(super) fn item(row: &Row<'_>) -> Result<Item> {
    let category = category(row)?;
    let (name, data) = match category {
        ItemCategory::Suite => (
            format!("name:{}", text(row, column::NAME)?),
            ItemData::Suite {},
        ),
        ItemCategory::SystemTarball | ItemCategory::SystemImage => {
            let data = environment_data(row)?;
            (
                data.lookup(category).to_string(),
                ItemData::Environment(data),
            )
        }
        ItemCategory::SourcePackage | ItemCategory::BinaryPackage => {
            let data = package_data(row, category)?;
            (data.lookup().to_string(), ItemData::Package(data))
        }
    };

    let removed = match row.get::<_, Option<i64>>(column::REMOVED)? {
        Some(_) => Some(record(row, column::REMOVED)?),
        None => None,
    };
    Ok(Item {
        id: item_id(row)?,
        collection: collection_name(row, column::COLLECTION)?,
        name,
        category,
        data,
        files: Vec::new(),
        added: record(row, column::ADDED)?,
        removed,
        stanza: row.get(column::STANZA)?,
    })
}

/// Reads the file in a row of an item. The row of a suite has none.
pub(super) fn item_file(row: &Row<'_>) -> Result<Option<ItemFile>> {
    let Some(name) = row.get(column::FILE_NAME)? else {
        return Ok(None);
    };
    Ok(Some(ItemFile {
        name,
        size: row.get::<_, i64>(column::FILE_SIZE)?.cast_unsigned(),
        checksum: checksum(row, column::FILE_SHA256)?,
        pool_path: row.get(column::POOL_PATH)?,
        stored: row.get::<_, Option<i64>>(column::STORED_SINCE)?.map(Time),
    }))
}

fn environment_data(row: &Row<'_>) -> Result<EnvironmentData> {
    Ok(EnvironmentData {
        codename: row.get(column::NAME)?,
        arch: row.get(column::ARCH)?,
        variant: row.get(column::VARIANT)?,
    })
}

fn package_data(row: &Row<'_>, category: ItemCategory) -> Result<PackageData> {
    let mut data = PackageData {
        package: row.get(column::NAME)?,
        version: row.get(column::VERSION)?,
        component: row.get(column::COMPONENT)?,
        section: row.get(column::SECTION)?,
        binary: None,
    };
    if category == ItemCategory::BinaryPackage {
        data.binary = Some(BinaryData {
            architecture: row.get(column::ARCH)?,
            srcpkg_name: row.get(column::SOURCE_NAME)?,
            srcpkg_version: row.get(column::SOURCE_VERSION)?,
            priority: row.get(column::PRIORITY)?,
        });
    }
    Ok(data)
}

/// Reads the three columns `at, author, reason` that start at `first`.
pub(super) fn record(row: &Row<'_>, first: usize) -> Result<Record> {
    Ok(Record {
        at: Time(row.get(first)?),
        by: row.get(first + 1)?,
        reason: row.get(first + 2)?,
    })
}

pub(super) fn checksum(row: &Row<'_>, column: usize) -> Result<Checksum> {
    Checksum::from_hex(Algorithm::Sha256, text(row, column)?)
        .map_err(|error| damaged(column, error))
}

pub(super) fn collection_name(row: &Row<'_>, column: usize) -> Result<CollectionName> {
    text(row, column)?
        .parse()
        .map_err(|error| damaged(column, error))
}

fn text<'a>(row: &'a Row<'_>, column: usize) -> Result<&'a str> {
    row.get_ref(column)?
        .as_str()
        .map_err(|error| damaged(column, error))
}

pub(super) fn damaged(
    column: usize,
    cause: impl std::error::Error + Send + Sync + 'static,
) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(column, Type::Text, Box::new(cause))
}
