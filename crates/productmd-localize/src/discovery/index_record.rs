//! What an index has said, kept for the steps that filter a compose and check its signatures.

use artifact_transfer::Item;
use artifact_types::{Checksum, RelativePath};

/// A file that names other files.
pub(crate) struct IndexRecord {
    pub(crate) path: RelativePath,
    pub(crate) kind: IndexKind,
    /// The file as the source has it.
    pub(crate) bytes: Vec<u8>,
    /// Its detached signature, if that was read.
    pub(crate) signature: Option<Vec<u8>>,
    pub(crate) signature_path: Option<RelativePath>,
    pub(crate) files: Vec<NamedFile>,
    /// The packages and deltas that a `repomd.xml` leads to, if they were asked for.
    pub(crate) packages: Vec<NamedFile>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IndexKind {
    Repomd,
    TreeInfo,
    /// The `extra_files.json` of a tree.
    ExtraFiles,
    ChecksumList,
}

pub(crate) struct NamedFile {
    pub(crate) path: RelativePath,
    /// This is `None` also for a checksum that is too weak to vouch for a file.
    pub(crate) checksum: Option<Checksum>,
}

impl IndexRecord {
    pub(super) fn new(path: &RelativePath, kind: IndexKind, bytes: &[u8]) -> Self {
        Self {
            path: path.clone(),
            kind,
            bytes: bytes.to_vec(),
            signature: None,
            signature_path: None,
            files: Vec::new(),
            packages: Vec::new(),
        }
    }

    pub(crate) fn named(&self) -> impl Iterator<Item = &NamedFile> {
        self.files.iter().chain(&self.packages)
    }
}

impl NamedFile {
    pub(super) fn new(path: &RelativePath, checksum: Option<&Checksum>) -> Self {
        let is_strong = checksum.is_some_and(|checksum| checksum.algorithm().resists_collisions());
        Self {
            path: path.clone(),
            checksum: if is_strong { checksum.cloned() } else { None },
        }
    }

    pub(super) fn of(item: &Item) -> Self {
        Self::new(&item.path, item.expected.checksum.as_ref())
    }
}
