//! The constraints on the packages of suites and archives.

use apt_format::compare_versions;

use super::{
    query::{self, NOW},
    sql::Database,
};
use crate::{Category, Collection, Constraint, Error, Item, Time};

/// A suite or an archive, as the set of packages that its constraints hold for.
pub(super) struct Scope {
    collection: Collection,
    /// Each time that a suite was a part of it: from when, and until when. A suite is always a part of itself.
    stays: Vec<(Collection, Time, Time)>,
}

fn end_of(item: &Item) -> Time {
    item.removed.as_ref().map_or(NOW, |removed| removed.at)
}

impl Scope {
    pub(super) fn of(database: &Database, collection: Collection) -> Result<Self, Error> {
        let stay = |member: &Item| {
            Ok((
                query::suite_of(database, member)?,
                member.added.at,
                end_of(member),
            ))
        };
        let stays = match collection.name.category() {
            Category::Archive => database
                .every_item(&collection)?
                .iter()
                .map(stay)
                .collect::<Result<_, Error>>()?,
            _ => vec![(collection.clone(), collection.created.at, NOW)],
        };
        Ok(Self { collection, stays })
    }

    /// The suite itself, and each archive that has it.
    pub(super) fn all_around(database: &Database, suite: Collection) -> Result<Vec<Self>, Error> {
        let archives = database.archives_of(suite.name.name())?;
        [suite]
            .into_iter()
            .chain(archives)
            .map(|collection| Self::of(database, collection))
            .collect()
    }

    pub(super) fn collection(&self) -> &Collection {
        &self.collection
    }

    /// The active packages with the name, version and architecture of `item`.
    pub(super) fn namesakes(&self, database: &Database, item: &Item) -> Result<Vec<Item>, Error> {
        let (mut found, Some(data)) = (Vec::new(), item.package()) else {
            return Ok(Vec::new());
        };
        for (suite, ..) in self.stays.iter().filter(|(.., until)| *until == NOW) {
            found.extend(database.items_named(suite, &data.package, NOW)?);
        }
        found.retain(|other| {
            let is_same = |own: &&crate::PackageData| own.architecture() == data.architecture();
            other.id != item.id
                && other
                    .package()
                    .filter(is_same)
                    .is_some_and(|own| compare_versions(&own.version, &data.version).is_eq())
        });
        Ok(found)
    }

    /// Refuses `item` if it cannot be active here.
    pub(super) fn admit(&self, database: &Database, item: &Item) -> Result<(), Error> {
        for other in self.namesakes(database, item)? {
            let how = match (
                other.has_files_of(item),
                other.collection == item.collection,
            ) {
                (true, false) => continue,
                (true, true) => "with another component, section or priority",
                (false, _) => "with other content",
            };
            return Err(self.refusal(
                item,
                Constraint::UniquePackage,
                format!("{} is there {how}", other.full_name()),
            ));
        }
        for (path, file) in item
            .files
            .iter()
            .filter_map(|file| Some((file.pool_path.as_ref()?, file)))
        {
            let rivals = database.rivals(path, &file.checksum)?;
            if let Some(other) = rivals
                .iter()
                .find(|other| self.last_had(other) == Some(NOW))
            {
                let cause = format!("{path} is another file in {}", other.full_name());
                return Err(self.refusal(item, Constraint::UniquePoolFile, cause));
            }
            let former = rivals
                .iter()
                .find_map(|other| Some((other, self.last_had(other)?)));
            if let Some((other, until)) =
                former.filter(|_| !self.collection.data.may_reuse_versions)
            {
                let cause = format!(
                    "{path} was another file in {} until {until}, and may_reuse_versions is false",
                    other.full_name()
                );
                return Err(self.refusal(item, Constraint::NoVersionReuse, cause));
            }
        }
        Ok(())
    }

    /// Until when `item` was in here, if it ever was.
    fn last_had(&self, item: &Item) -> Option<Time> {
        let stays = self
            .stays
            .iter()
            .filter(|(suite, ..)| suite.name == item.collection);
        let overlaps =
            stays.filter(|(_, from, until)| item.added.at < *until && *from < end_of(item));
        overlaps.map(|(.., until)| end_of(item).min(*until)).max()
    }

    fn refusal(&self, item: &Item, constraint: Constraint, cause: String) -> Error {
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
