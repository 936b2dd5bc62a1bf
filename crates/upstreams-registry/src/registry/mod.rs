//! A registry with its override merged in.

mod checks;
mod variants;

use std::{collections::BTreeMap, env, path::PathBuf};

use config_input::{Checked, Input, Problem, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    file::{File, FileKind},
    keys::{NAME_RULE, is_name},
    merge::merge,
    project::Project,
    setting::Settings,
};

const BUILT_IN: &str = include_str!("../../data/upstreams.yaml");

/// A valid registry, with its override merged in. The default is the built-in one.
#[derive(Clone, Debug)]
pub struct Registry {
    base: File,
    local: Option<File>,
    listed: BTreeMap<String, Project>,
}

/// What a registry is made of.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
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

impl Default for Registry {
    /// Returns the [built-in](Self::built_in) registry, without any override.
    fn default() -> Self {
        let checked = Self::read(&Self::built_in(), None).expect("the built-in registry is valid");
        checked.value
    }
}

impl Registry {
    /// Returns the canonical registry, which is a part of this crate. It is of version 1, and takes
    /// the version of an override.
    pub fn built_in() -> Input {
        Input::from_bytes("built-in", BUILT_IN)
    }

    /// Finds the user's override: `packastack/upstreams.yaml` in `$XDG_CONFIG_HOME`, or else in
    /// `~/.config`.
    pub fn find_override() -> Option<PathBuf> {
        // The XDG specification says to ignore a relative path.
        let config_home = match env::var_os("XDG_CONFIG_HOME").map(PathBuf::from) {
            Some(folder) if folder.is_absolute() => folder,
            _ => env::home_dir()?.join(".config"),
        };
        let path = config_home.join("packastack/upstreams.yaml");

        // A broken link is an override that cannot be read, and must not be passed over in silence.
        path.symlink_metadata().is_ok().then_some(path)
    }

    /// Reads `base`, merges the override `local` on top, and checks every listed project.
    ///
    /// # Errors
    ///
    /// Returns all problems of the two files. If there are none, returns all entries that change
    /// nothing or lack a key once they are merged.
    pub fn read(base: &Input, local: Option<&Input>) -> Result<Checked<Self>, Problems> {
        let mut checked = Self::read_files(base, local)?;
        let registry = &mut checked.value;

        // The built-in registry is valid in both versions, and its user cannot edit it.
        if base.bytes().is_ok_and(|bytes| bytes == BUILT_IN.as_bytes())
            && let Some(local) = &registry.local
        {
            registry.base.version = local.version;
        }
        registry.check_versions_match()?;

        registry.listed = registry.check_projects(&mut checked.warnings)?;
        Ok(checked)
    }

    /// Returns the names of the files, their version, and the number of listed projects.
    pub fn summary(&self) -> Summary {
        Summary {
            registry: self.base.name.clone(),
            r#override: self.local.as_ref().map(|local| local.name.clone()),
            version: self.base.version,
            projects: self.listed.len(),
        }
    }

    /// Lists the projects that have an entry, sorted by name.
    pub fn listed(&self) -> impl Iterator<Item = &Project> {
        self.listed.values()
    }

    /// Returns the rules for `name`. A project that is not listed gets the defaults, which hold if
    /// openstack/releases governs it.
    ///
    /// # Errors
    ///
    /// Fails if `name` is no valid name, or if the project is not listed and the defaults lack a
    /// key that it needs.
    pub fn project(&self, name: &str) -> Result<Project, Problems> {
        if let Some(project) = self.listed.get(name) {
            return Ok(project.clone());
        }
        if !is_name(name) {
            // People try a repository's URL here.
            let shown = artifact_types::redact_url(name);
            return Err(Problem::new(format_args!(
                "found the project {shown:?}, expected {NAME_RULE}"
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

    /// The weaker entry comes first.
    fn entries_of(&self, name: &str) -> Vec<&Settings> {
        let entries = self.files().filter_map(|file| file.entries.get(name));
        entries.map(|entry| &entry.settings).collect()
    }

    /// Reads both files, and reports the problems of both at once. No project is listed yet.
    fn read_files(base: &Input, local: Option<&Input>) -> Result<Checked<Self>, Problems> {
        let base = File::read(base, FileKind::Registry);
        let local = local
            .map(|input| File::read(input, FileKind::Override))
            .transpose();
        let (base, local) = match (base, local) {
            (Ok(base), Ok(local)) => (base, local),
            (Err(first), Err(second)) => return Err(first.into_iter().chain(second).collect()),
            (Err(problems), Ok(_)) | (Ok(_), Err(problems)) => return Err(problems),
        };

        let mut checked = base.map(|base| Self {
            base,
            local: None,
            listed: BTreeMap::new(),
        });
        if let Some(local) = local {
            checked.value.local = Some(local.value);
            checked.warnings.extend(local.warnings);
        }
        Ok(checked)
    }

    /// The weaker file comes first.
    pub(crate) fn files(&self) -> impl Iterator<Item = &File> {
        std::iter::once(&self.base).chain(&self.local)
    }

    /// Every entry beats all defaults, so the override's defaults do not undo an entry of the
    /// registry.
    fn settings(&self, name: &str) -> Settings {
        let mut layers: Vec<&Settings> = self.files().map(|file| &file.defaults).collect();
        layers.extend(self.entries_of(name));
        merge(name, &layers)
    }
}
