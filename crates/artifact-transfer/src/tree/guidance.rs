//! What a tree's record adds to a plain fill.

use std::{
    collections::{HashMap, HashSet},
    path::PathBuf,
    sync::{Mutex, RwLock},
};

use artifact_types::{Checksum, RelativePath};

use crate::{Error, SourceState, parallel::lock, source_state::Validator};

/// Writes down the paths that a run is about to put into the tree.
pub(crate) type Claim = Box<dyn FnOnce() -> Result<(), Error> + Send + Sync>;

/// The default is a fill without a record.
#[derive(Default)]
pub(crate) struct Guidance {
    /// They wait for the commit even if they are new, and share their inode with no other file.
    pub(crate) root_indexes: HashSet<RelativePath>,
    /// Whether every file waits for the commit.
    pub(crate) holds_all: bool,
    /// Whether a fetched file gets the modification time of its source.
    pub(crate) keeps_source_times: bool,
    /// Files of the tree that have wanted content under another name.
    pub(crate) known_content: HashMap<Checksum, PathBuf>,
    /// The files without a checksum that may stay if their source has not changed.
    pub(crate) earlier_states: HashMap<RelativePath, SourceState>,
    /// What the sources of files without a checksum have offered in this fill.
    pub(crate) validators: Mutex<HashMap<RelativePath, Validator>>,
    /// Taken when the first file is about to get its name, so that a run without a change writes
    /// nothing.
    pub(crate) claim: RwLock<Option<Claim>>,
}

impl Guidance {
    pub(crate) fn waits_for_commit(&self, path: &RelativePath) -> bool {
        self.holds_all || self.root_indexes.contains(path)
    }

    /// Returns once the run's paths have been claimed, by this call or by an earlier one.
    pub(crate) fn claim_paths(&self) -> Result<(), Error> {
        if self.claim.read().is_ok_and(|claim| claim.is_none()) {
            return Ok(());
        }

        // The lock is held during the write, so that no other file gets its name before it is done.
        let Ok(mut pending) = self.claim.write() else {
            return Err(Error::Cancelled);
        };
        let Some(claim) = pending.take() else {
            return Ok(());
        };

        let claimed = claim();
        if claimed.is_err() {
            // The other files must not go in unclaimed, and one report of the cause is enough.
            *pending = Some(Box::new(|| Err(Error::Cancelled)));
        }
        claimed
    }

    pub(crate) fn note_validator(&self, path: &RelativePath, validator: Validator) {
        lock(&self.validators).insert(path.clone(), validator);
    }
}
