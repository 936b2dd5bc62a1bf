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

/// The list of checksums that signing writes into the root of a compose.
pub(crate) const SIGNED_LIST: &str = "COMPOSE-CHECKSUM";

/// Pungi writes the id of the compose into this file, beside `STATUS`.
pub(crate) const COMPOSE_ID: &str = "COMPOSE_ID";

/// What Pungi keeps of making a compose. They are large, and no part of the product.
pub(crate) const PUNGI_FOLDERS: [&str; 2] = ["logs", "work"];

pub(crate) const REPODATA_FOLDER: &str = "repodata";

/// What is added to the name of a file for the name of its detached signature.
pub(crate) const SIGNATURE_SUFFIXES: [&str; 4] = [".asc", ".sig", ".gpg", ".sign"];

/// The arches that are tried on a server that lists no folder.
pub(crate) const COMMON_ARCHES: [&str; 8] = [
    "aarch64",
    "armhfp",
    "i686",
    "ppc64le",
    "riscv64",
    "s390x",
    "x86_64",
    "x86_64_v2",
];

/// The limit for one metadata file.
pub(crate) const MAX_DOCUMENT_SIZE: u64 = 4 << 30;

pub(crate) fn is_package(path: &RelativePath) -> bool {
    path.as_str().ends_with(".rpm")
}

/// Tells whether `path` is a package, an index, or something else that only repositories have.
pub(crate) fn is_in_repository(path: &RelativePath) -> bool {
    let mut names = path.components();
    is_package(path)
        || path.as_str().ends_with(".drpm")
        || names.any(|name| matches!(name, REPODATA_FOLDER | "Packages" | "drpms" | "repoview"))
}

/// Returns the paths at which `file` may have a detached signature.
pub(crate) fn signature_paths(file: &RelativePath) -> impl Iterator<Item = RelativePath> {
    SIGNATURE_SUFFIXES
        .iter()
        .filter_map(move |suffix| format!("{file}{suffix}").parse().ok())
}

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
