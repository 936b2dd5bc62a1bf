//! The architectures and components that a suite has had packages for.

use std::collections::BTreeSet;

use super::{Action, Database};
use crate::{Collection, Error, Time};

/// Clients go on asking for these, so they stay published when their last package goes.
pub(crate) struct UsedNames {
    pub(crate) arches: BTreeSet<String>,
    pub(crate) components: BTreeSet<String>,
}

impl Database {
    /// `suite` must have the data that it had at `at`.
    pub(crate) fn used_names(&self, suite: &Collection, at: Time) -> Result<UsedNames, Error> {
        Ok(UsedNames {
            arches: self.used_values(suite, "arch", "Architectures", at)?,
            components: self.used_values(suite, "component", "Components", at)?,
        })
    }

    fn used_values(
        &self,
        suite: &Collection,
        column: &str,
        field: &str,
        at: Time,
    ) -> Result<BTreeSet<String>, Error> {
        // Stating the field anew is how a user drops a name for good.
        let stated = suite.data.release_field(field);
        let mut since = i64::MIN;
        for revision in self.revisions(suite)? {
            if stated.is_some()
                && revision.action == Action::Changed
                && revision.record.at <= at
                && revision.old_data.release_field(field) != stated
            {
                since = revision.record.at.0;
            }
        }

        let sql = format!(
            "SELECT DISTINCT {column} FROM items WHERE collection = ? AND added <= ?
                AND (removed IS NULL OR removed > ?) AND {column} IS NOT NULL"
        );
        let values = self.query(&sql, [suite.id, at.0, since], |row| row.get(0))?;
        Ok(values.into_iter().collect())
    }
}
