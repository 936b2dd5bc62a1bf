//! A file of repositories.

use std::{collections::HashSet, ops::Deref, path::PathBuf, slice};

use config_input::{Checked, Field, Input, NodeValue, Problem, Problems, Reader, Variables};
use serde::Serialize;

use crate::{
    TOP_KEYS,
    basearch::read_for_each_arch,
    client_files, deserialize_through,
    kind::Kind,
    logins::hide_logins,
    repository::{self, Repository},
    wire::{self, RepositoriesFile},
};

const NAME_IN_MESSAGES: &str = "the repositories";

/// The repositories of one file. No two have the same name.
///
/// They serialize as a list, and without their logins.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Repositories(Vec<Repository>);

deserialize_through!(Repositories, RepositoriesFile, |file| {
    wire::check(NAME_IN_MESSAGES, file, Repositories::read_top)
});

impl Repositories {
    /// Collects repositories. Each is checked again, since its fields are public.
    ///
    /// # Errors
    ///
    /// Fails if there is none, if two have the same name, or if one is not valid.
    pub fn new(repositories: impl IntoIterator<Item = Repository>) -> Result<Self, Problems> {
        let entries: Vec<_> = repositories
            .into_iter()
            .map(|repository| repository.to_entry_with_login())
            .collect();
        wire::check(NAME_IN_MESSAGES, &entries, Self::read_list)
    }

    /// Reads YAML or JSON: a list, or a mapping that has the list under `repos`.
    ///
    /// # Errors
    ///
    /// Returns every problem of the file, each with its line.
    pub fn read(input: &Input, variables: &Variables) -> Result<Checked<Self>, Problems> {
        Self::read_with(input, Some(variables))
    }

    /// Reads files and folders in any of the formats that list repositories: YAML or JSON, apt's
    /// `sources.list` and `.sources`, and dnf's `.repo`. Entries that are disabled are left out.
    ///
    /// `$basearch` and `$arch` come from `arches`. With several arches, a repository that has them
    /// becomes one for each, named `NAME-ARCH`.
    ///
    /// # Errors
    ///
    /// Returns every problem of the files. It is one if they have no enabled repository.
    pub fn open(
        paths: &[PathBuf],
        variables: &Variables,
        arches: &[String],
    ) -> Result<Checked<Self>, Problems> {
        let files = client_files::open_all(paths)?;
        let checked = read_for_each_arch(arches, variables, |variables| {
            client_files::read_all(&files, variables, arches, |input| {
                Ok(Self::read(input, variables)?.map(|repositories| repositories.0))
            })
        })?;

        if checked.value.is_empty() {
            let names: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
            let problem = Problem::new("found no enabled repository, expected at least one");
            return Err(problem.in_file(names.join(", ")).into());
        }
        let repositories = Self::new(checked.value.clone())?;
        Ok(checked.map(|_| repositories))
    }

    /// Checks entries that a program has made. `name` stands for them in messages, and `$` is plain
    /// text.
    ///
    /// # Errors
    ///
    /// Returns every problem of the entries.
    pub fn from_json(name: &str, entries: &serde_json::Value) -> Result<Self, Problems> {
        let input = Input::from_bytes(name, entries.to_string());
        Ok(Self::read_with(&input, None)?.value)
    }

    fn read_with(input: &Input, variables: Option<&Variables>) -> Result<Checked<Self>, Problems> {
        Reader::read(input, variables, Self::read_top)
            .map_err(|problems| hide_logins(problems, input))
    }

    fn read_top(reader: &mut Reader<'_>, top: &Field) -> Option<Self> {
        if !matches!(top.node.value, NodeValue::Map(_)) {
            return Self::read_list(reader, top);
        }

        let mapping = reader.mapping(top, TOP_KEYS)?;
        let list = reader.required(&mapping, "repos")?;
        Self::read_list(reader, &list)
    }

    /// Reads a list of repositories that is a part of another file. Problems are reported to
    /// `reader`.
    pub fn read_list(reader: &mut Reader<'_>, list: &Field) -> Option<Self> {
        if matches!(&list.node.value, NodeValue::List(items) if items.is_empty()) {
            return reader.report(list, "found no repository, expected at least one");
        }

        let mut names = HashSet::new();
        let repositories = reader.list(list, |reader, field| {
            let repository = Repository::read(reader, field)?;
            let name = &repository.name;
            if !names.insert(name.clone()) {
                return reader.report(
                    field,
                    format_args!("the name {name:?} is taken by an earlier repository"),
                );
            }
            Some(repository)
        })?;
        Some(Self(repositories))
    }

    /// Returns the text of a YAML file that reads back as these repositories, without their logins.
    pub fn to_yaml(&self) -> String {
        let mut yaml = "repos:\n".to_owned();
        for repository in &self.0 {
            let fields = serde_json::json!(repository);
            let mut indent = "  - ";
            for &key in repository::KEYS {
                let Some(value) = fields.get(key) else {
                    continue;
                };

                // A JSON value is valid YAML. A single dollar sign would start a variable, except
                // in a pattern.
                let mut value = value.to_string();
                if !matches!(key, "includes" | "excludes") {
                    value = value.replace('$', "$$");
                }
                yaml.push_str(&format!("{indent}{key}: {value}\n"));
                indent = "    ";
            }
        }
        yaml
    }

    /// Sorts deb before RPM, and the strongest priority first. Equal ones keep the order of the
    /// file.
    #[must_use]
    pub fn sorted(mut self) -> Self {
        self.0
            .sort_by_key(|repository| (repository.kind, repository.rank()));
        self
    }

    /// Keeps the repositories for which `keep` returns true. It may also change one, as to fewer
    /// sections.
    ///
    /// # Errors
    ///
    /// Returns the first error of `keep`.
    pub fn try_retain<E>(
        self,
        mut keep: impl FnMut(&mut Repository) -> Result<bool, E>,
    ) -> Result<Self, E> {
        let mut kept = Vec::new();
        for mut repository in self.0 {
            if keep(&mut repository)? {
                kept.push(repository);
            }
        }
        Ok(Self(kept))
    }

    /// Keeps the repositories of one kind.
    #[must_use]
    pub fn of_kind(mut self, kind: Kind) -> Self {
        self.0.retain(|repository| repository.kind == kind);
        self
    }
}

impl Deref for Repositories {
    type Target = [Repository];

    fn deref(&self) -> &[Repository] {
        &self.0
    }
}

impl<'a> IntoIterator for &'a Repositories {
    type Item = &'a Repository;
    type IntoIter = slice::Iter<'a, Repository>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
