//! The steps that add an item to a collection, once it meets the constraints.

use std::rc::Rc;

use super::Change;
use crate::{
    Category, Collection, CollectionName, Constraint, Environment, Error, Item, ItemCategory,
    ItemData, ItemFile, Package, PackageData, Placement,
    staging::StagedFile,
    store::{constraints::Scope, files, query},
};

/// The longest file name that common file systems take.
const MAX_FILE_NAME_LENGTH: usize = 255;

impl Change<'_> {
    /// Adds a package to a suite, unless the suite has it with the same files and data.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Refused`] if the package breaks a constraint of the suite, or of an archive
    /// that has the suite.
    pub fn add_package(
        &mut self,
        suite: &CollectionName,
        package: &Package,
        placement: &Placement,
    ) -> Result<(), Error> {
        let data = self.place(suite, package, placement)?;
        self.warn_of_other_distribution(suite, package)?;
        let files = package.files.iter().map(item_file).collect();
        self.insert_package(suite, data, &package.stanza, files)?;
        self.staged.extend_from_slice(&package.files);
        Ok(())
    }

    /// Adds an item to another collection of the same category. The item may be a removed one.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if [`gc`](crate::Store::gc) has dropped the item's files, and
    /// [`Error::Refused`] if it breaks a constraint.
    pub fn copy(
        &mut self,
        item: &Item,
        to: &CollectionName,
        placement: &Placement,
    ) -> Result<(), Error> {
        // gc may have run since the item was looked up.
        let mut item = item.clone();
        for file in &mut item.files {
            let is_stored = self.store.database.is_stored(&file.checksum)?;
            file.stored = is_stored.then_some(self.record.at);
        }
        files::check_stored(&item)?;

        match &item.data {
            ItemData::Package(data) => {
                self.insert_package(to, placement.apply(data)?, &item.stanza, item.files)
            }
            ItemData::Environment(_) => {
                item.collection = to.clone();
                item.added = self.record.clone();
                self.insert_environment(item, false)
            }
            ItemData::Suite {} => {
                let suite = CollectionName::new(item.suite_name(), Category::Suite)?;
                self.add_suite(to, &suite)
            }
        }
    }

    /// Adds a suite, with all its packages, to an archive.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Refused`] if one of the packages breaks a constraint of the archive.
    pub fn add_suite(
        &mut self,
        archive: &CollectionName,
        suite: &CollectionName,
    ) -> Result<(), Error> {
        let database = &self.store.database;
        if suite.category() != Category::Suite {
            return Err(invalid_item(archive, suite.to_string()));
        }
        let target = self.target(archive, Category::Archive, &suite.to_string())?;
        let packages = self.store.items(suite, None)?;

        let name = format!("name:{}", suite.name());
        let item = self.new_item(archive, name, ItemCategory::Suite, ItemData::Suite {});
        let memberships = database.items_named(&target, suite.name(), query::NOW)?;
        if !memberships.is_empty() {
            self.report.unchanged.push(item.full_name());
            return Ok(());
        }

        let scope = Scope::of(database, target)?;
        for package in &packages {
            scope.check(database, package)?;
        }
        // The cached scopes do not know the new member.
        self.scopes.clear();
        self.insert(scope.collection(), &item)
    }

    /// Adds a tarball or an image. With `replace`, it takes the place of the active one that has
    /// the same codename, architecture and variant.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Refused`] if there is such an environment and `replace` is false.
    pub fn add_environment(
        &mut self,
        to: &CollectionName,
        environment: &Environment,
        replace: bool,
    ) -> Result<(), Error> {
        let name = environment.data.lookup(environment.category).to_string();
        let data = ItemData::Environment(environment.data.clone());
        let mut item = self.new_item(to, name, environment.category, data);
        item.files.push(item_file(&environment.file));

        self.insert_environment(item, replace)?;
        self.staged.push(environment.file.clone());
        Ok(())
    }

    fn insert_package(
        &mut self,
        suite: &CollectionName,
        data: PackageData,
        stanza: &str,
        mut files: Vec<ItemFile>,
    ) -> Result<(), Error> {
        let database = &self.store.database;
        let folder = data.pool_folder();
        for file in &mut files {
            if file.name.len() > MAX_FILE_NAME_LENGTH {
                return Err(Error::malformed(
                    &file.name,
                    "a file name of at most 255 bytes",
                ));
            }
            file.pool_path = Some(format!("{folder}/{}", file.name));
        }

        let name = data.lookup().to_string();
        let scopes = self.scopes_of(suite, &name)?;
        let suite_scope = &scopes[0];
        let mut item = self.new_item(suite, name, data.category(), ItemData::Package(data));
        item.files = files;
        item.stanza = stanza.to_owned();

        // Adding the same package again succeeds, so that a CI job can be run twice.
        let same_version = suite_scope.same_version(database, &item)?;
        let is_same = |other: &Item| other.has_files_of(&item) && other.data == item.data;
        if same_version.iter().any(is_same) {
            self.report.unchanged.push(item.full_name());
            return Ok(());
        }

        for scope in scopes.iter() {
            scope.check(database, &item)?;
        }
        self.insert(suite_scope.collection(), &item)
    }

    /// Caches the scopes, since a batch adds thousands of packages to one suite.
    pub(super) fn scopes_of(
        &mut self,
        suite: &CollectionName,
        item_name: &str,
    ) -> Result<Rc<[Scope]>, Error> {
        if let Some(scopes) = self.scopes.get(suite) {
            return Ok(Rc::clone(scopes));
        }

        let target = self.target(suite, Category::Suite, item_name)?;
        let scopes: Rc<[Scope]> =
            Scope::of_suite_and_archives(&self.store.database, target)?.into();
        self.scopes.insert(suite.clone(), Rc::clone(&scopes));
        Ok(scopes)
    }

    fn insert_environment(&mut self, item: Item, replace: bool) -> Result<(), Error> {
        let target = self.target(&item.collection, Category::Environments, &item.name)?;
        let active = query::lookup(&self.store.database, &target, &item.name.parse()?, None)?;

        if let Some(active) = active.first() {
            if active.has_files_of(&item) {
                self.report.unchanged.push(item.full_name());
                return Ok(());
            }
            if !replace {
                return Err(Error::Refused {
                    collection: item.collection.to_string(),
                    item: item.name,
                    constraint: Constraint::UniqueEnvironment,
                    cause: format!(
                        "{} is there as {}; ask to replace it",
                        active.full_name(),
                        active.files[0].name
                    ),
                });
            }
            self.remove(active)?;
        }
        self.insert(&target, &item)
    }

    /// Looks up the collection that an item is added to, which must be of `category`.
    fn target(
        &self,
        name: &CollectionName,
        category: Category,
        item_name: &str,
    ) -> Result<Collection, Error> {
        if name.category() != category {
            return Err(invalid_item(name, item_name.to_owned()));
        }
        self.store.collection(name)
    }

    fn new_item(
        &self,
        collection: &CollectionName,
        name: String,
        category: ItemCategory,
        data: ItemData,
    ) -> Item {
        Item {
            // The database gives ids from 1, so this equals that of no stored item.
            id: 0,
            collection: collection.clone(),
            name,
            category,
            data,
            files: Vec::new(),
            added: self.record.clone(),
            removed: None,
            stanza: String::new(),
        }
    }

    fn insert(&mut self, into: &Collection, item: &Item) -> Result<(), Error> {
        self.store.database.insert_item(into, item)?;
        self.report.added.push(item.full_name());
        Ok(())
    }
}

fn item_file(file: &StagedFile) -> ItemFile {
    ItemFile {
        name: file.name.clone(),
        size: file.size,
        checksum: file.checksum.clone(),
        pool_path: None,
        stored: None,
    }
}

fn invalid_item(collection: &CollectionName, item: String) -> Error {
    let valid = match collection.category() {
        Category::Archive => "suites",
        Category::Suite => "source and binary packages",
        Category::Environments => "system tarballs and images",
    };
    Error::Refused {
        collection: collection.to_string(),
        item,
        constraint: Constraint::ValidItems,
        cause: format!("it takes only {valid}"),
    }
}
