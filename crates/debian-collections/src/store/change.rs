use std::{collections::BTreeMap, rc::Rc};

use schemars::JsonSchema;
use serde::Serialize;

use super::{StagedFile, Store, constraints::Scope, files, query};
use crate::{
    Category, Collection, CollectionData, CollectionName, Constraint, Environment, Error, Item,
    ItemCategory, ItemData, ItemFile, Package, PackageData, Placement, Record, Time,
};

/// What history keeps of a change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Note {
    /// Who makes it.
    pub by: String,
    /// Why.
    pub reason: Option<String>,
    /// The time in place of the clock's. Either way a change is later than the one before it.
    pub time: Option<Time>,
    /// Whether the change is only tried, and the report tells what it would do.
    pub dry_run: bool,
}

impl Note {
    /// A change by `author`, now and without a reason.
    pub fn by(author: impl Into<String>) -> Self {
        Self {
            by: author.into(),
            reason: None,
            time: None,
            dry_run: false,
        }
    }
}

/// What a change did. Collections and items are given by their full names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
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
}

/// A transaction. What the [`Store`] answers meanwhile includes its steps so far, and no other process's.
pub struct Change<'a> {
    pub(crate) store: &'a Store,
    record: Record,
    report: ChangeReport,
    staged: Vec<StagedFile>,
    scopes: BTreeMap<CollectionName, Rc<[Scope]>>,
}

impl Store {
    /// Runs `steps` as one transaction, which is on disk when this returns. If they fail, nothing has changed.
    /// It waits for other processes' changes, for up to ten minutes.
    pub fn change<E: From<Error>>(
        &self,
        note: &Note,
        steps: impl FnOnce(&mut Change<'_>) -> Result<(), E>,
    ) -> Result<ChangeReport, E> {
        let writing = self.database.writing()?;
        let record = self.database.insert_change(
            note.time.unwrap_or_else(Time::now),
            &note.by,
            note.reason.as_deref(),
        )?;
        let mut change = Change {
            store: self,
            record,
            report: ChangeReport::default(),
            staged: Vec::new(),
            scopes: BTreeMap::new(),
        };
        steps(&mut change)?;
        if note.dry_run {
            return Ok(change.report);
        }
        // A file without its record is harmless, and gc drops it; a record without its file would be a loss.
        self.files.admit(&change.staged)?;
        let mut report = change.report;
        if [&report.created, &report.added, &report.removed]
            .iter()
            .any(|names| !names.is_empty())
        {
            writing.commit()?;
            report.at = Some(change.record.at);
        }
        Ok(report)
    }
}

impl Change<'_> {
    /// Makes an empty collection.
    pub fn create(&mut self, name: &CollectionName, data: &CollectionData) -> Result<(), Error> {
        data.check(name.category())?;
        if self.store.database.collection(name)?.is_some() {
            return Err(Error::Exists(name.to_string()));
        }
        self.store
            .database
            .insert_collection(name, data, self.record.at)?;
        self.report.created.push(name.to_string());
        Ok(())
    }

    /// Adds a package to a suite. Nothing happens if the suite has it with the same files and data.
    pub fn add_package(
        &mut self,
        suite: &CollectionName,
        package: &Package,
        placement: &Placement,
    ) -> Result<(), Error> {
        let files = package.files.iter().map(item_file).collect();
        self.place(
            suite,
            placement.apply(&package.data)?,
            &package.stanza,
            files,
        )?;
        self.staged.extend_from_slice(&package.files);
        Ok(())
    }

    /// Adds an item of a suite or of environments to another such collection. It may be one that was removed.
    pub fn copy(
        &mut self,
        item: &Item,
        to: &CollectionName,
        placement: &Placement,
    ) -> Result<(), Error> {
        let mut item = item.clone();
        for file in &mut item.files {
            // gc may have run since the item was looked up.
            file.stored = self
                .store
                .database
                .is_stored(&file.checksum)?
                .then_some(self.record.at);
        }
        files::check_stored(&item)?;
        match &item.data {
            ItemData::Package(data) => {
                self.place(to, placement.apply(data)?, &item.stanza, item.files.clone())
            }
            ItemData::Environment(_) => self.set_up(
                Item {
                    collection: to.clone(),
                    added: self.record.clone(),
                    ..item
                },
                false,
            ),
            ItemData::Suite {} => self.add_suite(
                to,
                &CollectionName::new(item.suite_name(), Category::Suite)?,
            ),
        }
    }

