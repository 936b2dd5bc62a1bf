//! Adds the packages of an apt repository to a suite.
//!
//! repo-mirror reads and verifies the indexes. The packages that the suite lacks are downloaded
//! into the staging folder, read like local files, and added in one change.

mod identity;
mod options;
mod upstream;

use std::{collections::HashSet, path::Path};

use artifact_transfer::{
    AUTOMATIC_WORKERS, Client, Error as TransferError, FillOptions, OutputTree, Plan,
};
use artifact_types::RelativePath;
use rayon::prelude::*;

pub use self::options::Import;
use self::{identity::Identity, upstream::RemotePackage};
use crate::{
    Category, Change, ChangeReport, CollectionData, CollectionName, Error, Item, Note, Package,
    Store, artifact::read_package,
};

/// A repository's packages, compared with those of a suite.
struct Comparison<'a> {
    /// The packages that the suite lacks.
    missing: Vec<&'a RemotePackage>,
    /// The full names of the others.
    unchanged: Vec<String>,
    /// What the repository is known to have. It starts with the unchanged packages.
    offered: HashSet<Identity<'a>>,
}

impl<'a> Comparison<'a> {
    fn new(import: &Import, remote: &'a [RemotePackage], items: &[Item]) -> Self {
        let present: HashSet<_> = items
            .iter()
            .filter_map(|item| import.identity_of_item(item))
            .collect();

        let mut comparison = Self {
            missing: Vec::new(),
            unchanged: Vec::new(),
            offered: HashSet::new(),
        };
        for package in remote {
            match import.identity_of_remote(package) {
                Some(identity) if present.contains(&identity) => {
                    comparison.unchanged.push(package.name.clone());
                    comparison.offered.insert(identity);
                }
                _ => comparison.missing.push(package),
            }
        }
        comparison
    }
}

impl Store {
    /// Adds the packages of an apt repository to a suite, which is created if it does not exist.
    ///
    /// A new suite gets the fields of the repository's `Release`, so that its clients go on updating.
    /// The packages keep their components, sections and priorities. Those that the suite already
    /// has are not downloaded, and a dry run downloads only indexes.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Import`] if a download or a signature fails, and [`Error::Refused`] if a
    /// package breaks a constraint. Nothing is added in either case.
    pub fn import_repository(
        &self,
        suite: &CollectionName,
        import: &Import,
        note: &Note,
        client: &Client,
    ) -> Result<ChangeReport, Error> {
        if suite.category() != Category::Suite {
            return Err(Error::malformed(&suite.to_string(), "a suite"));
        }

        let items = self.items_if_any(suite)?;
        let upstream = import.read_upstream(suite, client)?;
        let Comparison {
            missing,
            unchanged,
            mut offered,
        } = Comparison::new(import, &upstream.packages, &items);

        if note.dry_run {
            let stale = import.stale(&items, &offered);
            return Ok(ChangeReport {
                added: missing.iter().map(|package| package.name.clone()).collect(),
                removed: stale.into_iter().map(Item::full_name).collect(),
                unchanged,
                ..ChangeReport::default()
            });
        }

        // Downloading holds no lock on the database, so other writers are not kept waiting.
        let packages = self.download_and_read(&missing, client)?;
        // An index without SHA-256 tells only now which packages the suite has.
        for (package, remote) in packages.iter().zip(&missing) {
            offered.insert(import.identity(&package.files[0].checksum, remote.component()));
        }

        let mut report = self.change(note, |change| {
            self.prepare_suite(change, suite, &upstream.data)?;
            if import.is_exact {
                // The items are read again, since another writer may have come first.
                for item in import.stale(&self.items(suite, None)?, &offered) {
                    change.remove(item)?;
                }
            }
            for (package, remote) in packages.iter().zip(&missing) {
                change.add_package(suite, package, &remote.placement)?;
            }
            Ok::<_, Error>(())
        })?;
        report.unchanged.extend(unchanged);
        Ok(report)
    }

    /// Creates the suite. One that has neither packages nor fields yet takes the upstream's too.
    fn prepare_suite(
        &self,
        change: &mut Change<'_>,
        suite: &CollectionName,
        upstream: &CollectionData,
    ) -> Result<(), Error> {
        let Some(collection) = self.database.collection(suite)? else {
            return change.create(suite, upstream);
        };

        let mut data = collection.data;
        if data.release_fields.is_empty() && self.items(suite, None)?.is_empty() {
            data.release_fields.clone_from(&upstream.release_fields);
            data.omitted_fields.clone_from(&upstream.omitted_fields);
            change.set_data(suite, &data)?;
        }
        Ok(())
    }

    fn items_if_any(&self, suite: &CollectionName) -> Result<Vec<Item>, Error> {
        match self.database.collection(suite)? {
            Some(_) => self.items(suite, None),
            None => Ok(Vec::new()),
        }
    }

    fn download_and_read(
        &self,
        remote: &[&RemotePackage],
        client: &Client,
    ) -> Result<Vec<Package>, Error> {
        let staging = self.files.staging()?;
        let folder = staging.path().join("fetched");
        download(remote, &folder, client).map_err(|error| Error::import(error.kind(), error))?;

        let read = |package: &&RemotePackage| {
            let path = package.files[0].path.under(&folder);
            read_package(&staging, staging.copy(&path, None)?, &path)
        };
        let packages: Vec<Package> = remote.par_iter().map(read).collect::<Result<_, _>>()?;

        staging.sync(packages.iter().flat_map(|package| &package.files))?;
        Ok(packages)
    }
}

fn download(
    packages: &[&RemotePackage],
    folder: &Path,
    client: &Client,
) -> Result<(), TransferError> {
    let mut plan = Plan::default();
    for file in packages.iter().flat_map(|package| &package.files) {
        plan.add(file.clone())?;
    }

    let options = FillOptions::default().with_workers(AUTOMATIC_WORKERS);
    let tree = OutputTree::open(folder, &RelativePath::root(), client)?;
    tree.fill_all(&plan, &options)?;
    Ok(())
}
