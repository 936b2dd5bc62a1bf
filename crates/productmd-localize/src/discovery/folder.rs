//! A folder of the compose that is searched for further files.

use artifact_types::RelativePath;

use crate::base::Base;

#[derive(Clone)]
pub(super) struct Folder {
    /// Its place in the compose.
    pub(super) path: RelativePath,
    /// Where its files are read from.
    pub(super) base: Base,
}
