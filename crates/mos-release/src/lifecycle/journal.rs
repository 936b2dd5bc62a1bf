//! The marker files that tell the next run what an interrupted change left undone.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use artifact_types::RelativePath;
use serde::{Deserialize, Serialize};

use crate::{
    Error,
    error::About,
    files::{FileSet, read_limited, remove_if_present, write_changed},
    status::{FORMAT, read_versioned},
};

/// Exists from the first write to the packages until the mirror shows them.
const MIRROR_MARKER: &str = ".unpublished";

/// Exists while `state.json` may be ahead of the status pages.
const PAGES_MARKER: &str = ".unpublished-status";

const MAX_MARKER_SIZE: u64 = 64 << 20;

/// The content of the mirror's marker.
#[derive(Serialize, Deserialize)]
struct MirrorChange {
    version: u32,
    /// The RPM files that are being copied into the mirror or deleted from it.
    rpm_files: BTreeSet<String>,
}

pub(super) struct Journal {
    root: PathBuf,
}

impl Journal {
    pub(super) fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
        }
    }

    pub(super) fn is_mirror_behind(&self) -> bool {
        self.root.join(MIRROR_MARKER).exists()
    }

    pub(super) fn are_pages_behind(&self) -> bool {
        self.is_mirror_behind() || self.root.join(PAGES_MARKER).exists()
    }

    /// Returns the RPM files that interrupted changes were adding or removing.
    ///
    /// A marker that cannot be read, such as the empty one of release 0.1.0, names none. What such
    /// a change left is then refused as stray, and never deleted.
    pub(super) fn rpms_in_flight(&self) -> Vec<RelativePath> {
        let marker = self.root.join(MIRROR_MARKER);
        let Ok(bytes) = read_limited(&marker, MAX_MARKER_SIZE) else {
            return Vec::new();
        };
        let Ok(change) = read_versioned::<MirrorChange>(MIRROR_MARKER, bytes, "") else {
            return Vec::new();
        };
        change
            .rpm_files
            .iter()
            .filter_map(|path| path.parse().ok())
            .collect()
    }

    /// Notes that the mirror is about to change, and which RPM files that adds or removes.
    pub(super) fn begin_mirror_change(
        &self,
        rpms: &[RelativePath],
        client: &Client,
    ) -> Result<(), Error> {
        // This run may be interrupted too, before it has cleared what the last one left.
        let earlier = self.rpms_in_flight();
        let change = MirrorChange {
            version: FORMAT,
            rpm_files: earlier
                .iter()
                .chain(rpms)
                .map(ToString::to_string)
                .collect(),
        };

        let bytes = serde_json::to_vec(&change).about(MIRROR_MARKER)?;
        write_changed(
            &self.root,
            FileSet::from([(MIRROR_MARKER.to_owned(), bytes)]),
            client,
        )
    }

    pub(super) fn end_mirror_change(&self) -> Result<(), Error> {
        remove_if_present(&self.root.join(MIRROR_MARKER))
    }

    /// The flush of `state.json`, which follows, also puts this marker on disk.
    pub(super) fn begin_state_change(&self) -> Result<(), Error> {
        let marker = self.root.join(PAGES_MARKER);
        fs::write(&marker, "").about(&marker)
    }

    pub(super) fn end_state_change(&self) -> Result<(), Error> {
        remove_if_present(&self.root.join(PAGES_MARKER))
    }
}
