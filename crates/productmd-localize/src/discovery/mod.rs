//! Works out every file of a compose.
//!
//! The JSON metadata lists only a part of them, so discovery has three steps:
//!
//! 1. Each location of the metadata gives files, or a folder that is a tree or a repository.
//! 2. Each tree's `.treeinfo` and `extra_files.json` give boot files, licences and repositories.
//! 3. Each repository's `repomd.xml` gives its indexes, and the primary index its packages.
//!
//! The trees are read side by side, and then the repositories. What several of them say about one
//! path is merged, which is how a package of format 1.2 gets its checksum. An index that was read
//! goes into the plan with the very bytes that were read, so it always fits the files it names.

mod context;
mod folder;
mod inventory;
mod prefetch;
mod repository;
mod signature;
mod tree;

use std::collections::BTreeMap;

use artifact_transfer::parallel_map;
use artifact_types::RelativePath;
use productmd_model::Artifact;

use self::{
    context::Context, folder::Folder, inventory::Findings, prefetch::Prefetched,
    repository::Repository,
};
pub(crate) use self::{
    context::{DiscoveryOptions, MAX_PRIMARY_SIZE, MAX_SMALL_INDEX_SIZE},
    inventory::Inventory,
    repository::{has_packages, package_category},
};
use crate::{
    base::Base,
    loaded::{LoadedCompose, ReadFrom},
    locate::{Locator, is_folder, is_tree},
    paths::TREEINFO,
    report::Failure,
    unavailable::warn_of_unavailable,
};

/// Lists the files of `loaded`. Whatever cannot be read is a failure in the inventory.
pub(crate) fn discover(
    loaded: &LoadedCompose,
    read_from: ReadFrom,
    options: &DiscoveryOptions,
) -> Inventory {
    let mut discovery = Discovery {
        loaded,
        options,
        inventory: Inventory::default(),
        prefetched: Prefetched::default(),
        trees: BTreeMap::new(),
        repositories: BTreeMap::new(),
    };

    discovery.read_locations(read_from);
    discovery.prefetch();
    discovery.read_trees();
    discovery.filter_other_treeinfos();
    if options.reads_repodata {
        discovery.read_repositories();
    }

    let mut inventory = discovery.inventory;
    warn_of_unavailable(&inventory.unavailable, &loaded.client);
    inventory.failures.sort();
    inventory.failures.dedup();
    inventory
}

struct Discovery<'a> {
    loaded: &'a LoadedCompose,
    options: &'a DiscoveryOptions,
    inventory: Inventory,
    prefetched: Prefetched,
    trees: BTreeMap<RelativePath, Folder>,
    repositories: BTreeMap<RelativePath, Repository>,
}

impl Discovery<'_> {
    fn context(&self) -> Context<'_> {
        Context {
            client: &self.loaded.client,
            options: self.options,
            lone_treeinfo: self.loaded.lone_treeinfo.as_ref(),
            listed: &self.inventory.plan,
            prefetched: &self.prefetched,
        }
    }

    fn read_locations(&mut self, read_from: ReadFrom) {
        let loaded = self.loaded;
        let excluded = &self.options.excluded;
        let locator = Locator::new(loaded, read_from, self.options.threads);

        for artifact in loaded.compose.artifacts() {
            let located = match locator.locate(&artifact) {
                Ok(located) => located,
                Err(error) => {
                    let path = artifact.location.local_path();
                    self.inventory.failures.push(Failure::new(path, error));
                    continue;
                }
            };

            for item in located.files {
                // A folder in a registry lists all its files, also those that the filter took out.
                let was_dropped = is_folder(&artifact) && excluded.extra_files.contains(&item.path);
                if !was_dropped && !excluded.contains(&item.path) {
                    self.inventory.add(item);
                }
            }
            if let Some(base) = located.base {
                self.add_folder(&artifact, base);
            }
        }

        if let Some(treeinfo) = &loaded.lone_treeinfo {
            let path = treeinfo.parent();
            if let Ok(base) = loaded.root.folder(path.as_str()) {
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
        for (path, folder) in &self.trees {
            indexes.extend(tree::indexes_to_prefetch(&context, folder));
            if self.options.reads_repodata {
                let undeclared = Repository::new(folder.clone());
                let repository = self.repositories.get(path).unwrap_or(&undeclared);
                indexes.extend(repository::indexes_to_prefetch(&context, repository));
            }
        }
        self.prefetched = Prefetched::fetch(context.client, &indexes, self.options.threads);
    }

    fn read_trees(&mut self) {
        let context = self.context();
        let trees: Vec<&Folder> = self.trees.values().collect();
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
    fn filter_other_treeinfos(&mut self) {
        if self.options.excluded.is_empty() {
            return;
        }

        let context = self.context();
        let mut filtered: Vec<Findings> = Vec::new();
        for item in self.inventory.plan.items() {
            if item.path.file_name() == TREEINFO && !self.trees.contains_key(&item.path.parent()) {
                filtered.push(tree::filter_listed_treeinfo(&context, &item.path));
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
        let repositories: Vec<&Repository> = self.repositories.values().collect();
        let results = parallel_map(&repositories, self.options.threads, |repository| {
            repository::read(&context, repository)
        });

        for findings in results {
            self.inventory.merge(findings);
        }
    }
}
