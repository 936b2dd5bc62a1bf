//! Runs each command: one call to the library, and its report.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, anyhow, bail};
use cli_support::{
    OutputArgs, UsageError, Verdict, lines, one_line, print_json, source_date_epoch,
};
use debian_collections::{
    Category, Change, CollectionData, CollectionName, EnvironmentOptions, Error, Import, Note,
    Placement, PublishOptions, Selector, Store, Time,
};
use openpgp_signing::SHA1_REFUSAL;
use repo_spec::{Input, Requirements, Variables};

use crate::{
    arguments::{
        Arguments, Command, EnvironmentArgs, EnvironmentKind, ImportArgs, PlacementArgs,
        PublishArgs, SelectionArgs,
    },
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
            _ => bail!(message),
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
        match command {
            Command::Lookup { item, at } => return self.lookup(&item, at.at),
            Command::Check => return self.check(),

            Command::Create { collection, data } => self.create(&collection, data.as_deref())?,
            Command::List { collection, at } => self.list(collection.as_ref(), at.at)?,
            Command::Show { collection, at } => self.show(&collection, at.at)?,
            Command::History { collection } => self.history(&collection)?,
            Command::Add {
                collection,
                items,
                placement,
                environment,
            } => self.add(&collection, &items, &placement.into(), environment)?,
            Command::Remove(selection) => self.remove(&selection)?,
            Command::Copy {
                selection,
                to,
                at,
                placement,
            } => self.copy(&selection, &to, at.at, &placement.into())?,
            Command::Move {
                selection,
                to,
                placement,
            } => self.move_items(&selection, &to, &placement.into())?,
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
        let report = self.store.change(&self.note(dry_run), steps)?;
        self.output
            .summary(&report, || text::change(&report, dry_run))
    }

    fn create(&self, name: &CollectionName, data_file: Option<&Path>) -> Result<()> {
        let mut data = CollectionData::default();
        if let Some(path) = data_file {
            let checked = CollectionData::read(&Input::open(path)?, name.category())?;
            for warning in &checked.warnings {
                self.output.warn(warning);
            }
            data = checked.value;
        }
        self.change(false, |change| change.create(name, &data))
    }

    fn list(&self, collection: Option<&CollectionName>, at: Option<Time>) -> Result<()> {
        if let Some(name) = collection {
            let items = self.store.items(name, at)?;
            return self.output.result(&items, || lines(&items, text::item));
        }

        let mut collections = self.store.collections()?;
        if let Some(at) = at {
            collections.retain(|collection| collection.created.at <= at);
        }
        self.output.result(&collections, || {
            lines(&collections, |collection| collection.name.to_string())
        })
    }

    fn show(&self, name: &CollectionName, at: Option<Time>) -> Result<()> {
        let contents = self.store.contents(name, at)?;
        self.output.result(&contents, || text::contents(&contents))
    }

    fn history(&self, name: &CollectionName) -> Result<()> {
        let events = self.store.history(name)?;
        self.output.result(&events, || lines(&events, text::event))
    }

    fn add(
        &self,
        to: &CollectionName,
        items: &[PathBuf],
        placement: &Placement,
        environment: EnvironmentArgs,
    ) -> Result<()> {
        // A mistyped name should fail before any large file is copied.
        self.store.collection(to)?;
        if environment.is_given() && to.category() != Category::Environments {
            bail!(UsageError::new(
                "--codename, --arch, --variant, --kind and --replace \
                 are only for debian:environments"
            ));
        }

        if let Some(suites) = as_collection_names(items) {
            return self.add_suites(to, &suites);
        }
        match to.category() {
            Category::Archive => bail!(
                "{to} refuses these by the constraint valid-items: \
                 it takes only suites, as NAME@debian:suite"
            ),
            Category::Environments => self.add_environments(to, items, environment),
            _ => self.add_packages(to, items, placement),
        }
    }

    fn add_suites(&self, to: &CollectionName, suites: &[CollectionName]) -> Result<()> {
        self.change(false, |change| {
            for suite in suites {
                change.add_suite(to, suite)?;
            }
            Ok(())
        })
    }

    fn add_packages(
        &self,
        to: &CollectionName,
        paths: &[PathBuf],
        placement: &Placement,
    ) -> Result<()> {
        // Reading comes first, so that other writers do not wait for it.
        let packages = self.store.read_packages(paths)?;
        self.change(false, |change| {
            for package in &packages {
                change.add_package(to, package, placement)?;
            }
            Ok(())
        })
    }

    fn add_environments(
        &self,
        to: &CollectionName,
        paths: &[PathBuf],
        args: EnvironmentArgs,
    ) -> Result<()> {
        let mut options = EnvironmentOptions::default();
        options.codename = args.codename;
        options.arch = args.arch;
        options.variant = args.variant;
        options.is_image = args.kind.map(|kind| kind == EnvironmentKind::Image);

        let mut environments = Vec::new();
        for path in paths {
            environments.push(self.store.read_environment(path, &options)?);
        }
        self.change(false, |change| {
            for environment in &environments {
                change.add_environment(to, environment, args.replace)?;
            }
            Ok(())
        })
    }

    fn remove(&self, selection: &SelectionArgs) -> Result<()> {
        self.change(selection.dry_run, |change| {
            change.remove_selected(&selection.selectors())?;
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
            for item in self.store.select(&selection.selectors(), at)? {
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
            change.move_selected(&selection.selectors(), to, placement)
        })
    }

    fn lookup(&self, selector: &Selector, at: Option<Time>) -> Result<Verdict> {
        let Some(lookup) = &selector.lookup else {
            bail!(UsageError::new(format_args!(
                "found {selector}, expected NAME@CATEGORY/LOOKUP"
            )));
        };

        let items = self.store.lookup(&selector.collection, lookup, at)?;
        print_json(&items)?;
        if items.is_empty() {
            self.output
                .progress(format_args!("there is no item {selector}"));
        }
        Ok(Verdict::passed_if(!items.is_empty()))
    }

    fn get(&self, selectors: &[Selector], folder: &Path, at: Option<Time>) -> Result<()> {
        let mut paths = Vec::new();
        for item in self.store.select(selectors, at)? {
            if item.files.is_empty() {
                bail!("{} has no files of its own", item.full_name());
            }
            for path in self.store.export(&item, folder)? {
                paths.push(path.display().to_string());
            }
        }
        self.output
            .result(&paths, || lines(&paths, |path| one_line(path)))
    }

    fn import(&self, args: ImportArgs) -> Result<()> {
        let client = args.network.client(self.output.reporter())?;

        let mut import = Import::new(args.uri)
            .with_is_flat(args.flat)
            .with_components(args.component)
            .with_arches(args.arch)
            .with_skips_sources(args.no_sources)
            .with_allow_sha1(args.allow_sha1);
        import.suite = args.suite;
        import.signed_by = args.keyring;
        if let Some(path) = &args.requirements {
            let checked = Requirements::read(&Input::open(path)?, &Variables::new())?;
            for warning in &checked.warnings {
                self.output.warn(warning);
            }
            import.requirements = Some(checked.value);
        }

        let note = self.note(args.dry_run);
        let report = match self
            .store
            .import_repository(&args.collection, &import, &note, &client)
        {
            // The library knows nothing of flags, so the way round this refusal is added here.
            Err(error) if error.to_string().contains(SHA1_REFUSAL) => {
                bail!("{error}; --allow-sha1 accepts it")
            }
            result => result?,
        };
        self.output
            .summary(&report, || text::change(&report, args.dry_run))
    }

    fn publish(&self, args: &PublishArgs) -> Result<()> {
        let mut options = PublishOptions::default()
            .with_grace(args.grace)
            .with_link(args.link)
            .with_verify(args.verify)
            .with_adopt(args.adopt)
            .with_dry_run(args.dry_run);
        options.at = args.at.at;
        options.key = args.sign.key()?;
        options.date = self.note.time;

        let client = self.output.local_client()?;
        let report = match self
            .store
            .publish(&args.collection, &args.output, &options, &client)
        {
            Err(error) if error.is_unusable_ledger() => {
                return Err(anyhow!("{error} with --adopt"));
            }
            result => result?,
        };
        self.output.summary(&report, || {
            text::publish(&report, &args.output, args.dry_run)
        })
    }

    fn check(&self) -> Result<Verdict> {
        let report = self.store.check()?;
        self.warn_of_unknown_files(report.unknown_files);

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

/// Reads the arguments of `add` as collections, unless any of them is a file or no such name.
fn as_collection_names(items: &[PathBuf]) -> Option<Vec<CollectionName>> {
    if items.iter().any(|item| item.exists()) {
        return None;
    }
    items
        .iter()
        .map(|item| item.to_str()?.parse().ok())
        .collect()
}

impl EnvironmentArgs {
    fn is_given(&self) -> bool {
        self.replace
            || self.kind.is_some()
            || self.codename.is_some()
            || self.arch.is_some()
            || self.variant.is_some()
    }
}

impl SelectionArgs {
    fn selectors(&self) -> Vec<Selector> {
        let mut selectors = self.items.clone();
        for selector in &mut selectors {
            selector.with_binaries = self.with_binaries;
        }
        selectors
    }
}

impl From<PlacementArgs> for Placement {
    fn from(args: PlacementArgs) -> Self {
        let mut placement = Self::default();
        placement.component = args.component;
        placement.section = args.section;
        placement.priority = args.priority;
        placement
    }
}
