//! What the readers of trees and repositories share, and how they fetch an index.

use std::{fs::File, path::PathBuf, time::SystemTime};

use artifact_transfer::{Client, Error, Expected, Item, Plan, Source};
use artifact_types::RelativePath;

use super::{folder::Folder, prefetch::Prefetched};
use crate::{
    filter::Excluded,
    reader::{Content, Reader},
    side_by_side::index_threads,
};

/// The limit for an index that is held in memory, such as `repomd.xml` or `.treeinfo`.
pub(crate) const MAX_SMALL_INDEX_SIZE: u64 = 64 << 20;

pub(crate) const MAX_PRIMARY_SIZE: u64 = 8 << 30;

pub(crate) struct DiscoveryOptions {
    pub(crate) threads: usize,
    pub(crate) excluded: Excluded,
    /// Whether an index must have the checksum that is stated for it, and fit its signature.
    pub(crate) verify: bool,
    /// Local trees that may hold a primary index already.
    pub(crate) caches: Vec<PathBuf>,
    /// Other roots that an index with a checksum may come from.
    pub(crate) mirrors: Vec<Source>,
    pub(crate) reads_repodata: bool,
    /// Whether the files that no metadata names are searched for.
    pub(crate) searches: bool,
    /// Whether the search serves only to find signatures, and its files are not wanted.
    pub(crate) listed_only: bool,
    pub(crate) reads_signed_list: bool,
    /// Which of Pungi's `logs` and `work` are wanted.
    pub(crate) pungi_folders: Vec<&'static str>,
    /// The folders in the compose that the copy is written to.
    pub(crate) outputs: Vec<RelativePath>,
    /// Whether the inventory tells which index named each package. That takes memory.
    pub(crate) records_packages: bool,
}

impl DiscoveryOptions {
    /// Returns the options that find and verify all that the metadata and the indexes name.
    pub(crate) fn new(workers: usize) -> Self {
        Self {
            threads: index_threads(workers),
            excluded: Excluded::default(),
            verify: true,
            caches: Vec::new(),
            mirrors: Vec::new(),
            reads_repodata: true,
            searches: false,
            listed_only: false,
            reads_signed_list: true,
            pungi_folders: Vec::new(),
            outputs: Vec::new(),
            records_packages: false,
        }
    }
}

pub(super) struct Context<'a> {
    pub(super) client: &'a Client,
    pub(super) reader: &'a Reader,
    pub(super) options: &'a DiscoveryOptions,
    /// The `.treeinfo` that was the input, if one was.
    pub(super) lone_treeinfo: Option<&'a RelativePath>,
    pub(super) has_metadata: bool,
    /// The files that the earlier steps have found.
    pub(super) listed: &'a Plan,
    pub(super) prefetched: &'a Prefetched,
}

/// A small index that was read.
pub(super) struct Index {
    /// Where it came from, and what is stated for it.
    pub(super) item: Item,
    pub(super) bytes: Vec<u8>,
    modified: Option<SystemTime>,
}

/// The answer to the search for a small index.
pub(super) enum Lookup {
    Found(Index),
    /// The source lacks it, and no checksum or listing says that it must be there.
    Absent(Error),
}

impl Index {
    /// Returns the item that puts these very bytes into the tree.
    pub(super) fn into_item(self) -> Item {
        let content = Content {
            bytes: self.bytes,
            modified: self.modified,
        };
        let source = content.into_source(&self.item.source);
        let mut expected = self.item.expected;
        expected.refuses_web_page = false;
        Item::new(self.item.path, source, expected)
    }
}

