//! What an earlier run has left in the output, so that a rerun need not download it.

use std::{fs::File, path::Path};

use artifact_transfer::Client;
use config_input::Input;
use upstreams_registry::record::FetchRecord;

use crate::output::measure;

/// A record, and the tarball that still has the recorded bytes.
pub(crate) struct Earlier {
    pub(crate) record: FetchRecord,
    pub(crate) tarball: File,
}

impl Earlier {
    /// Whatever is missing or damaged is simply fetched again.
    pub(crate) fn find(folder: &Path, stem: &str, client: &Client) -> Option<Self> {
        let input = Input::open(folder.join(format!("{stem}.provenance.json"))).ok()?;
        let record = FetchRecord::read(&input).ok()?;
        let (name, checksum) = record.provenance.check().ok()?;

        let tarball = File::open(folder.join(name.as_str())).ok()?;
        if measure(client, name.as_str(), &tarball).ok()?.checksum != checksum {
            return None;
        }
        Some(Self { record, tarball })
    }

    /// The tarball, if it is upstream's own file and not a repack of it.
    pub(crate) fn original(&self) -> Option<File> {
        if self.record.repack.is_some() {
            return None;
        }
        self.tarball.try_clone().ok()
    }
}
