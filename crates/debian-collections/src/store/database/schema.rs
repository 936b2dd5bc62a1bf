//! The formats of the database, as the steps that lead from each to the next.

/// Step N leads from format N to N + 1. A released step never changes; a new format is a new step.
pub(super) const MIGRATIONS: [&str; 2] = [FORMAT_1, FORMAT_2];

const FORMAT_1: &str = "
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
";

/// A revision holds what a collection was until a change. `file_lists` is a cache for `Contents`.
const FORMAT_2: &str = "
    CREATE TABLE revisions (
        collection INTEGER NOT NULL REFERENCES collections,
        at INTEGER NOT NULL REFERENCES changes,
        action TEXT NOT NULL CHECK (action IN ('changed', 'renamed', 'deleted')),
        old_name TEXT NOT NULL, old_data TEXT NOT NULL
    ) STRICT;
    CREATE TABLE file_lists (sha256 TEXT PRIMARY KEY, paths TEXT NOT NULL) STRICT;
    DROP INDEX items_by_name;
    CREATE INDEX items_by_version
        ON items (collection, name, replace(replace(replace(version, '0', ''), ':', ''), '-', ''));
";

/// Lets a user who may not write, and so cannot migrate, read a store of format 1.
pub(super) const FORMAT_1_READ_ONLY: &str = "
    PRAGMA temp_store = MEMORY;
    CREATE TEMP TABLE revisions (collection, at, action, old_name, old_data);
    CREATE TEMP TABLE file_lists (sha256 PRIMARY KEY, paths);
";

/// Returns what `items_by_version` holds for a version.
///
/// Versions that dpkg takes for equal, such as `1.0` and `0:1.00-0`, differ only in the characters
/// that this drops. So they share a key, and few other versions do.
pub(crate) fn version_key(version: &str) -> String {
    version.replace(['0', ':', '-'], "")
}
