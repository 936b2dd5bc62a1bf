//! The commands that only read the store.

use std::path::Path;

use anyhow::{Result, bail};
use cli_support::{ErrorKind, Refusal, UsageError, Verdict, lines, one_line, print_json};
use debian_collections::{CollectionName, Pattern, Selector, Time};

use super::Context;
use crate::{
    arguments::DiffArgs,
    names::{CollectionArg, ItemArg},
    text,
};

impl Context {
    pub(super) fn diff(&self, args: &DiffArgs) -> Result<()> {
        let pattern = args.pattern.to_pattern();
        let items_of = |name: &CollectionArg, at| {
            pattern.filter(self.store.items(&name.resolve(&self.store)?, at)?)
        };

        let old = items_of(&args.old, args.from)?;
        let new = items_of(args.new.as_ref().unwrap_or(&args.old), args.to)?;
        let differences = debian_collections::diff(&old, &new);
        self.output
            .result(&differences, || lines(&differences, text::difference))
    }

    pub(super) fn find(&self, pattern: &Pattern, at: Option<Time>) -> Result<Verdict> {
        let items = self.store.find(pattern, at)?;
        self.output.result(&items, || {
            lines(&items, |item| {
                format!("{}  {}", item.collection.name(), text::item(item))
            })
        })?;
        if items.is_empty() {
            self.output.progress("no suite has such a package");
        }
        Ok(Verdict::passed_if(!items.is_empty()))
    }

    pub(super) fn list(
        &self,
        collection: Option<&CollectionArg>,
        pattern: &Pattern,
        at: Option<Time>,
    ) -> Result<()> {
        if let Some(name) = collection {
            let items = pattern.filter(self.store.items(&name.resolve(&self.store)?, at)?)?;
            return self.output.result(&items, || lines(&items, text::item));
        }
        if !pattern.is_empty() {
            bail!(UsageError::new(
                "patterns select packages; name a suite, or use find"
            ));
        }

        let mut collections = self.store.collections()?;
        if let Some(at) = at {
            collections.retain(|collection| collection.created.at <= at);
        }
        self.output.result(&collections, || {
            lines(&collections, |collection| collection.name.to_string())
        })
    }

    pub(super) fn show(&self, name: &CollectionName, at: Option<Time>) -> Result<()> {
        let contents = self.store.contents(name, at)?;
        self.output.result(&contents, || text::contents(&contents))
    }

    pub(super) fn history(&self, name: &CollectionName) -> Result<()> {
        let events = self.store.history(name)?;
        self.output.result(&events, || lines(&events, text::event))
    }

    pub(super) fn lookup(&self, selector: &Selector, at: Option<Time>) -> Result<Verdict> {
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

    pub(super) fn get(&self, items: &[ItemArg], folder: &Path, at: Option<Time>) -> Result<()> {
        let mut selectors = Vec::new();
        for item in items {
            selectors.push(item.resolve(&self.store)?);
        }

        let mut paths = Vec::new();
        for item in self.store.select(&selectors, at)? {
            if item.files.is_empty() {
                let message = format!("{} has no files of its own", item.full_name());
                bail!(Refusal::new(ErrorKind::InvalidInput, message));
            }
            for path in self.store.export(&item, folder)? {
                paths.push(path.display().to_string());
            }
        }
        self.output
            .result(&paths, || lines(&paths, |path| one_line(path)))
    }
}
