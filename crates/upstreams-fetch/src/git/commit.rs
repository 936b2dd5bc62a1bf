//! One commit: its time, its signatures and its files.

use std::collections::BTreeMap;

use gix::{
    ObjectId, Repository,
    bstr::{BString, ByteSlice},
    objs::{CommitRefIter, TagRefIter, tree::EntryKind},
};
use tempfile::TempDir;

use super::{Fallible, explain};
use crate::{Error, tarball::LARGEST_NAMES};

const MOST_ENTRIES: usize = 1_000_000;
const CACHE_SIZE: usize = 8 << 20;
const LONGEST_PATH: usize = 4096;
const MOST_BYTES_IN_MEMORY: usize = 256 << 20;

pub(crate) struct Commit {
    pub(super) url: String,
    pub(super) repository: Repository,
    pub(super) id: ObjectId,
    /// The committer's, in seconds since 1970.
    pub time: i64,
    tag: Option<ObjectId>,
    _folder: TempDir,
}

/// A signature, and the bytes that it is of.
pub(crate) struct Signed {
    pub content: Vec<u8>,
    pub signature: Vec<u8>,
}

pub(super) struct Entry {
    pub path: BString,
    pub kind: EntryKind,
    pub id: ObjectId,
}

impl Commit {
    pub(super) fn new(
        url: &str,
        folder: TempDir,
        mut repository: Repository,
        id: ObjectId,
        tag: Option<ObjectId>,
    ) -> Fallible<Self> {
        // A tree that names one folder over and over then reaches its limit quickly.
        repository.object_cache_size(CACHE_SIZE);
        let time = repository
            .find_commit(id)
            .map_err(|_| format!("it has no commit {id}"))?
            .time()?
            .seconds;
        Ok(Self {
            url: url.to_owned(),
            repository,
            id,
            time,
            tag,
            _folder: folder,
        })
    }

    pub(crate) fn signed(&self) -> Result<Option<Signed>, Error> {
        let read = || {
            let commit = self.repository.find_commit(self.id)?;
            let parts = CommitRefIter::signature(&commit.data, self.id.kind())?;
            Ok(parts.map(|(signature, content)| Signed {
                content: content.to_bstring().into(),
                signature: signature.to_vec(),
            }))
        };
        read().map_err(explain(&self.url))
    }

    /// The signature of the tag that led here. A signed tag can be served under another name, or be said to point at
    /// another commit, so both are compared with what it says itself.
    pub(crate) fn signed_tag(&self, name: &str) -> Result<Option<Signed>, Error> {
        let read = || {
            let Some(tag) = self
                .tag
                .map(|id| self.repository.find_tag(id))
                .transpose()?
            else {
                return Ok(None);
            };
            let (own_name, commit) = (
                tag.decode()?.name.to_string(),
                self.repository.find_object(tag.id)?.peel_tags_to_end()?.id,
            );
            if own_name != name || commit != self.id {
                let expected = format!("one for {name} at {}", self.id);
                return Err(format!(
                    "found a tag object for {own_name} at {commit}, expected {expected}"
                )
                .into());
            }
            Ok(
                TagRefIter::signature(&tag.data).map(|(signature, content)| Signed {
                    content: content.to_bstring().into(),
                    signature: signature.data.to_vec(),
                }),
            )
        };
        read().map_err(explain(&self.url))
    }

    /// The content of each plain file whose path is wanted.
    pub(crate) fn files(
        &self,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<BTreeMap<String, Vec<u8>>, Error> {
        let read = || {
            let (mut files, mut total) = (BTreeMap::new(), 0);
            for Entry { path, kind, id } in self.entries()? {
                let path = path.to_str_lossy();
                if matches!(kind, EntryKind::Blob | EntryKind::BlobExecutable) && is_wanted(&path) {
                    let content = self.repository.find_blob(id)?.take_data();
                    total += content.len();
                    if total > MOST_BYTES_IN_MEMORY {
                        return Err(format!(
                            "its files are over the limit of {} MiB",
                            MOST_BYTES_IN_MEMORY >> 20
                        )
                        .into());
                    }
                    files.insert(path.into_owned(), content);
                }
            }
            Ok(files)
        };
        read().map_err(explain(&self.url))
    }

    pub(super) fn tree(&self) -> Fallible<ObjectId> {
        Ok(self.repository.find_commit(self.id)?.tree_id()?.detach())
    }

    /// Everything in the tree, in git's order: a folder comes right before what is in it.
    pub(super) fn entries(&self) -> Fallible<Vec<Entry>> {
        let mut tally = Tally::default();
        let (mut entries, mut open) = (Vec::new(), self.children(b"", self.tree()?, &mut tally)?);
        while let Some(entry) = open.pop() {
            if entry.kind == EntryKind::Tree {
                open.extend(self.children(
                    &[&entry.path, &b"/"[..]].concat(),
                    entry.id,
                    &mut tally,
                )?);
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    /// The last comes first.
    fn children(&self, folder: &[u8], tree: ObjectId, tally: &mut Tally) -> Fallible<Vec<Entry>> {
        let tree = self.repository.find_tree(tree)?;
        let children = tree.decode()?.entries.into_iter().rev().map(|child| {
            let (name, path) = (
                child.filename.as_bytes(),
                BString::from([folder, child.filename].concat()),
            );
            if matches!(name, b"" | b"." | b"..")
                || name.eq_ignore_ascii_case(b".git")
                || name.contains(&b'/')
            {
                return Err(format!(
                    "found the path {path:?}, expected one that git would check out"
                )
                .into());
            }
            tally.add(&path)?;
            Ok(Entry {
                path,
                kind: child.mode.kind(),
                id: child.oid.to_owned(),
            })
        });
        children.collect()
    }
}

/// A few small objects can name one another so often that their paths fill any memory.
#[derive(Default)]
struct Tally {
    entries: usize,
    name_bytes: usize,
}

impl Tally {
    fn add(&mut self, path: &[u8]) -> Result<(), String> {
        self.entries += 1;
        self.name_bytes += path.len();
        if path.len() > LONGEST_PATH {
            Err(format!(
                "it has a path that is longer than the limit of {LONGEST_PATH} bytes"
            ))
        } else if self.entries > MOST_ENTRIES {
            Err(format!(
                "its tree has more than the limit of {MOST_ENTRIES} entries"
            ))
        } else if self.name_bytes > LARGEST_NAMES {
            Err(format!(
                "its names are over the limit of {} MiB",
                LARGEST_NAMES >> 20
            ))
        } else {
            Ok(())
        }
    }
}
