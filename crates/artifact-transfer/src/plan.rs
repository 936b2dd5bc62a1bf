//! The list of files that a tree is to have.

use std::{collections::HashMap, sync::Arc};

use artifact_types::{Algorithm, Checksum, RelativePath};

use crate::{Error, Expected, Source};

/// The folder of a tree that holds unfinished files. It is on the tree's file system, so a rename
/// finishes them.
pub const STAGING_FOLDER: &str = ".distrokit-partial";

/// One file of a tree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Item {
    /// Its place in the tree.
    pub path: RelativePath,
    /// Where it comes from.
    pub source: Source,
    /// What it must be.
    pub expected: Expected,
    /// Whether the source may lack it.
    pub is_optional: bool,
}

impl Item {
    /// A file that the source must have.
    pub fn new(path: RelativePath, source: Source, expected: Expected) -> Self {
        Self {
            path,
            source,
            expected,
            is_optional: false,
        }
    }

    /// A file whose content is at hand.
    pub fn from_bytes(path: RelativePath, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        let checksum = Checksum::of(Algorithm::Sha256, &bytes);
        let expected = Expected::new(Some(bytes.len() as u64), Some(checksum));
        let source = Source::bytes(path.as_str(), bytes);
        Self::new(path, source, expected)
    }

    /// Lets the source lack the file, which it may say with a web page.
    #[must_use]
    pub fn optional(mut self) -> Self {
        self.is_optional = true;
        self.expected.refuses_web_page = true;
        self
    }

    /// Adds what `other` knows of the same file. The source stays.
    fn merge(&mut self, other: Self) -> Result<(), Error> {
        if let Some(difference) = describe_difference(&self.expected, &other.expected) {
            let cause = format!("two different files are meant for it: {difference}");
            return Err(Error::Conflict {
                path: other.path,
                cause,
            });
        }

        let expected = &mut self.expected;
        expected.size = expected.size.or(other.expected.size);
        // Checksums are ordered by the strength of their algorithm.
        expected.checksum = expected.checksum.take().max(other.expected.checksum);
        expected.refuses_web_page &= other.expected.refuses_web_page;
        self.is_optional &= other.is_optional;
        Ok(())
    }
}

/// Says how two descriptions contradict each other, if they do.
fn describe_difference(first: &Expected, second: &Expected) -> Option<String> {
    if let Some(first) = &first.checksum
        && let Some(second) = &second.checksum
        && first.algorithm() == second.algorithm()
        && first != second
    {
        return Some(format!("{first} and {second}"));
    }

    if let Some(first) = first.size
        && let Some(second) = second.size
        && first != second
    {
        return Some(format!("one of {first} bytes and one of {second}"));
    }
    None
}

/// The files of a tree, each path once.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// Shared, so that downloads on other threads need no copy of it.
    items: Arc<Vec<Item>>,
    paths: HashMap<RelativePath, Entry>,
}

#[derive(Clone, Copy, Debug)]
enum Entry {
    /// A file, with its position among the items.
    File(usize),
    Folder,
}

impl Plan {
    /// Adds a file. If the plan has its path already, the first source stays and what is known of
    /// the two is merged.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] for two different files at one path, and for a path that would be both a
    /// file and a folder.
    pub fn add(&mut self, item: Item) -> Result<(), Error> {
        if let Some(index) = self.position(&item.path) {
            return self.items_mut()[index].merge(item);
        }
        if let Err(cause) = self.make_room_for(&item.path) {
            return Err(Error::Conflict {
                path: item.path,
                cause,
            });
        }

        self.paths
            .insert(item.path.clone(), Entry::File(self.items.len()));
        self.items_mut().push(item);
        Ok(())
    }

    /// Records the folders above a new file, or says why no file can be at `path`.
    fn make_room_for(&mut self, path: &RelativePath) -> Result<(), String> {
        if self.paths.contains_key(path) {
            return Err("it is both a file and a folder".to_owned());
        }
        if path.is_root() {
            return Err("it is the tree itself, expected a file".to_owned());
        }
        if path.components().next() == Some(STAGING_FOLDER) {
            return Err("the name is kept for unfinished downloads".to_owned());
        }

        // Most files go into a folder that is known, so this works on text and rarely allocates.
        let text = path.as_str();
        let mut new_folders: Vec<RelativePath> = Vec::new();
        for (end, _) in text.rmatch_indices('/') {
            let folder = &text[..end];
            match self.paths.get(folder) {
                Some(Entry::Folder) => break,
                Some(Entry::File(_)) => {
                    return Err(format!("{folder} is both a file and a folder"));
                }
                None => new_folders.extend(folder.parse().ok()),
            }
        }

        for folder in new_folders {
            self.paths.insert(folder, Entry::Folder);
        }
        Ok(())
    }

    /// Adds a file, in place of any at its path.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] for a path that would be both a file and a folder.
    pub fn replace(&mut self, item: Item) -> Result<(), Error> {
        let Some(index) = self.position(&item.path) else {
            return self.add(item);
        };
        self.items_mut()[index] = item;
        Ok(())
    }

    /// Lets every file with a checksum also come from its path below any of the folders `mirrors`.
    /// See [`Source::with_mirrors`]. Files whose content is at hand already are left as they are.
    ///
    /// # Errors
    ///
    /// Fails if a mirror is no folder.
    pub fn add_mirrors(&mut self, mirrors: &[Source]) -> Result<(), Error> {
        if mirrors.is_empty() {
            return Ok(());
        }

        for item in self.items_mut() {
            let is_at_hand = item.source.is_local() && item.source.as_path().is_none();
            if item.expected.checksum.is_none() || is_at_hand {
                continue;
            }
            let mut copies = Vec::new();
            for mirror in mirrors {
                copies.push(mirror.join(&item.path)?);
            }
            item.source = item.source.clone().with_mirrors(copies);
        }
        Ok(())
    }

    /// The files, in the order that they were added.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// The files, in that order, for a caller who frees them one by one.
    pub fn into_items(self) -> Vec<Item> {
        Arc::unwrap_or_clone(self.items)
    }

    pub(crate) fn shared_items(&self) -> Arc<Vec<Item>> {
        self.items.clone()
    }

    pub(crate) fn items_mut(&mut self) -> &mut Vec<Item> {
        Arc::make_mut(&mut self.items)
    }

    /// The place in [`items`](Self::items) of the file at `path`.
    pub fn position(&self, path: &RelativePath) -> Option<usize> {
        match self.paths.get(path)? {
            Entry::File(index) => Some(*index),
            Entry::Folder => None,
        }
    }

    /// The file at `path`.
    pub fn get(&self, path: &RelativePath) -> Option<&Item> {
        let index = self.position(path)?;
        Some(&self.items[index])
    }

    /// The sum of the sizes that are known.
    pub fn bytes(&self) -> u64 {
        let sizes = self.items.iter().filter_map(|item| item.expected.size);
        sizes.fold(0, u64::saturating_add)
    }
}
