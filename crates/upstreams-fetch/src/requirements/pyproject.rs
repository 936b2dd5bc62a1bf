//! Parses the requirements of a `pyproject.toml`, by PEP 518 and PEP 621.

use std::collections::BTreeMap;

use serde::{Deserialize, de::IgnoredAny};

use super::statement::{Purpose, Statement};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Pyproject {
    build_system: BuildSystem,
    project: Dependencies<Vec<String>>,
    tool: Tools,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct BuildSystem {
    requires: Vec<String>,
}

/// `[project]` has lists under these keys, and `[tool.setuptools.dynamic]` names files under the
/// same keys.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Dependencies<T: Default> {
    dependencies: T,
    optional_dependencies: BTreeMap<String, T>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tools {
    setuptools: Setuptools,
    poetry: BTreeMap<String, IgnoredAny>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Setuptools {
    dynamic: Dependencies<InFiles>,
}

#[derive(Default, Deserialize)]
struct InFiles {
    file: Option<Paths>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Paths {
    One(String),
    Several(Vec<String>),
}

pub(super) fn parse(text: &str, file_purpose: &Purpose, with_extras: bool) -> Vec<Statement> {
    let Pyproject {
        build_system,
        project,
        tool,
    } = match toml::from_str(text) {
        Ok(file) => file,
        Err(error) => return vec![warning_about(&error, text)],
    };
    let mut statements = Vec::new();

    for requirement in &build_system.requires {
        statements.push(Statement::require(
            requirement,
            None,
            &file_purpose.for_building(),
        ));
    }
    for (list, purpose) in project.groups(file_purpose, with_extras) {
        for requirement in list {
            statements.push(Statement::require(requirement, None, &purpose));
        }
    }
    for (files, purpose) in tool.setuptools.dynamic.groups(file_purpose, with_extras) {
        for name in files.names() {
            statements.push(Statement::include(name, &purpose));
        }
    }

    if project.dependencies.is_empty() && tool.poetry.contains_key("dependencies") {
        let message = "tool.poetry.dependencies is not by PEP 508, and is not listed".to_owned();
        statements.push(Statement::Warning {
            message,
            line: None,
        });
    }
    statements
}

fn warning_about(error: &toml::de::Error, text: &str) -> Statement {
    let offset = error.span().map_or(0, |span| span.start);
    let line = text.get(..offset).unwrap_or_default().matches('\n').count() + 1;

    // The message may quote a value of the wrong type.
    Statement::Warning {
        message: crate::logins::line_without_secret(error.message()),
        line: Some(line),
    }
}

impl<T: Default> Dependencies<T> {
    /// The main group, and then that of each extra if those are wanted.
    fn groups(&self, file_purpose: &Purpose, with_extras: bool) -> Vec<(&T, Purpose)> {
        let mut groups = vec![(&self.dependencies, file_purpose.clone())];
        if with_extras {
            for (extra, group) in &self.optional_dependencies {
                groups.push((group, Purpose::of_extra(extra)));
            }
        }
        groups
    }
}

impl InFiles {
    fn names(&self) -> &[String] {
        match &self.file {
            Some(Paths::One(name)) => std::slice::from_ref(name),
            Some(Paths::Several(names)) => names,
            None => &[],
        }
    }
}
