//! The two records of a copy, and how a copy that has none is taken over.

use std::sync::Arc;

use artifact_transfer::{AUTOMATIC_WORKERS, Event, Observer, Record, RecordedFile, Role, Tree};
use artifact_types::RelativePath;
use productmd_model::DocumentKind;

use crate::{
    discovery::{DiscoveryOptions, discover},
    error::Error,
    loaded::{LoadedCompose, ReadFrom},
    open::OpenOptions,
    paths::{COMPOSE_FOLDER, REPODATA_FOLDER, TREEINFO_NAMES, metadata_path},
};

/// The owner of the files in `compose/`.
pub(super) const COMPOSE_OWNER: &str = "compose";

/// The owner of the files beside it, such as `STATUS`.
pub(super) const TOP_OWNER: &str = "compose-top";

/// Returns the record of the files in `compose/`.
///
/// Release 0.1 kept none. What the metadata and the indexes of its copy name is what it put there.
pub(super) fn record_of(tree: &Tree) -> Result<Record, Error> {
    let mut record = tree.record(COMPOSE_OWNER)?;
    let root = tree.output().join(COMPOSE_FOLDER);

    let has_metadata = metadata_path(DocumentKind::ComposeInfo)?
        .under(&root)
        .is_file();
    let is_tree = TREEINFO_NAMES.iter().any(|name| root.join(name).is_file());
    if record.exists() || !(has_metadata || is_tree) {
        return Ok(record);
    }

    // Whatever is amiss with the old copy, this run is about to mend it.
    let client = tree.client().with_observer(Arc::new(Silence));
    let options = OpenOptions::default().with_allow_unfinished(true);
    if let Ok(old) = LoadedCompose::open(&root, &options, &client)
        && old.root.as_path() == Some(&root)
    {
        let inventory = discover(
            &old,
            ReadFrom::LocalPaths,
            &DiscoveryOptions::new(AUTOMATIC_WORKERS),
        );
        let paths = inventory.plan.items().iter().map(|item| &item.path);
        let present = paths.filter(|path| path.under(&root).is_file());
        record.adopt(present.map(|path| RecordedFile::new(path.clone(), role_of(path))));
    }
    Ok(record)
}

/// Tells by its name what a file is to the clients of a tree.
pub(super) fn role_of(path: &RelativePath) -> Role {
    let mut names = path.components().rev();
    let name = names.next().unwrap_or_default();
    let is_in_repodata = names.next() == Some(REPODATA_FOLDER);

    if TREEINFO_NAMES.contains(&name) || (is_in_repodata && name.starts_with("repomd.xml")) {
        Role::RootIndex
    } else if is_in_repodata {
        Role::NamedIndex
    } else {
        Role::Content
    }
}

struct Silence;

impl Observer for Silence {
    fn notify(&self, _: Event<'_>) {}
}
