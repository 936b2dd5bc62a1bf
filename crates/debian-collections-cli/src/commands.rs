use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use artifact_transfer::Client;
use cli_support::{
    OutputArgs, UsageError, Verdict, human_bytes, lines, print_json, source_date_epoch,
};
use debian_collections::{
    Category, Change, ChangeReport, CollectionData, CollectionName, EnvironmentOptions, Error,
    Import, Note, Placement, PublishOptions, Selector, Store, Time,
};
use repo_spec::{Input, Requirements, Variables};

use crate::{
    arguments::{
        Arguments, Command, EnvironmentArgs, EnvironmentKind, ImportArgs, PlacementArgs,
        PublishArgs, SelectionArgs,
    },
    text,
};

struct Session {
    store: Store,
    note: Note,
    output: OutputArgs,
}

pub fn run(
    Arguments {
        store,
        command,
        history,
        output,
    }: Arguments,
) -> Result<Verdict> {
    let mut note = Note::by(history.user());
    (note.reason, note.time) = (
        history.reason(),
        source_date_epoch()?.map(Time::from_seconds),
    );
    let folder =
        store.ok_or_else(|| UsageError::new("give the store's folder with --store DIR"))?;
    if !Store::exists(&folder) {
        let absent = format!(
            "there is no store in {}; the first create makes one",
            folder.display()
        );
        match command {
            Command::Create { .. } | Command::Import(_) => {}
            Command::List {
                collection: None, ..
            } => {
                output.warn(absent);
                return output
                    .result(&[(); 0], String::new)
                    .map(|()| Verdict::Passed);
            }
            _ => bail!(absent),
        }
    }
    Session {
        store: Store::open(folder)?,
        note,
        output,
    }
    .run(command)
}

impl Session {
    fn run(&self, command: Command) -> Result<Verdict> {
        let Self { store, output, .. } = self;
        match command {
            Command::Create { collection, data } => self.create(&collection, data.as_deref()),
            Command::List {
                collection: None,
                at,
            } => {
                let mut collections = store.collections()?;
                collections.retain(|own| at.at.is_none_or(|at| own.created.at <= at));
                output.result(&collections, || {
                    lines(&collections, |own| own.name.to_string())
                })
            }
            Command::List {
                collection: Some(name),
                at,
            } => {
                let items = store.items(&name, at.at)?;
                output.result(&items, || lines(&items, text::item))
            }
            Command::Show { collection, at } => {
                let contents = store.contents(&collection, at.at)?;
                output.result(&contents, || text::contents(&contents))
            }
            Command::History { collection } => {
                let events = store.history(&collection)?;
                output.result(&events, || lines(&events, text::event))
            }
            Command::Add {
                collection,
                items,
                placement,
                environment,
            } => self.add(&collection, &items, &placement.into(), environment),
            Command::Remove(selection) => self.change(selection.dry_run, |change| {
                change.remove_selected(&selection.selectors()).map(drop)
            }),
            Command::Copy {
                selection,
                to,
                at,
                placement,
            } => self.change(selection.dry_run, |change| {
                let placement = placement.into();
                store
                    .select(&selection.selectors(), at.at)?
                    .iter()
                    .try_for_each(|item| change.copy(item, &to, &placement))
            }),
            Command::Move {
                selection,
                to,
                placement,
            } => self.change(selection.dry_run, |change| {
                change.move_selected(&selection.selectors(), &to, &placement.into())
            }),
            Command::Lookup { item, at } => return self.lookup(&item, at.at),
            Command::Get {
                items,
                output: folder,
                at,
            } => self.get(&items, &folder, at.at),
            Command::Import(args) => self.import(*args),
            Command::Publish(args) => self.publish(&args),
            Command::Check => {
                let report = store.check()?;
                let is_silent = output.is_quiet() && report.problems.is_empty();
                output.result(&report, || {
                    if is_silent {
                        String::new()
                    } else {
                        text::check(&report)
                    }
                })?;
                return Ok(Verdict::passed_if(report.problems.is_empty()));
            }
            Command::Gc {
                older_than,
                dry_run,
            } => {
                let report = store.gc(Time::now().before(older_than), dry_run)?;
                let verb = if dry_run { "Would drop" } else { "Dropped" };
                output.summary(&report, || {
                    format!(
                        "{verb} {} file(s), {}",
                        report.files,
                        human_bytes(report.bytes)
                    )
                })
            }
        }?;
        Ok(Verdict::Passed)
    }

