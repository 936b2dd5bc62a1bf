use std::collections::HashMap;

use artifact_types::RelativePath;

use crate::{Error, Expected, Source, tree::STAGING_FOLDER};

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

    /// Lets the source lack the file, which it may say with a web page.
    #[must_use]
    pub fn optional(mut self) -> Self {
        (self.is_optional, self.expected.refuses_web_page) = (true, true);
        self
    }
}

/// The files of a tree, each path once.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    items: Vec<Item>,
    paths: HashMap<RelativePath, Entry>,
}

#[derive(Clone, Copy, Debug)]
enum Entry {
    File(usize),
    Folder,
}

impl Plan {
    /// Adds a file. If the plan has its path already, the first source stays and what is known of the two is merged.
    ///
    /// Two different files for one path are refused, and so is a path that would be both a file and a folder.
    pub fn add(&mut self, item: Item) -> Result<(), Error> {
        let conflict = |cause: String| {
            Err(Error::Conflict {
                path: item.path.clone(),
                cause,
            })
        };
        match self.paths.get(&item.path) {
            Some(Entry::File(index)) => return merge(&mut self.items[*index], item),
            Some(Entry::Folder) => return conflict("it is both a file and a folder".to_owned()),
            None if item.path.is_root() => {
                return conflict("it is the tree itself, expected a file".to_owned());
            }
            None if item.path.components().next() == Some(STAGING_FOLDER) => {
                return conflict("the name is kept for unfinished downloads".to_owned());
            }
            None => {}
        }
        let text = item.path.as_str();
        let folders = text.rmatch_indices('/').map(|(end, _)| &text[..end]);
        let known = folders
            .clone()
            .find_map(|folder| self.paths.get_key_value(folder));
        if let Some((file, Entry::File(_))) = known {
            return conflict(format!("{file} is both a file and a folder"));
        }
        let new: Vec<&str> = folders
            .take_while(|folder| !self.paths.contains_key(*folder))
            .collect();
        self.paths.extend(
            new.into_iter()
                .filter_map(|folder| Some((folder.parse().ok()?, Entry::Folder))),
        );
        self.paths
            .insert(item.path.clone(), Entry::File(self.items.len()));
        self.items.push(item);
        Ok(())
    }

    /// Adds a file, in place of any at its path.
    pub fn replace(&mut self, item: Item) -> Result<(), Error> {
        let Some(index) = self.position(&item.path) else {
            return self.add(item);
        };
        self.items[index] = item;
        Ok(())
    }

    /// The files, in the order that they were added.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// The place in [`items`](Self::items) of the file at `path`.
    pub fn position(&self, path: &RelativePath) -> Option<usize> {
        if let Entry::File(index) = self.paths.get(path)? {
            Some(*index)
        } else {
            None
        }
    }

    /// The file at `path`.
    pub fn get(&self, path: &RelativePath) -> Option<&Item> {
        self.position(path).map(|index| &self.items[index])
    }

    /// The sum of the sizes that are known.
    pub fn bytes(&self) -> u64 {
        self.items
            .iter()
            .filter_map(|item| item.expected.size)
            .fold(0, u64::saturating_add)
    }
}

fn merge(known: &mut Item, new: Item) -> Result<(), Error> {
    let (ours, theirs) = (&mut known.expected, new.expected);
    let conflict = |first: String, second: String| {
        Err(Error::Conflict {
            path: new.path,
            cause: format!("two different files are meant for it: {first} and {second}"),
        })
    };
    if let Some((first, second)) = ours.checksum.as_ref().zip(theirs.checksum.as_ref())
        && first.algorithm() == second.algorithm()
        && first != second
    {
        return conflict(first.to_string(), second.to_string());
    }
    if let Some((first, second)) = ours
        .size
        .zip(theirs.size)
        .filter(|(first, second)| first != second)
    {
        return conflict(format!("one of {first} bytes"), format!("one of {second}"));
    }
    ours.size = ours.size.or(theirs.size);
    // Checksums are ordered by the strength of their algorithm.
    ours.checksum = ours.checksum.take().max(theirs.checksum);
    ours.refuses_web_page &= theirs.refuses_web_page;
    known.is_optional &= new.is_optional;
    Ok(())
}
