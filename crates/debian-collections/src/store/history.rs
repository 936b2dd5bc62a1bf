//! The history of a collection, derived from the times at which its items were added and removed.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Store;
use crate::{CollectionName, Error, Record};

/// What happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// The collection was created.
    Created,
    /// An item was removed.
    Removed,
    /// An item was added.
    Added,
}

/// One line of a collection's history.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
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
    /// Returns every event of a collection, the oldest first.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is no such collection.
    pub fn history(&self, name: &CollectionName) -> Result<Vec<Event>, Error> {
        let collection = self.collection(name)?;
        let mut items = self.database.every_item(&collection)?;
        items.sort_by_key(|item| item.id);

        let mut events = vec![Event {
            record: collection.created,
            action: Action::Created,
            name: name.to_string(),
        }];
        for item in items {
            events.push(Event {
                record: item.added,
                action: Action::Added,
                name: item.name.clone(),
            });
            if let Some(record) = item.removed {
                events.push(Event {
                    record,
                    action: Action::Removed,
                    name: item.name,
                });
            }
        }

        // The sort is stable, so within one change an old item leaves before its successor comes.
        events.sort_by_key(|event| event.record.at);
        Ok(events)
    }
}
