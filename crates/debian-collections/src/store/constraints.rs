//! The constraints on the packages of suites and archives.
//!
//! A suite and an archive have the same constraints, each over its own set of packages, which is
//! called its scope here. `no-version-reuse` also looks at the past: a package was in an archive
//! only while it was in a suite and that suite was in the archive.

use apt_format::compare_versions;

use super::{
    database::Database,
    query::{self, NOW},
};
use crate::{Category, Collection, Constraint, Error, Item, ItemFile, Time};

/// A suite or an archive, seen as the set of packages that its constraints hold for.
pub(super) struct Scope {
    collection: Collection,
    memberships: Vec<Membership>,
}

/// A period during which a suite was part of a scope.
struct Membership {
    suite: Collection,
    from: Time,
    /// [`NOW`] if the suite is still a member.
    until: Time,
}

fn active_until(item: &Item) -> Time {
    item.removed.as_ref().map_or(NOW, |removed| removed.at)
}

impl Scope {
    pub(super) fn of(database: &Database, collection: Collection) -> Result<Self, Error> {
        let mut memberships = Vec::new();
        if collection.name.category() == Category::Archive {
            for member in database.every_item(&collection)? {
                memberships.push(Membership {
                    suite: query::suite_of(database, &member)?,
                    from: member.added.at,
                    until: active_until(&member),
                });
            }
        } else {
            // A suite is always the only member of its own scope.
            memberships.push(Membership {
                suite: collection.clone(),
                from: collection.created.at,
                until: NOW,
            });
        }
        Ok(Self {
            collection,
            memberships,
        })
    }

    /// Returns the scope of `suite`, followed by that of each archive that has it.
    pub(super) fn of_suite_and_archives(
        database: &Database,
        suite: Collection,
    ) -> Result<Vec<Self>, Error> {
        let archives = database.archives_of(suite.name.name())?;
        let mut scopes = vec![Self::of(database, suite)?];
        for archive in archives {
            scopes.push(Self::of(database, archive)?);
        }
        Ok(scopes)
    }

    pub(super) fn collection(&self) -> &Collection {
        &self.collection
    }

    /// Returns the suites that are part of this scope, or have been.
    pub(super) fn suites(&self) -> impl Iterator<Item = &Collection> {
        self.memberships.iter().map(|membership| &membership.suite)
    }

    pub(super) fn has_now(&self, item: &Item) -> bool {
        self.contained_until(item) == Some(NOW)
    }

    /// Returns the other active packages with the name, version and architecture of `item`.
    pub(super) fn same_version(
        &self,
        database: &Database,
        item: &Item,
    ) -> Result<Vec<Item>, Error> {
        let Some(package) = item.package() else {
            return Ok(Vec::new());
        };

        let mut found = Vec::new();
        for membership in &self.memberships {
            if membership.until == NOW {
                found.extend(database.items_near_version(
                    &membership.suite,
                    &package.package,
                    &package.version,
                    NOW,
                )?);
            }
        }

        // dpkg takes `1.0` and `0:1.00` for one version, so the texts cannot be compared.
        found.retain(|other| {
            other.id != item.id
                && other.package().is_some_and(|other| {
                    other.architecture() == package.architecture()
                        && compare_versions(&other.version, &package.version).is_eq()
                })
        });
        Ok(found)
    }

    /// Checks that `item` may be active in this scope.
    pub(super) fn check(&self, database: &Database, item: &Item) -> Result<(), Error> {
        self.check_unique_package(database, item)?;
        for file in &item.files {
            self.check_pool_file(database, item, file)?;
        }
        Ok(())
    }

    fn check_unique_package(&self, database: &Database, item: &Item) -> Result<(), Error> {
        for other in self.same_version(database, item)? {
            let difference = if !other.has_files_of(item) {
                "with other content"
            } else if other.collection == item.collection {
                "with another component, section or priority"
            } else {
                // Several suites of an archive may share one package.
                continue;
            };
            let cause = format!("{} is there {difference}", other.full_name());
            return Err(self.refusal(item, Constraint::UniquePackage, cause));
        }
        Ok(())
    }

    fn check_pool_file(
        &self,
        database: &Database,
        item: &Item,
        file: &ItemFile,
    ) -> Result<(), Error> {
        let Some(path) = &file.pool_path else {
            return Ok(());
        };
        let conflicts = database.items_with_other_file(path, &file.checksum)?;

        for other in &conflicts {
            if self.contained_until(other) == Some(NOW) {
                let cause = format!("{path} is another file in {}", other.full_name());
                return Err(self.refusal(item, Constraint::UniquePoolFile, cause));
            }
        }

        // Clients and proxies cache by path, so by default a path stays taken after its removal.
        if self.collection.data.may_reuse_versions {
            return Ok(());
        }
        for other in &conflicts {
            if let Some(until) = self.contained_until(other) {
                let cause = format!(
                    "{path} was another file in {} until {until}, and may_reuse_versions is false",
                    other.full_name()
                );
                return Err(self.refusal(item, Constraint::NoVersionReuse, cause));
            }
        }
        Ok(())
    }

    /// Returns the last time at which `item` was in this scope, or `None` if it never was.
    fn contained_until(&self, item: &Item) -> Option<Time> {
        let removed = active_until(item);
        self.memberships
            .iter()
            .filter(|membership| membership.suite.name == item.collection)
            .filter(|membership| item.added.at < membership.until && membership.from < removed)
            .map(|membership| removed.min(membership.until))
            .max()
    }

    fn refusal(&self, item: &Item, constraint: Constraint, cause: String) -> Error {
        // An archive's message must say which suite the package is in.
        let item = if item.collection == self.collection.name {
            item.name.clone()
        } else {
            item.full_name()
        };
        Error::Refused {
            collection: self.collection.name.to_string(),
            item,
            constraint,
            cause,
        }
    }
}
