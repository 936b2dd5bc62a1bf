use std::{collections::BTreeMap, env, path::PathBuf};

use config_input::{Checked, FieldPath, Input, Problem, Problems};
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Project,
    file::{Entry, File},
    keys::{NAME_RULE, is_name},
    merge::{applies, behave_alike, merge},
    setting::Settings,
};

/// A valid registry, with its override merged in.
#[derive(Clone, Debug)]
pub struct Registry {
    base: File,
    local: Option<File>,
    listed: BTreeMap<String, Project>,
}

/// What a registry is made of.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Summary {
    /// The file of the registry, or `built-in`.
    pub registry: String,
    /// The file of the override, if there is one.
    pub r#override: Option<String>,
    /// The version of the files' format.
    pub version: u32,
    /// How many projects are listed.
    pub projects: usize,
}

impl Registry {
    /// The canonical registry, which is a part of this crate. It is of version 1.
    pub fn built_in() -> Input {
        Input::from_bytes("built-in", include_str!("../data/upstreams.yaml"))
    }

    /// The user's override, if there is one: `packastack/upstreams.yaml` in `$XDG_CONFIG_HOME`, or in `~/.config`.
    pub fn find_override() -> Option<PathBuf> {
        let stated = env::var_os("XDG_CONFIG_HOME")
            .map(PathBuf::from)
            .filter(|folder| folder.is_absolute());
        let path = stated
            .or_else(|| Some(env::home_dir()?.join(".config")))?
            .join("packastack/upstreams.yaml");
        // A broken link is an override that cannot be read, and must not be passed over in silence.
        path.symlink_metadata().is_ok().then_some(path)
    }

    /// Reads `base`, merges `local` on top and checks every listed project. It reports every problem of a stage.
    pub fn read(base: &Input, local: Option<&Input>) -> Result<Checked<Self>, Problems> {
        let (mut checked, local) = match (
            File::read(base, false),
            local.map(|input| File::read(input, true)).transpose(),
        ) {
            (Ok(base), Ok(local)) => (base, local),
            (base, local) => {
                return Err(base
                    .err()
                    .into_iter()
                    .chain(local.err())
                    .flatten()
                    .collect());
            }
        };
        checked
            .warnings
            .extend(local.iter().flat_map(|local| local.warnings.clone()));
        let mut registry = Self {
            base: checked.value.clone(),
            local: local.map(|local| local.value),
            listed: BTreeMap::new(),
        };
        registry.check_versions()?;
        let mut errors: Vec<Problem> = registry.idle_entries().collect();
        let entries: BTreeMap<_, _> = registry
            .entries()
            .map(|(file, name, entry)| (name, (file, entry)))
            .collect();
        let mut listed = BTreeMap::new();
        for (name, (file, entry)) in entries {
            let settings = registry.settings(name);
            checked
                .warnings
                .extend(unused_keys(name, &entry.settings, &settings));
            match Project::new(name, true, settings) {
                Ok(project) => drop(listed.insert(name.to_owned(), project)),
                Err(missing) => errors.extend(
                    missing
                        .iter()
                        .map(|text| entry_problem(file, name, entry, text)),
                ),
            }
        }
        registry.listed = listed;
        if errors.is_empty() {
            Ok(checked.map(|_| registry))
        } else {
            Err(errors.into_iter().collect())
        }
    }

    /// Its files and its size.
    pub fn summary(&self) -> Summary {
        Summary {
            registry: self.base.name.clone(),
            r#override: self.local.as_ref().map(|local| local.name.clone()),
            version: self.base.version,
            projects: self.listed.len(),
        }
    }

    /// The projects that have an entry, by name.
    pub fn listed(&self) -> impl Iterator<Item = &Project> {
        self.listed.values()
    }

    /// The rules for `name`. One that is not listed gets the defaults, which hold if openstack/releases governs it.
    pub fn project(&self, name: &str) -> Result<Project, Problems> {
        if let Some(project) = self.listed.get(name) {
            return Ok(project.clone());
        } else if !is_name(name) {
            return Err(Problem::new(format_args!(
                "found the project {name:?}, expected {NAME_RULE}"
            ))
            .into());
        }
        Project::new(name, false, self.settings(name)).map_err(|missing| {
            let problem = |text| {
                Problem::new(format_args!(
                    "{name} is not listed, and in the defaults {text}"
                ))
            };
            missing.iter().map(problem).collect()
        })
    }

    fn files(&self) -> impl Iterator<Item = &File> {
        std::iter::once(&self.base).chain(&self.local)
    }

    fn entries(&self) -> impl Iterator<Item = (&File, &str, &Entry)> {
        self.files().flat_map(|file| {
            file.entries
                .iter()
                .map(move |(name, entry)| (file, name.as_str(), entry))
        })
    }

    fn settings(&self, name: &str) -> Settings {
        let entries = self
            .files()
            .filter_map(|file| Some(&file.entries.get(name)?.settings));
        merge(name, self.files().map(|file| &file.defaults).chain(entries))
    }

    fn check_versions(&self) -> Result<(), Problem> {
        let Some(local) = self
            .local
            .as_ref()
            .filter(|local| local.version != self.base.version)
        else {
            return Ok(());
        };
        let text = format!(
            "found {}, expected {} as in the registry {}",
            local.version, self.base.version, self.base.name
        );
        Err(Problem::at(FieldPath::root().key("version"), text)
            .on_line(local.version_line)
            .in_file(&local.name))
    }

    /// The registry's entries are judged without the override, whose owner cannot remove them. For the same reason,
    /// the override may take a listed project back to the defaults.
    fn idle_entries(&self) -> impl Iterator<Item = Problem> {
        self.entries().filter_map(|(file, name, entry)| {
            let is_base = std::ptr::eq(file, &self.base);
            let defaults = || {
                self.files()
                    .take(if is_base { 1 } else { 2 })
                    .map(|file| &file.defaults)
            };
            let is_idle = (is_base || !self.base.entries.contains_key(name))
                && behave_alike(
                    &merge(name, defaults()),
                    &merge(name, defaults().chain([&entry.settings])),
                );
            is_idle.then(|| {
                entry_problem(
                    file,
                    name,
                    entry,
                    "this entry changes nothing from the defaults; remove it",
                )
            })
        })
    }
}

fn entry_path(name: &str) -> FieldPath {
    FieldPath::root().key("projects").key(name)
}

fn entry_problem(file: &File, name: &str, entry: &Entry, text: &str) -> Problem {
    Problem::at(entry_path(name), text)
        .on_line(entry.line)
        .in_file(&file.name)
}

/// Warns of the keys in an entry that are for another type of release source.
fn unused_keys(name: &str, stated: &Settings, effective: &Settings) -> Vec<Problem> {
    let source = &effective["release_source.type"].value;
    let warnings = stated
        .iter()
        .filter(|(path, _)| !applies(path, source))
        .filter_map(|(path, setting)| {
            let field = path.split('.').fold(entry_path(name), FieldPath::key);
            let problem = Problem::at(
                field,
                format_args!("this key is ignored, since the type is {source}"),
            );
            Some(
                problem
                    .on_line(setting.line?)
                    .in_file(setting.file.clone()?),
            )
        });
    warnings.collect()
}
