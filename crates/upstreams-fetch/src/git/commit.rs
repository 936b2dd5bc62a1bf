//! One commit: its time, its signatures and its files.

use std::collections::BTreeMap;

use gix::{
    ObjectId, Repository,
    bstr::{BString, ByteSlice},
    objs::{CommitRefIter, TagRefIter, tree::EntryKind},
};
use tempfile::TempDir;

use super::error::{GitResult, in_repository};
use crate::{Error, tarball::MAX_NAME_BYTES};

const MAX_ENTRIES: usize = 1_000_000;
const MAX_PATH_LENGTH: usize = 4096;
const MAX_BYTES_IN_MEMORY: usize = 256 << 20;
const OBJECT_CACHE_SIZE: usize = 8 << 20;

/// A bare repository in a temporary folder, which is deleted with it.
pub(super) struct Scratch {
    pub(super) repository: Repository,
    pub(super) folder: TempDir,
}

pub(crate) struct Commit {
    /// Where it came from, for messages.
    pub(super) url: String,
    pub(super) id: ObjectId,
    /// The committer's time, in seconds since 1970.
    pub(crate) time: i64,
    /// The annotated tag through which it was reached, if any.
    tag: Option<ObjectId>,
    scratch: Scratch,
}

/// A signature, and the bytes that it is of.
pub(crate) struct Signed {
    pub(crate) content: Vec<u8>,
    pub(crate) signature: Vec<u8>,
}

/// A file, link, folder or submodule in the commit's tree.
pub(super) struct Entry {
    pub(super) path: BString,
    pub(super) kind: EntryKind,
    pub(super) id: ObjectId,
}

impl Commit {
    pub(super) fn new(
        url: &str,
        mut scratch: Scratch,
        id: ObjectId,
        tag: Option<ObjectId>,
    ) -> GitResult<Self> {
        // With a cache, a tree that names one folder over and over reaches its limit quickly.
        scratch.repository.object_cache_size(OBJECT_CACHE_SIZE);

        let time = match scratch.repository.find_commit(id) {
            Ok(commit) => commit.time()?.seconds,
            Err(_) => return Err(format!("it has no commit {id}").into()),
        };
        Ok(Self {
            url: url.to_owned(),
            id,
            time,
            tag,
            scratch,
        })
    }

    /// The commit's own signature, if it has one.
    pub(crate) fn signature(&self) -> Result<Option<Signed>, Error> {
        self.read_signature().map_err(in_repository(&self.url))
    }

    /// The signature of the tag `name`, through which this commit was reached.
    pub(crate) fn tag_signature(&self, name: &str) -> Result<Option<Signed>, Error> {
        self.read_tag_signature(name)
            .map_err(in_repository(&self.url))
    }

