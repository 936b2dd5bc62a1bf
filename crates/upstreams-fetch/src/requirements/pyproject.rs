//! The requirements of a `pyproject.toml`, by PEP 518 and PEP 621.

use std::collections::BTreeMap;

use artifact_types::RelativePath;
use serde::Deserialize;
use upstreams_registry::record::Role;

use super::{Collector, Purpose};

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
    poetry: BTreeMap<String, serde::de::IgnoredAny>,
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

impl<T: Default> Dependencies<T> {
    fn each<'a>(
        &'a self,
        own: Purpose<'a>,
        with_extras: bool,
    ) -> impl Iterator<Item = (&'a T, Purpose<'a>)> {
        let extras = self
            .optional_dependencies
            .iter()
            .filter(move |_| with_extras);
        std::iter::once((&self.dependencies, own))
            .chain(extras.map(|(extra, list)| (list, Purpose::of_extra(extra))))
    }
}

impl Collector<'_> {
    pub(super) fn pyproject(&mut self, path: &RelativePath, text: &str, purpose: Purpose<'_>) {
        let Pyproject {
            build_system,
            project,
            tool,
        } = match toml::from_str(text) {
            Ok(file) => file,
            Err(error) => {
                let before = error
                    .span()
                    .and_then(|span| text.get(..span.start))
                    .unwrap_or_default();
                return self.warn(
                    format_args!("{path}:{}", before.split('\n').count()),
                    error.message(),
                );
            }
        };
        let to_build = (
            &build_system.requires,
            Purpose {
                role: Role::Build,
                ..purpose
            },
        );
        for (list, purpose) in
            std::iter::once(to_build).chain(project.each(purpose, self.with_extras))
        {
            list.iter()
                .for_each(|text| self.add(path, None, text, purpose));
        }
        for (InFiles { file }, purpose) in tool.setuptools.dynamic.each(purpose, self.with_extras) {
            match file {
                Some(Paths::One(name)) => self.include(path, name, purpose),
                Some(Paths::Several(names)) => names
                    .iter()
                    .for_each(|name| self.include(path, name, purpose)),
                None => {}
            }
        }
        if project.dependencies.is_empty() && tool.poetry.contains_key("dependencies") {
            self.warn(
                path,
                "tool.poetry.dependencies is not by PEP 508, and is not listed",
            );
        }
    }
}
