//! Runs each command: one call to the library, and its report.

mod add;
mod queries;
mod repositories;

use std::{path::Path, time::Duration};

use anyhow::{Result, bail};
use cli_support::{
    ErrorKind, OutputArgs, Refusal, UsageError, Verdict, annotate_error, source_date_epoch,
};
use debian_collections::{
    Category, Change, CollectionData, CollectionName, Error, Note, Placement, Store, Time,
};
use repo_spec::Input;

use crate::{
    arguments::{Arguments, Command, SelectionArgs},
    text,
};

/// What every command needs.
struct Context {
    store: Store,
    note: Note,
    output: OutputArgs,
}

pub fn run(arguments: Arguments) -> Result<Verdict> {
    let Arguments {
        store,
        command,
        history,
        output,
    } = arguments;

    let mut note = Note::by(history.user());
    note.reason = history.reason();
    note.time = source_date_epoch()?.map(Time::from_seconds);

    let Some(folder) = store else {
        bail!(UsageError::new("give the store's folder with --store DIR"));
    };
    // Opening creates a store, and a mistyped folder must not pass for an empty one.
    if !Store::exists(&folder) {
        let message = format!(
            "there is no store in {}; the first create makes one",
            folder.display()
        );
        match command {
            Command::Create { .. } | Command::Import(_) => {}
            Command::List {
                collection: None, ..
            } => {
                output.warn(message);
                output.result(&Vec::<String>::new(), String::new)?;
                return Ok(Verdict::Passed);
            }
            _ => bail!(Refusal::new(ErrorKind::NotFound, message)),
        }
    }

    let store = Store::open(folder)?;
    Context {
        store,
        note,
        output,
    }
    .run(command)
}

impl Context {
    fn run(&self, command: Command) -> Result<Verdict> {
        let store = &self.store;
        match command {
            Command::Lookup { item, at } => return self.lookup(&item.resolve(store)?, at.at),
            Command::Find {
                package,
                at,
                mut pattern,
            } => {
                pattern.name = package.or(pattern.name);
                return self.find(&pattern.to_pattern(), at.at);
            }
            Command::Check => return self.check(),

            Command::Create { collection, data } => self.create(&collection, data.as_deref())?,
            Command::Set {
                collection,
                data,
                run,
            } => {
                let name = collection.resolve(store)?;
                let data = self.read_data(&data, name.category())?;
                self.change(run.dry_run, |change| change.set_data(&name, &data))?;
            }
            Command::Rename {
                collection,
                to,
                run,
            } => {
                let name = collection.resolve(store)?;
                let to = to.or_category(name.category())?;
                self.change(run.dry_run, |change| change.rename(&name, &to))?;
            }
            Command::Delete { collection, run } => {
                self.change(run.dry_run, |change| {
                    change.delete(&collection.resolve(store)?)
                })?;
            }
            Command::Restore {
                collection,
                at,
                run,
            } => {
                self.change(run.dry_run, |change| {
                    change.restore(&collection.resolve(store)?, at)
                })?;
            }
            Command::Trim {
                collection,
                keep,
                run,
            } => {
                self.change(run.dry_run, |change| {
                    change.trim(&collection.resolve(store)?, keep.get())
                })?;
            }
            Command::Diff(args) => self.diff(&args)?,
            Command::List {
                collection,
                at,
                pattern,
            } => self.list(collection.as_ref(), &pattern.to_pattern(), at.at)?,
            Command::Show { collection, at } => self.show(&collection.resolve(store)?, at.at)?,
            Command::History { collection } => self.history(&collection.resolve(store)?)?,
            Command::Add {
                collection,
                items,
                replace,
                placement,
                environment,
            } => {
                self.add(
                    &collection.resolve(store)?,
                    &items,
                    replace,
                    &placement.into(),
                    environment,
                )?;
            }
            Command::Remove(selection) => self.remove(&selection)?,
            Command::Copy {
                selection,
                to,
                at,
                placement,
            } => self.copy(&selection, &to.resolve(store)?, at.at, &placement.into())?,
            Command::Move {
                selection,
                to,
                placement,
            } => self.move_items(&selection, &to.resolve(store)?, &placement.into())?,
            Command::Get { items, output, at } => self.get(&items, &output, at.at)?,
            Command::Import(args) => self.import(*args)?,
            Command::Publish(args) => self.publish(&args)?,
            Command::Gc {
                older_than,
                dry_run,
            } => self.gc(older_than, dry_run)?,
        }
        Ok(Verdict::Passed)
    }

