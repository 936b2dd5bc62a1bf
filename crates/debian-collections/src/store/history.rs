use schemars::JsonSchema;
use serde::Serialize;

use super::Store;
use crate::{CollectionName, Error, Record};

/// What happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// The collection was made.
    Created,
    /// An item went.
    Removed,
    /// An item came.
    Added,
}

/// One line of a collection's history.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Event {
    /// Who did it, when and why.
    #[serde(flatten)]
    pub record: Record,
    /// What happened.
    pub action: Action,
    /// The item's lookup name, or the name of the collection that was made.
    pub name: String,
}

impl Store {
    /// All that has happened to a collection, the oldest first.
    pub fn history(&self, name: &CollectionName) -> Result<Vec<Event>, Error> {
        let collection = self.collection(name)?;
        let mut events = Vec::new();
        for item in self.database.every_item(&collection)? {
            let steps = [
                (Action::Added, Some(item.added)),
                (Action::Removed, item.removed),
            ];
            let event = |(action, record): (Action, Option<Record>)| {
                Some((
                    item.id,
                    Event {
                        record: record?,
                        action,
                        name: item.name.clone(),
                    },
                ))
            };
            events.extend(steps.into_iter().filter_map(event));
        }
        events.sort_by_key(|(id, event)| (event.record.at, *id));
        let created = Event {
            record: collection.created,
            action: Action::Created,
            name: name.to_string(),
        };
        Ok([created]
            .into_iter()
            .chain(events.into_iter().map(|(_, event)| event))
            .collect())
    }
}
