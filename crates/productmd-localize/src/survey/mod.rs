//! Works out every file of a compose: what its metadata lists, what its trees name, and what its repodata names.

mod repository;
mod tree;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use artifact_transfer::{Expected, Item, Plan, Source, parallel_map};
use artifact_types::RelativePath;

use self::repository::Repository;
use crate::{
    Failure, LoadedCompose,
    base::Base,
    filter::Excluded,
    locate::{Locator, Reading, is_tree},
    withheld::Withheld,
};

pub(crate) struct Surveyor<'a> {
    pub(crate) loaded: &'a LoadedCompose,
    pub(crate) reading: Reading,
    pub(crate) excluded: Excluded,
    pub(crate) workers: usize,
    /// Whether an index must have the checksum that is stated for it.
    pub(crate) verify: bool,
    /// Trees that may hold an index already.
    pub(crate) caches: Vec<PathBuf>,
}

#[derive(Default)]
pub(crate) struct Survey {
    pub(crate) plan: Plan,
    pub(crate) failures: Vec<Failure>,
    /// The files that start a chain of checksums and have none themselves, as `repomd.xml` in format 1.2.
    pub(crate) roots_of_trust: BTreeSet<RelativePath>,
    /// The `.treeinfo` files that the filter has changed.
    pub(crate) rewritten: BTreeSet<RelativePath>,
    /// Optional files that a tree names, so that it is worth a word if they are absent.
    pub(crate) promised: BTreeSet<RelativePath>,
    pub(crate) withheld: Vec<Withheld>,
}

/// A folder of the compose, and where its files are read from.
#[derive(Clone)]
struct Folder {
    path: RelativePath,
    base: Base,
}

/// What one tree or repository adds.
#[derive(Default)]
struct Found {
    /// Files that were read, with the copy at hand as their source.
    read: Vec<Item>,
    named: Vec<Item>,
    repositories: Vec<Folder>,
    rewritten: Option<RelativePath>,
    promised: Vec<Item>,
    withheld: Vec<Withheld>,
    failures: Vec<Failure>,
}

impl Survey {
    fn add(&mut self, item: Item) {
        if let Err(error) = self.plan.add(item) {
            self.refuse(error);
        }
    }

    fn refuse(&mut self, error: artifact_transfer::Error) {
        self.failures.push(match error {
            artifact_transfer::Error::Conflict { path, cause } => {
                Failure::new(path, format_args!("conflict: {cause}"))
            }
            other => Failure::new(".", other),
        });
    }

    /// Returns the repositories that were found.
    fn absorb(&mut self, found: Found) -> Vec<Folder> {
        self.promised
            .extend(found.promised.iter().map(|item| item.path.clone()));
        self.withheld.extend(found.withheld);
        found
            .named
            .into_iter()
            .chain(found.promised)
            .for_each(|item| self.add(item));
        for item in found.read {
            if item.expected.checksum.is_none() {
                self.roots_of_trust.insert(item.path.clone());
            }
            if let Err(error) = self.plan.replace(item) {
                self.refuse(error);
            }
        }
        self.rewritten.extend(found.rewritten);
        self.failures.extend(found.failures);
        found.repositories
    }
}

impl<'a> Surveyor<'a> {
    pub(crate) fn new(loaded: &'a LoadedCompose, reading: Reading, workers: usize) -> Self {
        Self {
            loaded,
            reading,
            excluded: Excluded::default(),
            workers,
            verify: true,
            caches: Vec::new(),
        }
    }

