//! Works out every file of a compose.
//!
//! The JSON metadata lists only a part of them, so discovery has several steps:
//!
//! 1. Each location of the metadata gives files, or a folder that is a tree or a repository.
//! 2. Each tree's `.treeinfo` and `extra_files.json` give boot files, licences and repositories.
//! 3. Each repository's `repomd.xml` gives its indexes, and the primary index its packages.
//! 4. A search, which runs beside those steps, gives the files that nothing names. It may also find
//!    further trees and repositories, for which steps 2 and 3 are repeated.
//! 5. The lists of checksums among all these files verify more of them.
//!
//! The trees are read side by side, and then the repositories. What several of them say about one
//! path is merged, which is how a package of format 1.2 gets its checksum. An index that was read
//! goes into the plan with the very bytes that were read, so it always fits the files it names.

mod beside;
mod checksum_lists;
mod context;
mod folder;
mod index_record;
mod inventory;
mod known_names;
mod prefetch;
mod repository;
mod search;
mod searcher;
mod signature;
mod tree;
mod unlisted;

use std::collections::{BTreeMap, BTreeSet};

use artifact_transfer::parallel_map;
use artifact_types::RelativePath;
use productmd_model::Artifact;
use rpm_md::Repomd;

use self::{
    beside::Beside, context::Context, folder::Folder, inventory::Findings, prefetch::Prefetched,
    repository::Repository, search::Search,
};
pub(crate) use self::{
    context::{DiscoveryOptions, MAX_PRIMARY_SIZE, MAX_SMALL_INDEX_SIZE},
    index_record::{IndexKind, IndexRecord, NamedFile},
    inventory::Inventory,
    repository::{has_packages, package_category},
};
use crate::{
    base::Base,
    checksums::{expected_of, repeats_digest},
    loaded::{LoadedCompose, ReadFrom},
    locate::{Locator, is_tree},
    paths::TREEINFO_NAMES,
    report::Failure,
    side_by_side::both,
    signed_list::SignedList,
    unavailable::warn_of_unavailable,
};

/// Lists the files of `loaded`. Whatever cannot be read is a failure in the inventory.
pub(crate) fn discover(
    loaded: &LoadedCompose,
    read_from: ReadFrom,
    options: &DiscoveryOptions,
) -> Inventory {
    discover_more(loaded, read_from, options, Inventory::default())
}

/// Does [`discover`], and adds the files to those of `inventory`.
pub(crate) fn discover_more(
    loaded: &LoadedCompose,
    read_from: ReadFrom,
    options: &DiscoveryOptions,
    inventory: Inventory,
) -> Inventory {
    let mut discovery = Discovery {
        loaded,
        options,
        inventory,
        prefetched: Prefetched::default(),
        trees: BTreeMap::new(),
        repositories: BTreeMap::new(),
        folders_read: BTreeSet::new(),
    };

    if options.searches {
        discovery.read_everything(read_from);
    } else {
        discovery.read_locations(read_from);
        discovery.read_new_folders();
    }
    discovery.read_other_treeinfos();

    let mut inventory = discovery.inventory;
    inventory.trees = discovery.trees.into_keys().collect();
    warn_of_unavailable(&inventory.unavailable, &loaded.client);
    inventory.failures.sort();
    inventory.failures.dedup();
    inventory
}

/// What is at the root of a compose and beside it.
struct RootFiles {
    signed_list: Result<Option<SignedList>, Failure>,
    beside: Beside,
}

impl RootFiles {
    fn read(loaded: &LoadedCompose, options: &DiscoveryOptions) -> Self {
        let read_signed_list = || {
            if options.reads_signed_list {
                loaded.read_signed_list()
            } else {
                Ok(None)
            }
        };
        let (signed_list, beside) = both(read_signed_list, || Beside::find(loaded, options));
        Self {
            signed_list,
            beside,
        }
    }
}

struct Discovery<'a> {
    loaded: &'a LoadedCompose,
    options: &'a DiscoveryOptions,
    inventory: Inventory,
    prefetched: Prefetched,
    trees: BTreeMap<RelativePath, Folder>,
    repositories: BTreeMap<RelativePath, Repository>,
    /// The trees and repositories whose indexes have been read.
    folders_read: BTreeSet<RelativePath>,
}