    /// The content of each plain file whose path is wanted.
    pub(crate) fn files(
        &self,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<BTreeMap<String, Vec<u8>>, Error> {
        self.read_files(is_wanted).map_err(in_repository(&self.url))
    }

    pub(super) fn repository(&self) -> &Repository {
        &self.scratch.repository
    }

    pub(super) fn tree(&self) -> GitResult<ObjectId> {
        Ok(self.repository().find_commit(self.id)?.tree_id()?.detach())
    }

    /// Everything in the tree, in git's order: a folder comes right before what is in it.
    pub(super) fn entries(&self) -> GitResult<Vec<Entry>> {
        let mut size = TreeSize::default();
        let mut entries = Vec::new();

        // An explicit stack, since a hostile tree could be deeper than the call stack.
        let mut stack = self.children_in_reverse(b"", self.tree()?, &mut size)?;
        while let Some(entry) = stack.pop() {
            if entry.kind == EntryKind::Tree {
                let prefix = [entry.path.as_bytes(), b"/"].concat();
                stack.extend(self.children_in_reverse(&prefix, entry.id, &mut size)?);
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    fn children_in_reverse(
        &self,
        prefix: &[u8],
        tree: ObjectId,
        size: &mut TreeSize,
    ) -> GitResult<Vec<Entry>> {
        let tree = self.repository().find_tree(tree)?;

        let mut children = Vec::new();
        for child in tree.decode()?.entries.iter().rev() {
            let name = child.filename.as_bytes();
            let path = BString::from([prefix, name].concat());
            if matches!(name, b"" | b"." | b"..")
                || name.eq_ignore_ascii_case(b".git")
                || name.contains(&b'/')
            {
                return Err(format!(
                    "found the path {path:?}, expected one that git would check out"
                )
                .into());
            }

            size.add(&path)?;
            children.push(Entry {
                path,
                kind: child.mode.kind(),
                id: child.oid.to_owned(),
            });
        }
        Ok(children)
    }

    fn read_signature(&self) -> GitResult<Option<Signed>> {
        let commit = self.repository().find_commit(self.id)?;
        let Some((signature, content)) = CommitRefIter::signature(&commit.data, self.id.kind())?
        else {
            return Ok(None);
        };
        Ok(Some(Signed {
            content: content.to_bstring().into(),
            signature: signature.to_vec(),
        }))
    }

    fn read_tag_signature(&self, name: &str) -> GitResult<Option<Signed>> {
        // A lightweight tag has no object, and so no signature.
        let Some(tag_id) = self.tag else {
            return Ok(None);
        };
        let tag = self.repository().find_tag(tag_id)?;

        // A server can give a signed tag another name, or say that it points at another commit.
        let signed_name = tag.decode()?.name.to_string();
        let signed_commit = self
            .repository()
            .find_object(tag_id)?
            .peel_tags_to_end()?
            .id;
        if signed_name != name || signed_commit != self.id {
            let found = format!("a tag object for {signed_name} at {signed_commit}");
            return Err(format!("found {found}, expected one for {name} at {}", self.id).into());
        }

        let Some((signature, content)) = TagRefIter::signature(&tag.data) else {
            return Ok(None);
        };
        Ok(Some(Signed {
            content: content.to_bstring().into(),
            signature: signature.data.to_vec(),
        }))
    }

    fn read_files(&self, is_wanted: impl Fn(&str) -> bool) -> GitResult<BTreeMap<String, Vec<u8>>> {
        let mut files = BTreeMap::new();
        let mut total_bytes = 0;

        for entry in self.entries()? {
            let path = entry.path.to_str_lossy();
            let is_file = matches!(entry.kind, EntryKind::Blob | EntryKind::BlobExecutable);
            if !is_file || !is_wanted(&path) {
                continue;
            }

            let content = self.repository().find_blob(entry.id)?.take_data();
            total_bytes += content.len();
            if total_bytes > MAX_BYTES_IN_MEMORY {
                return Err(format!(
                    "its files are over the limit of {} MiB",
                    MAX_BYTES_IN_MEMORY >> 20
                )
                .into());
            }
            files.insert(path.into_owned(), content);
        }
        Ok(files)
    }
}

/// Counts what a walk has met. A few small objects can name one another so often that their paths
/// fill any memory.
#[derive(Default)]
struct TreeSize {
    entries: usize,
    name_bytes: usize,
}

impl TreeSize {
    fn add(&mut self, path: &[u8]) -> Result<(), String> {
        self.entries += 1;
        self.name_bytes += path.len();

        if path.len() > MAX_PATH_LENGTH {
            return Err(format!(
                "it has a path that is longer than the limit of {MAX_PATH_LENGTH} bytes"
            ));
        }
        if self.entries > MAX_ENTRIES {
            return Err(format!(
                "its tree has more than the limit of {MAX_ENTRIES} entries"
            ));
        }
        if self.name_bytes > MAX_NAME_BYTES {
            return Err(format!(
                "its names are over the limit of {} MiB",
                MAX_NAME_BYTES >> 20
            ));
        }
        Ok(())
    }
}