impl Context<'_> {
    /// Returns the item for `path`. It is read from where the metadata lists it, or else from its
    /// place as seen from `folder`.
    pub(super) fn item(
        &self,
        folder: &Folder,
        path: &RelativePath,
        expected: Expected,
    ) -> Result<Item, Error> {
        if let Some(listed) = self.listed.get(path) {
            return Ok(Item::new(path.clone(), listed.source.clone(), expected));
        }

        let reference = path.relative_to(&folder.path);
        folder.base.item(&reference, path.clone(), expected)
    }

    /// Returns the item for a file in `folder` that is fetched if it is there.
    pub(super) fn optional_item(&self, folder: &Folder, name: &str) -> Option<Item> {
        let path = folder.path.resolve(name).ok()?;
        let item = self.item(folder, &path, Expected::default()).ok()?;
        Some(item.optional())
    }

    /// Reads the small index at `path`, which must fit `stated` and whatever is listed for it.
    pub(super) fn read_index(
        &self,
        folder: &Folder,
        path: &RelativePath,
        stated: Expected,
    ) -> Result<Lookup, Error> {
        let is_listed_as_required = self.listed.get(path).is_some_and(|item| !item.is_optional);
        let is_required = stated.checksum.is_some() || is_listed_as_required;

        match self.fetch_index(folder, path, stated) {
            Ok(index) => Ok(Lookup::Found(index)),
            Err(error) if error.means_absent() && !is_required => Ok(Lookup::Absent(error)),
            Err(error) => Err(error),
        }
    }

    fn fetch_index(
        &self,
        folder: &Folder,
        path: &RelativePath,
        stated: Expected,
    ) -> Result<Index, Error> {
        let item = self.index_item(folder, path, stated)?;
        let request = self.request_for(&item, MAX_SMALL_INDEX_SIZE);

        let Content { bytes, modified } = match self.prefetched.take(&request) {
            Some(result) => result?,
            None => self.reader.read(&request.source, &request.expected)?,
        };
        Ok(Index {
            item,
            bytes,
            modified,
        })
    }

    /// Returns what [`read_index`](Self::read_index) would fetch for the file `name` in `folder`,
    /// if that is worth fetching ahead.
    pub(super) fn index_to_prefetch(
        &self,
        folder: &Folder,
        name: &str,
        stated: Expected,
    ) -> Option<Item> {
        let path = folder.path.resolve(name).ok()?;
        let item = self.index_item(folder, &path, stated).ok()?;
        if item.source.as_path().is_some() || self.options.excluded.contains(&path) {
            return None;
        }
        Some(self.request_for(&item, MAX_SMALL_INDEX_SIZE))
    }

    fn index_item(
        &self,
        folder: &Folder,
        path: &RelativePath,
        stated: Expected,
    ) -> Result<Item, Error> {
        // A plan merges two statements about one path, and refuses them if they contradict.
        let mut statements = Plan::default();
        if let Some(listed) = self.listed.get(path) {
            statements.add(listed.clone())?;
        }
        statements.add(self.item(folder, path, stated)?)?;
        Ok(statements.items()[0].clone())
    }

    /// Opens a primary index, from a local tree if one has it with the right checksum.
    pub(super) fn open_primary(&self, primary: &Item) -> Result<File, Error> {
        if primary.expected.checksum.is_some() {
            for tree in &self.options.caches {
                let cached = Source::path(primary.path.under(tree));
                if let Ok(file) = self.client.open(&cached, &primary.expected) {
                    return Ok(file);
                }
            }
        }

        let request = self.request_for(primary, MAX_PRIMARY_SIZE);
        self.reader.open(&request.source, &request.expected)
    }

    /// Returns `index` as it is asked for: with its mirrors, its limit, and the checks that apply.
    fn request_for(&self, index: &Item, max_size: u64) -> Item {
        let mut expected = Expected::default();
        if self.options.verify {
            expected = index.expected.clone();
        }

        let mirrors = self
            .options
            .mirrors
            .iter()
            .filter_map(|root| root.join(&index.path).ok());
        let source = index.source.clone().with_mirrors(mirrors);
        Item::new(index.path.clone(), source, expected.document(max_size))
    }
}