impl Discovery<'_> {
    fn context(&self) -> Context<'_> {
        Context {
            client: &self.loaded.client,
            reader: &self.loaded.reader,
            options: self.options,
            lone_treeinfo: self.loaded.lone_treeinfo.as_ref(),
            has_metadata: self.loaded.compose.identity().is_some(),
            listed: &self.inventory.plan,
            prefetched: &self.prefetched,
        }
    }

    fn read_everything(&mut self, read_from: ReadFrom) {
        let loaded = self.loaded;
        let options = self.options;

        let read_listed = || {
            self.read_locations(read_from);
            self.read_new_folders();
        };
        let search = || Search::run(loaded, read_from, options);
        // Each of these waits for a server, and none needs the result of another.
        let read_others = || both(search, || RootFiles::read(loaded, options));
        let ((), (mut search, root_files)) = both(read_listed, read_others);
        let RootFiles {
            signed_list,
            beside,
        } = root_files;

        if !options.listed_only {
            self.add_listed_trees(&search);
            self.read_new_folders();
        }
        self.add_unlisted_files(&mut search);

        match signed_list {
            Ok(Some(list)) => {
                self.add_signed_files(&list, &search);
                self.inventory.signed_list = Some(list);
            }
            Ok(None) => {}
            Err(failure) => {
                self.inventory.failures.push(failure);
                self.inventory.is_signed_list_refused = true;
            }
        }
        self.read_checksum_lists(&search);

        if options.listed_only {
            let unlisted = std::mem::take(&mut self.inventory.unlisted);
            self.inventory.remove(&unlisted);
            self.inventory.search = Default::default();
        } else {
            self.inventory.beside = beside.plan;
            self.inventory.failures.extend(beside.failures);
        }
    }

    fn read_new_folders(&mut self) {
        self.prefetch();
        self.read_trees();
        if self.options.reads_repodata {
            self.read_repositories();
        }

        let folders = self.trees.keys().chain(self.repositories.keys());
        self.folders_read.extend(folders.cloned());
    }

    fn new_trees(&self) -> Vec<&Folder> {
        let trees = self.trees.values();
        trees
            .filter(|tree| !self.folders_read.contains(&tree.path))
            .collect()
    }

    fn read_locations(&mut self, read_from: ReadFrom) {
        let loaded = self.loaded;
        let excluded = &self.options.excluded;
        let locator = Locator::new(loaded, read_from, self.options.threads);

        for artifact in loaded.compose.artifacts() {
            let base = self
                .inventory
                .add_location(&locator, &artifact, self.options);
            if let Some(base) = base {
                self.add_folder(&artifact, base);
            }
        }

        for path in &loaded.extent.trees {
            if !excluded.covers_folder(path)
                && let Ok(base) = loaded.root.folder(path.as_str())
            {
                let path = path.clone();
                self.trees.insert(path.clone(), Folder { path, base });
            }
        }
    }

    fn add_folder(&mut self, artifact: &Artifact<'_>, base: Base) {
        let path = artifact.location.local_path();
        let folder = Folder {
            path: path.clone(),
            base,
        };

        if artifact.is_repository() {
            let repository = self
                .repositories
                .entry(path.clone())
                .or_insert_with(|| Repository::new(folder.clone()));
            repository.expect_repomd_of(artifact.location);
            if let Ok(repomd) = path.resolve(Repomd::PATH)
                && !repeats_digest(artifact.location)
            {
                let checksum = expected_of(artifact.location).checksum;
                self.inventory
                    .named_by_metadata
                    .push(NamedFile::new(&repomd, checksum.as_ref()));
            }
            repository.has_packages |= has_packages(&self.loaded.compose, artifact);

            // A repository may have a `.treeinfo` too. A tree at the same path is preferred.
            self.trees.entry(path.clone()).or_insert(folder);
        } else if is_tree(artifact) {
            self.trees.insert(path.clone(), folder);
        }
    }

    fn prefetch(&mut self) {
        let context = self.context();

        let mut indexes = Vec::new();
        for folder in self.new_trees() {
            indexes.extend(tree::indexes_to_prefetch(&context, folder));
            if self.options.reads_repodata {
                let undeclared = Repository::new(folder.clone());
                let repository = self.repositories.get(&folder.path).unwrap_or(&undeclared);
                indexes.extend(repository::indexes_to_prefetch(&context, repository));
            }
        }
        self.prefetched = Prefetched::fetch(context.reader, &indexes, self.options.threads);
    }

    fn read_trees(&mut self) {
        let context = self.context();
        let trees = self.new_trees();
        let results = parallel_map(&trees, self.options.threads, |folder| {
            tree::read(&context, folder)
        });

        for result in results {
            self.inventory.merge(result.findings);

            // Where `composeinfo.json` names the repository too, its word counts.
            for repository in result.repositories {
                let path = repository.folder.path.clone();
                self.repositories.entry(path).or_insert(repository);
            }
        }
    }

    /// A tree that `composeinfo.json` does not know, such as a kickstart tree, has all its files
    /// listed as extra files. Its `.treeinfo` still has to match the filter.
    fn read_other_treeinfos(&mut self) {
        if self.options.excluded.filter.is_empty() {
            return;
        }

        let context = self.context();
        let mut filtered: Vec<Findings> = Vec::new();
        for item in self.inventory.plan.items() {
            if TREEINFO_NAMES.contains(&item.path.file_name())
                && !self.trees.contains_key(&item.path.parent())
            {
                filtered.push(tree::read_listed_treeinfo(&context, &item.path));
            }
        }

        for findings in filtered {
            self.inventory.merge(findings);
        }
    }

    fn read_repositories(&mut self) {
        // Any tree may be a repository, also if nothing says so.
        for (path, tree) in &self.trees {
            self.repositories
                .entry(path.clone())
                .or_insert_with(|| Repository::new(tree.clone()));
        }

        let context = self.context();
        let mut repositories: Vec<&Repository> = self.repositories.values().collect();
        repositories.retain(|repository| !self.folders_read.contains(&repository.folder.path));
        let results = parallel_map(&repositories, self.options.threads, |repository| {
            repository::read(&context, repository)
        });

        for findings in results {
            self.inventory.merge(findings);
        }
    }
}