    pub(crate) fn run(&self) -> Survey {
        let mut survey = Survey::default();
        let (mut trees, mut repositories) = (BTreeMap::new(), BTreeMap::new());
        let locator = Locator::new(self.loaded, self.reading, self.workers);
        for artifact in self.loaded.compose.artifacts() {
            let path = artifact.location.local_path();
            let located = locator
                .locate(&artifact)
                .inspect_err(|error| survey.failures.push(Failure::new(path, error)));
            let Ok(located) = located else { continue };
            // A folder in a registry lists all its files, also those that the filter has taken out.
            let is_dropped = |path: &RelativePath| {
                artifact.category.is_some() && self.excluded.extra_files.contains(path)
            };
            for item in located.files {
                if !self.excluded.contains(&item.path) && !is_dropped(&item.path) {
                    survey.add(item);
                }
            }
            let Some(folder) = located.base.map(|base| Folder {
                path: path.clone(),
                base,
            }) else {
                continue;
            };
            if artifact.is_repository() {
                let repository = repositories
                    .entry(path.clone())
                    .or_insert_with(|| Repository::declared(folder.clone()));
                repository.expect(artifact.location);
                trees.entry(path.clone()).or_insert(folder);
            } else if is_tree(&artifact) {
                trees.insert(path.clone(), folder);
            }
        }
        if let Some(path) = self.loaded.lone_treeinfo.as_ref().map(RelativePath::parent) {
            trees.extend(
                self.loaded
                    .root
                    .folder(path.as_str())
                    .map(|base| (path.clone(), Folder { path, base })),
            );
        }
        let trees: Vec<Folder> = trees.into_values().collect();
        for found in parallel_map(&trees, self.workers, |tree| {
            self.survey_tree(tree, &survey.plan)
        }) {
            for folder in survey.absorb(found) {
                repositories
                    .entry(folder.path.clone())
                    .or_insert_with(|| Repository::declared(folder));
            }
        }
        self.cut_other_treeinfos(&trees, &mut survey);
        for tree in trees {
            repositories
                .entry(tree.path.clone())
                .or_insert_with(|| Repository::possible(tree));
        }
        let repositories: Vec<Repository> = repositories.into_values().collect();
        for found in parallel_map(&repositories, self.workers, |repository| {
            self.survey_repository(repository, &survey.plan)
        }) {
            survey.absorb(found);
        }
        Withheld::warn_of(&survey.withheld, &self.loaded.client);
        survey.failures.sort();
        survey.failures.dedup();
        survey
    }
}

impl Folder {
    /// The file at `path` of the compose: as the metadata lists it, or else as seen from this folder.
    fn file(
        &self,
        path: &RelativePath,
        listed: &Plan,
        expected: Expected,
    ) -> Result<Item, artifact_transfer::Error> {
        let (source, expected) = match listed.get(path) {
            Some(item) => (item.source.clone(), expected),
            None => self.base.file(&path.relative_to(&self.path), expected)?,
        };
        Ok(Item::new(path.clone(), source, expected))
    }

    /// Files that are fetched if they are there.
    fn sidecars(&self, names: &[&str], listed: &Plan) -> Vec<Item> {
        let paths = names.iter().filter_map(|name| self.path.resolve(name).ok());
        paths
            .filter_map(|path| {
                Some(
                    self.file(&path, listed, Expected::default())
                        .ok()?
                        .optional(),
                )
            })
            .collect()
    }
}

impl Surveyor<'_> {
    /// Reads a small index, and returns it with the item that puts these very bytes into the tree. `None` means that
    /// it is absent and that nothing says it should be there.
    fn read_index(
        &self,
        folder: &Folder,
        path: &RelativePath,
        stated: Expected,
        listed: &Plan,
        found: &mut Found,
    ) -> Result<Option<(Item, Vec<u8>)>, artifact_transfer::Error> {
        const LARGEST_INDEX: u64 = 64 << 20;
        let mut merged = Plan::default();
        listed
            .get(path)
            .cloned()
            .into_iter()
            .try_for_each(|item| merged.add(item))?;
        let is_required =
            stated.checksum.is_some() || listed.get(path).is_some_and(|item| !item.is_optional);
        let read = folder
            .file(path, listed, stated)
            .and_then(|item| merged.add(item))
            .and_then(|()| {
                let item = &merged.items()[0];
                let expected = if self.verify {
                    item.expected.clone()
                } else {
                    Expected::default()
                };
                let bytes = self
                    .loaded
                    .client
                    .read(&item.source, &expected.document(LARGEST_INDEX))?;
                let at_hand = Source::bytes(item.source.to_string(), bytes.clone());
                Ok((
                    Item::new(path.clone(), at_hand, item.expected.clone()),
                    bytes,
                ))
            });
        match read {
            Err(error) if error.means_absent() && !is_required => {
                found.withheld.extend(Withheld::after(path, &error));
                Ok(None)
            }
            read => read.map(Some),
        }
    }
}
