use std::{collections::HashSet, ops::Deref};

use config_input::{Field, Input, NodeValue, Problems, Reader};
use serde::Serialize;

use crate::{Checked, Kind, Repository, TOP_KEYS, Variables};

/// The repositories of one file, each name once.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Repositories(Vec<Repository>);

impl Repositories {
    /// Reads YAML or JSON: a list, or a mapping that has it under `repos`. It reports every problem.
    pub fn read(input: &Input, variables: &Variables) -> Result<Checked<Self>, Problems> {
        Self::read_with(input, Some(variables))
    }

    /// Checks entries that a program has made. `name` stands for them in messages, and `$` is plain text.
    pub fn from_json(name: &str, entries: &serde_json::Value) -> Result<Self, Problems> {
        Ok(Self::read_with(&Input::from_bytes(name, entries.to_string()), None)?.value)
    }

    fn read_with(input: &Input, variables: Option<&Variables>) -> Result<Checked<Self>, Problems> {
        Reader::read(input, variables, |reader, top| {
            let list = match top.node.value {
                NodeValue::Map(_) => reader
                    .mapping(top, TOP_KEYS)
                    .and_then(|top| reader.required(&top, "repos"))?,
                _ => top.clone(),
            };
            Self::read_list(reader, &list)
        })
    }

    /// Reads a list of repositories that is a part of another file.
    pub fn read_list(reader: &mut Reader<'_>, list: &Field) -> Option<Self> {
        let mut names = HashSet::new();
        let repositories = reader.list(list, |reader, field| {
            match Repository::read(reader, field)? {
                repository if names.insert(repository.name.clone()) => Some(repository),
                repository => reader.report(
                    field,
                    format_args!(
                        "the name {:?} is taken by an earlier repository",
                        repository.name
                    ),
                ),
            }
        });
        if matches!(&list.node.value, NodeValue::List(items) if items.is_empty()) {
            return reader.report(list, "found no repository, expected at least one");
        }
        repositories.map(Self)
    }

    /// The text of a YAML file that reads back as these repositories, but for logins.
    pub fn to_yaml(&self) -> String {
        const ORDER: [&str; 8] = [
            "name",
            "type",
            "uri",
            "suite",
            "section",
            "priority",
            "path",
            "signed_by",
        ];
        let entry = |repository: &Repository| {
            let fields = serde_json::json!(repository);
            let line = |key: &&str| {
                Some(format!(
                    "{key}: {}",
                    fields.get(key)?.to_string().replace('$', "$$")
                ))
            };
            format!(
                "  - {}\n",
                ORDER
                    .iter()
                    .filter_map(line)
                    .collect::<Vec<_>>()
                    .join("\n    ")
            )
        };
        format!("repos:\n{}", self.iter().map(entry).collect::<String>())
    }

    /// The strongest priority first, and equal ones in the order of the file. deb comes before RPM.
    #[must_use]
    pub fn sorted(mut self) -> Self {
        self.0
            .sort_by_key(|repository| (repository.kind, repository.rank()));
        self
    }

    /// Those that `keep` takes. It may narrow one down meanwhile, as to fewer sections.
    pub fn try_retain<E>(
        self,
        mut keep: impl FnMut(&mut Repository) -> Result<bool, E>,
    ) -> Result<Self, E> {
        let kept = self.0.into_iter().filter_map(|mut own| {
            keep(&mut own)
                .map(|is_kept| is_kept.then_some(own))
                .transpose()
        });
        kept.collect::<Result<_, _>>().map(Self)
    }

    /// Those of one kind.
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
