//! The steps that take older versions out of a suite.

use std::collections::{HashMap, HashSet};

use super::Change;
use crate::{
    Category, CollectionName, Error, Item, Package, PackageData, Placement, store::query::NOW,
};

impl Change<'_> {
    /// Adds packages in place of the suite's others of the same name and architecture.
    ///
    /// # Errors
    ///
    /// Fails like [`add_package`](Self::add_package). Other content under a version that the suite
    /// has had needs `may_reuse_versions`.
    pub fn replace_packages(
        &mut self,
        suite: &CollectionName,
        packages: &[Package],
        placement: &Placement,
    ) -> Result<(), Error> {
        let collection = self.store.collection(suite)?;
        let mut by_name: HashMap<&str, Vec<&Package>> = HashMap::new();
        for package in packages {
            by_name
                .entry(&package.data.package)
                .or_default()
                .push(package);
        }

        let mut replaced = Vec::new();
        for (name, new) in by_name {
            for item in self.store.database.items_named(&collection, name, NOW)? {
                if self.is_replaced(&item, &new, placement)? {
                    replaced.push(item);
                }
            }
        }
        // The map has no order, and the report needs one.
        replaced.sort_by_key(|item| item.id);
        for item in &replaced {
            self.remove(item)?;
        }

        for package in packages {
            self.add_package(suite, package, placement)?;
        }
        Ok(())
    }

    fn is_replaced(
        &mut self,
        item: &Item,
        new: &[&Package],
        placement: &Placement,
    ) -> Result<bool, Error> {
        let Some(old) = item.package() else {
            return Ok(false);
        };

        // The very same file stays, unless it is to get another component, section or priority.
        if let Some(same) = new.iter().find(|package| package.is_file_of(item)) {
            return Ok(self.place(&item.collection, same, placement)? != *old);
        }
        Ok(new.iter().any(|package| share_an_arch(old, &package.data)))
    }

    /// Keeps the `keep` highest versions of each package and architecture in a suite, or in each
    /// suite of an archive. A source package also stays while a binary package of it does.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `keep` is 0, or the collection holds environments.
    pub fn trim(&mut self, name: &CollectionName, keep: usize) -> Result<(), Error> {
        if keep == 0 {
            return Err(Error::malformed("0", "at least 1 version to keep"));
        }
        match name.category() {
            Category::Suite => self.trim_suite(name, keep),
            Category::Environments => {
                Err(Error::malformed(&name.to_string(), "a suite or an archive"))
            }
            Category::Archive => {
                for member in self.store.items(name, None)? {
                    let suite = CollectionName::new(member.suite_name(), Category::Suite)?;
                    self.trim_suite(&suite, keep)?;
                }
                Ok(())
            }
        }
    }

    fn trim_suite(&mut self, suite: &CollectionName, keep: usize) -> Result<(), Error> {
        let items = self.store.items(suite, None)?;
        let mut counts = HashMap::new();
        let mut needed_sources = HashSet::new();
        let mut surplus = Vec::new();

        // The items are sorted with the lowest version first.
        for item in items.iter().rev() {
            let Some(package) = item.package() else {
                continue;
            };
            let count = counts
                .entry((&package.package, package.architecture()))
                .or_insert(0);
            *count += 1;
            if *count > keep {
                surplus.push((item, package));
            } else if let Some(binary) = &package.binary {
                needed_sources.insert((&binary.srcpkg_name, &binary.srcpkg_version));
            }
        }

        for (item, package) in surplus.into_iter().rev() {
            let is_needed = package.binary.is_none()
                && needed_sources.contains(&(&package.package, &package.version));
            if !is_needed {
                self.remove(item)?;
            }
        }
        Ok(())
    }
}

/// A package for `all` shares one with every binary package.
fn share_an_arch(old: &PackageData, new: &PackageData) -> bool {
    match (old.architecture(), new.architecture()) {
        (Some(old), Some(new)) => old == new || old == "all" || new == "all",
        (old, new) => old == new,
    }
}
