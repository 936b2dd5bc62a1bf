//! Changes a store in one transaction.
//!
//! The steps write their records and check the constraints inside an open transaction. Then the
//! new files get their names, and only then does the transaction commit. A crash in between leaves
//! files without a record, which is harmless. The other order could leave a record without a file.

mod add;
mod collections;
mod note;
mod placing;
mod report;
mod versions;

use std::{collections::BTreeMap, fmt, rc::Rc};

pub use self::{note::Note, report::ChangeReport};
use super::{Store, constraints::Scope};
use crate::{CollectionName, Error, Item, ItemCategory, Record, Time, staging::StagedFile};

/// An open transaction.
///
/// While it is open, the [`Store`]'s answers include its steps so far, and no other process's.
pub struct Change<'a> {
    pub(crate) store: &'a Store,
    record: Record,
    report: ChangeReport,
    staged: Vec<StagedFile>,
    /// For each suite that has gained a package, its own scope and then those of its archives.
    scopes: BTreeMap<CollectionName, Rc<[Scope]>>,
}

impl fmt::Debug for Change<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Change")
            .field("record", &self.record)
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}

impl Store {
    /// Runs `steps` as one transaction, which is on disk when this returns.
    ///
    /// It waits for up to ten minutes while another process changes the store.
    ///
    /// # Errors
    ///
    /// Returns the error of `steps`, or that of writing the store. Nothing has changed then.
    pub fn change<E: From<Error>>(
        &self,
        note: &Note,
        steps: impl FnOnce(&mut Change<'_>) -> Result<(), E>,
    ) -> Result<ChangeReport, E> {
        // The lock comes before the clock is read, so that the times of changes follow their order.
        let transaction = self.database.begin_write()?;
        let time = note.time.unwrap_or_else(Time::now);
        let record = self
            .database
            .insert_change(time, &note.by, note.reason.as_deref())?;

        let mut change = Change {
            store: self,
            record,
            report: ChangeReport::default(),
            staged: Vec::new(),
            scopes: BTreeMap::new(),
        };
        steps(&mut change)?;
        // Dropping the transaction rolls it back.
        if note.dry_run {
            return Ok(change.report);
        }

        // This runs even if no record changes, so that adding a package again mends its file.
        self.files.insert(&change.staged)?;

        let mut report = change.report;
        // A change that did nothing leaves no trace in the history.
        if !report.is_empty() {
            transaction.commit()?;
            report.at = Some(change.record.at);
        }
        Ok(report)
    }
}

impl Change<'_> {
    /// Returns the [warnings](ChangeReport::warnings) so far, while the change can still be dropped.
    pub fn warnings(&self) -> &[String] {
        &self.report.warnings
    }

    /// Removes an item. History keeps it, and its files stay until [`Store::gc`] drops them.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if the item is not active.
    pub fn remove(&mut self, item: &Item) -> Result<(), Error> {
        let was_active = self.store.database.remove_item(item, self.record.at)?;
        if !was_active {
            return Err(Error::NotFound(format!(
                "{} is not active",
                item.full_name()
            )));
        }

        if item.category == ItemCategory::Suite {
            self.scopes.clear();
        }
        self.report.removed.push(item.full_name());
        Ok(())
    }
}
