//! The history of a collection, derived from the times at which its items were added and removed.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Action, Store, query};
use crate::{CollectionData, CollectionName, Error, Record};

/// One line of a collection's history.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Event {
    /// Who did it, when and why.
    #[serde(flatten)]
    pub record: Record,
    /// What happened.
    pub action: Action,
    /// The item's lookup name, or the name of the collection.
    pub name: String,
    /// After a rename, the name before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old_name: Option<CollectionName>,
    /// After a change of the data, the data before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old_data: Option<CollectionData>,
}

impl Event {
    fn new(record: Record, action: Action, name: String) -> Self {
        Self {
            record,
            action,
            name,
            old_name: None,
            old_data: None,
        }
    }
}

impl Store {
    /// Returns every event of a collection, the oldest first.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if there is no such collection.
    pub fn history(&self, name: &CollectionName) -> Result<Vec<Event>, Error> {
        let collection = query::collection_or_deleted(&self.database, name)?;
        let mut items = self.database.every_item(&collection)?;
        items.sort_by_key(|item| item.id);
        let revisions = self.database.revisions(&collection)?;

        let first_name = revisions.first().map_or(name, |first| &first.old_name);
        let mut events = vec![Event::new(
            collection.created,
            Action::Created,
            first_name.to_string(),
        )];
        for item in items {
            events.push(Event::new(item.added, Action::Added, item.name.clone()));
            if let Some(record) = item.removed {
                events.push(Event::new(record, Action::Removed, item.name));
            }
        }

        for (position, revision) in revisions.iter().enumerate() {
            let old_name = &revision.old_name;
            let mut event = Event::new(
                revision.record.clone(),
                revision.action,
                old_name.to_string(),
            );
            match revision.action {
                Action::Changed => event.old_data = Some(revision.old_data.clone()),
                Action::Renamed => {
                    // A revision holds only what was before it, so the new name is in the next one.
                    let next = revisions.get(position + 1);
                    event.name = next.map_or(name, |next| &next.old_name).to_string();
                    event.old_name = Some(old_name.clone());
                }
                _ => {}
            }
            events.push(event);
        }

        // The sort is stable, so within one change an old item leaves before its successor comes.
        events.sort_by_key(|event| event.record.at);
        Ok(events)
    }
}
