//! A repository whose indexes have been read and verified.

use std::collections::HashMap;

use artifact_transfer::Item;
use artifact_types::RelativePath;
use repo_spec::Repository;

use super::{
    deb::Suite,
    origin::{Origin, RootFile},
    rpm::Repodata,
};

pub(crate) type LockedFiles = HashMap<RelativePath, Item>;

pub(crate) struct Upstream {
    pub(crate) repository: Repository,
    pub(crate) origin: Origin,
    pub(crate) indexes: Indexes,
    /// If the indexes come from a lock: where that says each file is, and what it must be.
    pub(crate) locked_files: Option<LockedFiles>,
}

pub(crate) enum Indexes {
    Deb(Suite),
    Rpm(Repodata),
}

impl Upstream {
    /// `Release` or `repomd.xml`, with the signatures.
    pub(crate) fn root_files(&self) -> &[RootFile] {
        match &self.indexes {
            Indexes::Deb(suite) => &suite.root.files,
            Indexes::Rpm(repodata) => &repodata.root_files,
        }
    }
}
