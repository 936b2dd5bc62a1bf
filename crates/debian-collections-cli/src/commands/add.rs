//! `add`, which takes packages, suites or environments by the collection's category.

use std::path::PathBuf;

use anyhow::{Result, bail};
use cli_support::{ErrorKind, Refusal, UsageError};
use debian_collections::{Category, CollectionName, EnvironmentOptions, Placement};

use super::Context;
use crate::{
    arguments::{EnvironmentArgs, EnvironmentKind},
    names::CollectionArg,
};

impl Context {
    pub(super) fn add(
        &self,
        to: &CollectionName,
        items: &[PathBuf],
        replace: bool,
        placement: &Placement,
        environment: EnvironmentArgs,
    ) -> Result<()> {
        // A mistyped name should fail before any large file is copied.
        self.store.collection(to)?;
        if environment.is_given() && to.category() != Category::Environments {
            bail!(UsageError::new(
                "--codename, --arch, --variant and --kind are only for debian:environments"
            ));
        }

        if let Some(suites) = self.as_collection_names(items, to) {
            return self.add_suites(to, &suites);
        }
        match to.category() {
            Category::Archive => {
                let message = format!(
                    "{to} refuses these by the constraint valid-items: \
                     it takes only suites, as NAME@debian:suite"
                );
                bail!(Refusal::new(ErrorKind::InvalidInput, message))
            }
            Category::Environments => self.add_environments(to, items, replace, environment),
            _ => self.add_packages(to, items, replace, placement),
        }
    }

    /// Reads the arguments of `add` as collections, unless any of them is a file or no such name.
    fn as_collection_names(
        &self,
        items: &[PathBuf],
        to: &CollectionName,
    ) -> Option<Vec<CollectionName>> {
        let mut names = Vec::new();
        for item in items {
            let text = item.to_str()?;
            let name = match to.category() {
                Category::Archive => text
                    .parse::<CollectionArg>()
                    .ok()?
                    .or_category(Category::Suite)
                    .ok()?,
                _ => text.parse().ok()?,
            };
            // A folder may have the name of a suite, which is all that an archive takes.
            if item.exists() && self.store.collection(&name).is_err() {
                return None;
            }
            names.push(name);
        }
        Some(names)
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
        replace: bool,
        placement: &Placement,
    ) -> Result<()> {
        // Reading comes first, so that other writers do not wait for it.
        let packages = self.store.read_packages(paths)?;
        self.change(false, |change| {
            if replace {
                return change.replace_packages(to, &packages, placement);
            }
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
        replace: bool,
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
                change.add_environment(to, environment, replace)?;
            }
            Ok(())
        })
    }
}
