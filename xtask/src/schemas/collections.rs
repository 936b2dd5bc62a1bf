//! The schemas of `deb-collections`.

use debian_collections::{
    ChangeReport, CheckReport, Collection, Contents, Difference, Event, GcReport, Item,
    PublishReport, collection_data_schema, ledger_schema,
};
use serde_json::Value;

use super::describe::{named, printed, report};

/// The files that people write.
pub fn written() -> Vec<Value> {
    vec![collection_data_schema()]
}

/// What the program prints and stores.
pub fn generated() -> Vec<Value> {
    vec![
        named("deb-collections-ledger", ledger_schema()),
        report::<ChangeReport>("deb-collections-change-report"),
        report::<CheckReport>("deb-collections-check-report"),
        report::<Contents>("deb-collections-contents"),
        printed::<Vec<Difference>>("deb-collections-diff", "deb-collections diff"),
        printed::<Vec<String>>("deb-collections-files", "deb-collections get"),
        report::<GcReport>("deb-collections-gc-report"),
        printed::<Vec<Event>>("deb-collections-history", "deb-collections history"),
        printed::<Vec<Item>>(
            "deb-collections-items",
            "deb-collections lookup, find, or list with a collection,",
        ),
        printed::<Vec<Collection>>("deb-collections-list", "deb-collections list"),
        report::<PublishReport>("deb-collections-publish-report"),
    ]
}