    fn note(&self, dry_run: bool) -> Note {
        self.note.clone().with_dry_run(dry_run)
    }

    /// Runs `steps` as one transaction, and prints what it did.
    fn change(
        &self,
        dry_run: bool,
        steps: impl FnOnce(&mut Change<'_>) -> Result<(), Error>,
    ) -> Result<()> {
        let report = self.store.change(&self.note(dry_run), |change| {
            steps(change)?;
            for warning in change.warnings() {
                self.output.warn(warning);
            }
            if self.output.is_strict() && !change.warnings().is_empty() {
                let message = "nothing was changed, because --strict takes no warning";
                bail!(Refusal::new(ErrorKind::InvalidInput, message));
            }
            Ok(())
        })?;
        self.output
            .summary(&report, || text::change(&report, dry_run))
    }

    fn read_data(&self, path: &Path, category: Category) -> Result<CollectionData> {
        let checked = CollectionData::read(&Input::open(path)?, category)?;
        for warning in &checked.warnings {
            self.output.warn(warning);
        }
        Ok(checked.value)
    }

    fn create(&self, name: &CollectionName, data_file: Option<&Path>) -> Result<()> {
        let data = match data_file {
            Some(path) => self.read_data(path, name.category())?,
            None => CollectionData::default(),
        };
        self.change(false, |change| change.create(name, &data))
    }

    fn remove(&self, selection: &SelectionArgs) -> Result<()> {
        self.change(selection.dry_run, |change| {
            change.remove_selected(&selection.selectors(&self.store)?)?;
            Ok(())
        })
    }

    fn copy(
        &self,
        selection: &SelectionArgs,
        to: &CollectionName,
        at: Option<Time>,
        placement: &Placement,
    ) -> Result<()> {
        self.change(selection.dry_run, |change| {
            for item in self.store.select(&selection.selectors(&self.store)?, at)? {
                change.copy(&item, to, placement)?;
            }
            Ok(())
        })
    }

    fn move_items(
        &self,
        selection: &SelectionArgs,
        to: &CollectionName,
        placement: &Placement,
    ) -> Result<()> {
        self.change(selection.dry_run, |change| {
            change.move_selected(&selection.selectors(&self.store)?, to, placement)
        })
    }

    fn check(&self) -> Result<Verdict> {
        let report = self.store.check()?;
        self.warn_of_unknown_files(report.unknown_files);

        for problem in &report.problems {
            annotate_error(problem);
        }

        let is_sound = report.problems.is_empty();
        self.output.result(&report, || {
            if is_sound && self.output.is_quiet() {
                return String::new();
            }
            text::check(&report)
        })?;
        Ok(Verdict::passed_if(is_sound))
    }

    fn gc(&self, older_than: Duration, dry_run: bool) -> Result<()> {
        let report = self.store.gc_older_than(older_than, dry_run)?;
        self.warn_of_unknown_files(report.unknown_files);
        self.output.summary(&report, || text::gc(&report, dry_run))
    }

    fn warn_of_unknown_files(&self, count: usize) {
        if count > 0 {
            self.output.warn(format_args!(
                "{count} file(s) in the store belong to no item. If store.sqlite is an older copy, \
                 restore a newer one or add them again; gc drops them after its --older-than"
            ));
        }
    }
}
