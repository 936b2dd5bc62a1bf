//! Changes a store in one transaction.
//!
//! The steps write their records and check the constraints inside an open transaction. Then the
//! new files get their names, and only then does the transaction commit. A crash in between leaves
//! files without a record, which is harmless. The other order could leave a record without a file.

use std::{collections::BTreeMap, fmt, rc::Rc};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Store, constraints::Scope, files, query};
use crate::{
    Category, Collection, CollectionData, CollectionName, Constraint, Environment, Error, Item,
    ItemCategory, ItemData, ItemFile, Package, PackageData, Placement, Record, Time,
    staging::StagedFile,
};

/// The longest file name that common file systems take.
const MAX_FILE_NAME_LENGTH: usize = 255;

/// The author, reason and time that history keeps with a change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Note {
    /// The author of the change.
    pub by: String,
    /// The reason for the change.
    pub reason: Option<String>,
    /// The time in place of the clock's. Either way a change is later than the one before it.
    pub time: Option<Time>,
    /// Whether the change is only tried, and the report tells what it would do.
    pub dry_run: bool,
}

impl Note {
    /// Creates a note for a change by `author`, at the clock's time and without a reason.
    pub fn by(author: impl Into<String>) -> Self {
        Self {
            by: author.into(),
            reason: None,
            time: None,
            dry_run: false,
        }
    }

    /// Sets [`reason`](Self::reason).
    #[must_use]
    pub fn with_reason(mut self, reason: impl Into<String>) -> Self {
        self.reason = Some(reason.into());
        self
    }

    /// Sets [`time`](Self::time).
    #[must_use]
    pub fn with_time(mut self, time: Time) -> Self {
        self.time = Some(time);
        self
    }

    /// Sets [`dry_run`](Self::dry_run).
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }
}

/// What a change did. Collections and items are given by their full names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ChangeReport {
    /// Its time in the history, unless there was nothing to do.
    pub at: Option<Time>,
    /// New collections.
    pub created: Vec<String>,
    /// New items.
    pub added: Vec<String>,
    /// Items that are no longer active.
    pub removed: Vec<String>,
    /// Items that were there already, with the same files and data.
    pub unchanged: Vec<String>,
    /// Collections that have new data. This and the following are left out of the JSON when empty.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changed: Vec<String>,
    /// The new name of each renamed collection, by its old one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub renamed: BTreeMap<String, String>,
    /// Collections that were deleted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub deleted: Vec<String>,
    /// What may be a mistake, such as an upload that is meant for another distribution.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// An open transaction.
///
/// While it is open, the [`Store`]'s answers include its steps so far, and no other process's.
pub struct Change<'a> {
    pub(crate) store: &'a Store,
    pub(super) record: Record,
    pub(super) report: ChangeReport,
    staged: Vec<StagedFile>,
    /// For each suite that has gained a package, its own scope and then those of its archives.
    pub(super) scopes: BTreeMap<CollectionName, Rc<[Scope]>>,
}

impl fmt::Debug for Change<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Change")
            .field("record", &self.record)
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}

impl Store {
    /// Runs `steps` as one transaction, which is on disk when this returns.
    ///
    /// It waits for up to ten minutes while another process changes the store.
    ///
    /// # Errors
    ///
    /// Returns the error of `steps`, or that of writing the store. Nothing has changed then.
    pub fn change<E: From<Error>>(
        &self,
        note: &Note,
        steps: impl FnOnce(&mut Change<'_>) -> Result<(), E>,
    ) -> Result<ChangeReport, E> {
        // The lock comes before the clock is read, so that the times of changes follow their order.
        let transaction = self.database.begin_write()?;
        let time = note.time.unwrap_or_else(Time::now);
        let record = self
            .database
            .insert_change(time, &note.by, note.reason.as_deref())?;

        let mut change = Change {
            store: self,
            record,
            report: ChangeReport::default(),
            staged: Vec::new(),
            scopes: BTreeMap::new(),
        };
        steps(&mut change)?;
        // Dropping the transaction rolls it back.
        if note.dry_run {
            return Ok(change.report);
        }

        // This runs even if no record changes, so that adding a package again mends its file.
        self.files.insert(&change.staged)?;

        let mut report = change.report;
        // A change that did nothing leaves no trace in the history.
        if !report.is_empty() {
            transaction.commit()?;
            report.at = Some(change.record.at);
        }
        Ok(report)
    }
}

impl ChangeReport {
    fn is_empty(&self) -> bool {
        self.created.is_empty()
            && self.added.is_empty()
            && self.removed.is_empty()
            && self.changed.is_empty()
            && self.renamed.is_empty()
            && self.deleted.is_empty()
    }
}

impl Change<'_> {
    /// Returns the [warnings](ChangeReport::warnings) so far, while the change can still be dropped.
    pub fn warnings(&self) -> &[String] {
        &self.report.warnings
    }

    /// Creates an empty collection.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Exists`] if the name is taken, and [`Error::Malformed`] if `data` is not
    /// valid for the category.
    pub fn create(&mut self, name: &CollectionName, data: &CollectionData) -> Result<(), Error> {
        let database = &self.store.database;
        data.check(name.category())?;
        if database.collection(name)?.is_some() {
            return Err(Error::Exists(name.to_string()));
        }

        database.insert_collection(name, data, self.record.at)?;
        self.report.created.push(name.to_string());
        Ok(())
    }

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
    /// Returns [`Error::NotFound`] if [`Store::gc`] has dropped the item's files, and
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
        if !database
            .items_named(&target, suite.name(), query::NOW)?
            .is_empty()
        {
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

    /// Removes an item. History keeps it, and its files stay until [`Store::gc`] drops them.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NotFound`] if the item is not active.
    pub fn remove(&mut self, item: &Item) -> Result<(), Error> {
        let was_active = self.store.database.remove_item(item, self.record.at)?;
        if !was_active {
            return Err(Error::NotFound(format!(
                "{} is not active",
                item.full_name()
            )));
        }

        if item.category == ItemCategory::Suite {
            self.scopes.clear();
        }
        self.report.removed.push(item.full_name());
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
        if same_version
            .iter()
            .any(|other| other.has_files_of(&item) && other.data == item.data)
        {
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