    /// Adds a suite, with all that it has, to an archive.
    pub fn add_suite(
        &mut self,
        archive: &CollectionName,
        suite: &CollectionName,
    ) -> Result<(), Error> {
        let (database, name) = (&self.store.database, format!("name:{}", suite.name()));
        if suite.category() != Category::Suite {
            return Err(invalid_item(archive, suite.to_string()));
        }
        let (into, packages) = (
            self.of_category(archive, Category::Archive, &suite.to_string())?,
            self.store.items(suite, None)?,
        );
        let item = self.item(archive, name, ItemCategory::Suite, ItemData::Suite {});
        if !database
            .items_named(&into, suite.name(), query::NOW)?
            .is_empty()
        {
            self.report.unchanged.push(item.full_name());
            return Ok(());
        }
        let scope = Scope::of(database, into)?;
        packages
            .iter()
            .try_for_each(|package| scope.admit(database, package))?;
        self.scopes.clear();
        self.insert(scope.collection(), &item)
    }

    /// Adds a tarball or an image. With `replace`, it takes the place of the one with its codename, arch and variant.
    pub fn add_environment(
        &mut self,
        to: &CollectionName,
        environment: &Environment,
        replace: bool,
    ) -> Result<(), Error> {
        let Environment {
            category,
            data,
            file,
        } = environment;
        let item = self.item(
            to,
            data.lookup(*category).to_string(),
            *category,
            ItemData::Environment(data.clone()),
        );
        self.set_up(
            Item {
                files: vec![item_file(file)],
                ..item
            },
            replace,
        )?;
        self.staged.push(file.clone());
        Ok(())
    }

    /// Ends the stay of an active item. History keeps it, and its files stay until [`Store::gc`] drops them.
    pub fn remove(&mut self, item: &Item) -> Result<(), Error> {
        if !self.store.database.remove_item(item, self.record.at)? {
            return Err(Error::NotFound(format!(
                "{} is not active",
                item.full_name()
            )));
        } else if item.category == ItemCategory::Suite {
            self.scopes.clear();
        }
        self.report.removed.push(item.full_name());
        Ok(())
    }

    fn place(
        &mut self,
        suite: &CollectionName,
        data: PackageData,
        stanza: &str,
        mut files: Vec<ItemFile>,
    ) -> Result<(), Error> {
        let (database, name, folder) = (
            &self.store.database,
            data.lookup().to_string(),
            data.pool_folder(),
        );
        files
            .iter_mut()
            .for_each(|file| file.pool_path = Some(format!("{folder}/{}", file.name)));
        if let Some(file) = files.iter().find(|file| file.name.len() > 255) {
            return Err(Error::malformed(
                &file.name,
                "a file name of at most 255 bytes",
            ));
        }
        if !self.scopes.contains_key(suite) {
            let scopes =
                Scope::all_around(database, self.of_category(suite, Category::Suite, &name)?)?;
            self.scopes.insert(suite.clone(), scopes.into());
        }
        let scopes = self.scopes[suite].clone();
        let item = Item {
            files,
            stanza: stanza.to_owned(),
            ..self.item(suite, name, data.category(), ItemData::Package(data))
        };
        if scopes[0]
            .namesakes(database, &item)?
            .iter()
            .any(|other| other.has_files_of(&item) && other.data == item.data)
        {
            self.report.unchanged.push(item.full_name());
            return Ok(());
        }
        scopes
            .iter()
            .try_for_each(|scope| scope.admit(database, &item))?;
        self.insert(scopes[0].collection(), &item)
    }

    fn set_up(&mut self, item: Item, replace: bool) -> Result<(), Error> {
        let into = self.of_category(&item.collection, Category::Environments, &item.name)?;
        match query::lookup(&self.store.database, &into, &item.name.parse()?, None)?.first() {
            Some(other) if other.has_files_of(&item) => {
                self.report.unchanged.push(item.full_name());
                return Ok(());
            }
            Some(other) if replace => self.remove(other)?,
            Some(other) => {
                let cause = format!(
                    "{} is there as {}; ask to replace it",
                    other.full_name(),
                    other.files[0].name
                );
                let (collection, constraint) =
                    (item.collection.to_string(), Constraint::UniqueEnvironment);
                return Err(Error::Refused {
                    collection,
                    item: item.name,
                    constraint,
                    cause,
                });
            }
            None => {}
        }
        self.insert(&into, &item)
    }

    fn of_category(
        &self,
        name: &CollectionName,
        category: Category,
        item: &str,
    ) -> Result<Collection, Error> {
        if name.category() == category {
            self.store.collection(name)
        } else {
            Err(invalid_item(name, item.to_owned()))
        }
    }

    fn item(
        &self,
        collection: &CollectionName,
        name: String,
        category: ItemCategory,
        data: ItemData,
    ) -> Item {
        let (collection, added) = (collection.clone(), self.record.clone());
        Item {
            id: 0,
            collection,
            name,
            category,
            data,
            files: Vec::new(),
            added,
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
    let cause = format!("it takes only {valid}");
    Error::Refused {
        collection: collection.to_string(),
        item,
        constraint: Constraint::ValidItems,
        cause,
    }
}
