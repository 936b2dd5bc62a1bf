//! The table of changes, whose times order the history.
//!
//! Each change must be later than the one before it, so one date in the future would drag all later
//! changes there. Such changes are moved to the present instead. They keep their order, and their
//! reason keeps the time that they had.

use rusqlite::params;

use super::Database;
use crate::{Error, Record, Time};

/// Clocks of machines that share a store may differ by this many microseconds.
const TOLERANCE: i64 = 60_000_000;

/// The start of 2026. A clock that shows less has been reset, and is itself the wrong one.
const EARLIEST_CREDIBLE: Time = Time(1_767_225_600_000_000);

const COLUMNS_OF_TIMES: [(&str, &str); 6] = [
    ("changes", "at"),
    ("collections", "created"),
    ("revisions", "at"),
    ("items", "added"),
    ("items", "removed"),
    ("stored_files", "since"),
];

impl Database {
    /// Records a change at `time`, or just after the last change if the clock has gone back.
    pub(crate) fn insert_change(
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

    /// Takes back the times that a clock which was ahead has left, before a change dated `time`.
    fn correct_future_changes(&self, time: Time, now: Time) -> Result<(), Error> {
        let limit = now.0 + TOLERANCE;
        // A user who dates a change in the future means it.
        if time.0 > limit || now < EARLIEST_CREDIBLE {
            return Ok(());
        }
        let sql = "SELECT at FROM changes WHERE at > ? ORDER BY at";
        let future: Vec<i64> = self.query(sql, [limit], |row| row.get(0))?;
        if future.is_empty() {
            return Ok(());
        }

        let sql = "SELECT coalesce(max(at), 0) FROM changes WHERE at <= ?";
        let last_sound: i64 = self.connection.query_row(sql, [limit], |row| row.get(0))?;
        let first = (now.0 - future.len() as i64).max(last_sound + 1);

        self.move_changes(&future, first)
    }

    /// Gives the changes at `times` one microsecond each, from `first` on.
    fn move_changes(&self, times: &[i64], first: i64) -> Result<(), Error> {
        // Other tables refer to a change by its time, and can only follow one after the other.
        self.connection.execute_batch(
            "PRAGMA defer_foreign_keys = ON;
            CREATE TEMP TABLE moved (old INTEGER PRIMARY KEY, new INTEGER)",
        )?;
        for (new, &old) in (first..).zip(times) {
            self.execute("INSERT INTO moved VALUES (?, ?)", [old, new])?;
            let remark = format!("(a clock that was ahead dated this {})", Time(old));
            let sql = "UPDATE changes SET reason = coalesce(reason || ' ', '') || ? WHERE at = ?";
            self.execute(sql, (remark, old))?;
        }

        for (table, column) in COLUMNS_OF_TIMES {
            self.connection.execute_batch(&format!(
                "UPDATE {table} SET {column} = (SELECT new FROM moved WHERE old = {column})
                WHERE {column} IN (SELECT old FROM moved)"
            ))?;
        }
        Ok(self.connection.execute_batch("DROP TABLE moved")?)
    }
}
