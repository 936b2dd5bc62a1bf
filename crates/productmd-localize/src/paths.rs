//! The names that have a fixed meaning in a compose.

use artifact_types::RelativePath;
use productmd_model::{DocumentKind, LocationError};

use crate::error::Error;

/// Pungi puts the variants and the metadata here, and `STATUS` beside it.
pub(crate) const COMPOSE_FOLDER: &str = "compose";

pub(crate) const METADATA_FOLDER: &str = "metadata";

pub(crate) const TREEINFO: &str = ".treeinfo";

/// Some servers hide dot files, so trees also come with a plain `treeinfo`.
pub(crate) const TREEINFO_NAMES: [&str; 2] = [TREEINFO, "treeinfo"];

pub(crate) fn path_in(folder: &RelativePath, name: &str) -> Result<RelativePath, Error> {
    Ok(folder.resolve(name).map_err(LocationError::from)?)
}

pub(crate) fn metadata_folder() -> Result<RelativePath, Error> {
    path_in(&RelativePath::root(), METADATA_FOLDER)
}

/// Returns the path of a metadata file from the root of its compose.
pub(crate) fn metadata_path(kind: DocumentKind) -> Result<RelativePath, Error> {
    path_in(&metadata_folder()?, kind.file_name())
}

/// Returns every name that a metadata file may have, the old ones too.
pub(crate) fn metadata_file_names() -> impl Iterator<Item = &'static str> {
    DocumentKind::ALL
        .iter()
        .flat_map(|kind| kind.file_names())
        .copied()
}