    fn change(
        &self,
        dry_run: bool,
        steps: impl FnOnce(&mut Change<'_>) -> Result<(), Error>,
    ) -> Result<()> {
        let mut note = self.note.clone();
        note.dry_run = dry_run;
        self.report(&self.store.change(&note, steps)?, dry_run)
    }

    fn report(&self, report: &ChangeReport, dry_run: bool) -> Result<()> {
        self.output
            .summary(report, || text::change(report, dry_run))
    }

    fn create(&self, name: &CollectionName, data: Option<&Path>) -> Result<()> {
        let data = match data {
            Some(path) => {
                let checked = CollectionData::read(&Input::open(path)?, name.category())?;
                checked
                    .warnings
                    .iter()
                    .for_each(|warning| self.output.warn(warning));
                checked.value
            }
            None => CollectionData::default(),
        };
        self.change(false, |change| change.create(name, &data))
    }

    fn add(
        &self,
        to: &CollectionName,
        items: &[PathBuf],
        placement: &Placement,
        args: EnvironmentArgs,
    ) -> Result<()> {
        self.store.collection(to)?;
        let (
            mut options,
            EnvironmentArgs {
                codename,
                arch,
                variant,
                kind,
                replace,
            },
        ) = (EnvironmentOptions::default(), args);
        let has_environment_flags = replace
            || kind.is_some()
            || [&codename, &arch, &variant]
                .iter()
                .any(|flag| flag.is_some());
        if has_environment_flags && to.category() != Category::Environments {
            bail!(UsageError::new(
                "--codename, --arch, --variant, --kind and --replace are only for debian:environments"
            ));
        }
        let suites: Vec<CollectionName> = items
            .iter()
            .filter(|item| !item.exists())
            .filter_map(|item| item.to_str()?.parse().ok())
            .collect();
        match to.category() {
            _ if suites.len() == items.len() => self.change(false, |change| {
                suites
                    .iter()
                    .try_for_each(|suite| change.add_suite(to, suite))
            }),
            Category::Environments => {
                (options.codename, options.arch, options.variant) = (codename, arch, variant);
                options.is_image = kind.map(|kind| kind == EnvironmentKind::Image);
                let read: Vec<_> = items
                    .iter()
                    .map(|path| self.store.read_environment(path, &options))
                    .collect::<Result<_, _>>()?;
                self.change(false, |change| {
                    read.iter()
                        .try_for_each(|own| change.add_environment(to, own, replace))
                })
            }
            Category::Archive => {
                bail!(
                    "{to} refuses these by the constraint valid-items: it takes only suites, as NAME@debian:suite"
                )
            }
            _ => {
                let packages = self.store.read_packages(items)?;
                self.change(false, |change| {
                    packages
                        .iter()
                        .try_for_each(|own| change.add_package(to, own, placement))
                })
            }
        }
    }

    fn lookup(&self, item: &Selector, at: Option<Time>) -> Result<Verdict> {
        let Some(lookup) = &item.lookup else {
            bail!(UsageError::new(format_args!(
                "found {item}, expected NAME@CATEGORY/LOOKUP"
            )));
        };
        let items = self.store.lookup(&item.collection, lookup, at)?;
        print_json(&items)?;
        if items.is_empty() {
            self.output
                .progress(format_args!("there is no item {item}"));
        }
        Ok(Verdict::passed_if(!items.is_empty()))
    }

    fn get(&self, selectors: &[Selector], folder: &Path, at: Option<Time>) -> Result<()> {
        let mut paths = Vec::new();
        for item in self.store.select(selectors, at)? {
            if item.files.is_empty() {
                bail!("{} has no files of its own", item.full_name());
            }
            paths.extend(
                self.store
                    .export(&item, folder)?
                    .iter()
                    .map(|path| path.display().to_string()),
            );
        }
        self.output.result(&paths, || paths.join("\n"))
    }

    fn import(&self, args: ImportArgs) -> Result<()> {
        let (mut import, mut note, client) = (
            Import::default(),
            self.note.clone(),
            args.network.client(self.output.reporter())?,
        );
        if let Some(path) = &args.requirements {
            let checked = Requirements::read(&Input::open(path)?, &Variables::new())?;
            checked
                .warnings
                .iter()
                .for_each(|warning| self.output.warn(warning));
            import.requirements = Some(checked.value);
        }
        (import.uri, import.suite, import.is_flat, import.signed_by) =
            (args.uri, args.suite, args.flat, args.keyring);
        (import.components, import.arches, import.skips_sources) =
            (args.component, args.arch, args.no_sources);
        note.dry_run = args.dry_run;
        self.report(
            &self
                .store
                .import(&args.collection, &import, &note, &client)?,
            args.dry_run,
        )
    }

    fn publish(&self, args: &PublishArgs) -> Result<()> {
        let mut options = PublishOptions::default();
        (options.at, options.key, options.date) = (args.at.at, args.sign.key()?, self.note.time);
        (options.grace, options.link, options.dry_run) = (args.grace, args.link, args.dry_run);
        let client: Client = self.output.local_client()?;
        let report = self
            .store
            .publish(&args.collection, &args.output, &options, &client)?;
        self.output.summary(&report, || {
            text::publish(&report, &args.output, args.dry_run)
        })
    }
}

impl SelectionArgs {
    fn selectors(&self) -> Vec<Selector> {
        let mut selectors = self.items.clone();
        selectors
            .iter_mut()
            .for_each(|selector| selector.with_binaries = self.with_binaries);
        selectors
    }
}

impl From<PlacementArgs> for Placement {
    fn from(
        PlacementArgs {
            component,
            section,
            priority,
        }: PlacementArgs,
    ) -> Self {
        let mut placement = Self::default();
        (placement.component, placement.section, placement.priority) =
            (component, section, priority);
        placement
    }
}
