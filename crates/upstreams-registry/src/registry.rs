//! A registry with its override, and the checks that need both files merged.

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    path::PathBuf,
};

use config_input::{Checked, FieldPath, Input, Problem, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    file::{File, FileKind},
    keys::{FORKS, NAME_RULE, UBUNTU_SERIES, is_name},
    merge::{applies, behave_alike, merge},
    project::Project,
    setting::Settings,
    variant::{Variant, fork_names},
};

const BUILT_IN: &str = include_str!("../data/upstreams.yaml");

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
        if base.bytes().is_ok_and(|bytes| bytes == BUILT_IN.as_bytes())
            && let Some(local) = &registry.local
        {
            registry.base.version = local.version;
        }
        registry.check_versions_match()?;

        let mut errors = registry.entries_without_effect();
        let mut listed = BTreeMap::new();
        for (name, file) in registry.strongest_entries() {
            let settings = registry.settings(name);
            checked.warnings.extend(ignored_keys(file, name, &settings));

            match Project::new(name, true, settings) {
                Ok(project) => {
                    for text in registry.incomplete_variants(name) {
                        errors.push(entry_problem(file, name, &text));
                    }
                    listed.insert(name.to_owned(), project);
                }
                Err(missing) => {
                    errors.extend(missing.iter().map(|text| entry_problem(file, name, text)))
                }
            }
        }

        if !errors.is_empty() {
            return Err(errors.into_iter().collect());
        }
        registry.listed = listed;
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

    /// Returns the rules for `name` in one Ubuntu series, and of one of its forks. The fork's rules
    /// beat those of the series. A series that has no rules of its own changes nothing.
    ///
    /// # Errors
    ///
    /// Fails as [`project`](Self::project) does, and if the project has no such fork.
    pub fn variant_of(
        &self,
        name: &str,
        ubuntu_series: Option<&str>,
        fork: Option<&str>,
    ) -> Result<Project, Problems> {
        let plain = self.project(name)?;
        let forks = fork_names(&self.entries_of(name));
        if let Some(fork) = fork
            && !forks.contains(fork)
        {
            let expected = if forks.is_empty() {
                "it below forks in the project's entry".to_owned()
            } else {
                format!("one of {}", Vec::from_iter(forks).join(", "))
            };
            return Err(
                Problem::new(format_args!("found the fork {fork:?}, expected {expected}")).into(),
            );
        }

        let variant = Variant {
            ubuntu_series: ubuntu_series.map(str::to_owned),
            fork: fork.map(str::to_owned),
            ..Variant::default()
        };
        self.apply(name, plain.listed, variant)
            .map_err(|missing| missing.iter().map(Problem::new).collect())
    }

    /// A series in the defaults is a default too, and so is beaten by the project's entry.
    fn apply(
        &self,
        name: &str,
        listed: bool,
        mut variant: Variant,
    ) -> Result<Project, Vec<String>> {
        let mut layers: Vec<&Settings> = self.files().map(|file| &file.defaults).collect();
        let entries = self.entries_of(name);
        let series_defaults = variant.series_layer(&layers);
        let series = variant.series_layer(&entries);
        let fork = variant.fork_layer(&entries);

        layers.push(&series_defaults);
        layers.extend(entries);
        layers.extend([&series, &fork]);
        let mut project = Project::new(name, listed, merge(name, &layers))?;

        for key in series_defaults
            .keys()
            .chain(series.keys())
            .chain(fork.keys())
        {
            if let Some(effective) = project.settings.get(key) {
                variant.values.insert(key.clone(), effective.value.clone());
            }
        }
        if !variant.values.is_empty() {
            project.variant = Some(variant);
        }
        Ok(project)
    }

    /// Tells which key each series and fork of a listed project lacks, before anyone chooses it.
    fn incomplete_variants(&self, name: &str) -> Vec<String> {
        let mut sections = BTreeSet::new();
        for path in self.entries_of(name).into_iter().flat_map(Settings::keys) {
            let mut parts = path.split('.');
            sections.extend(parts.next().zip(parts.next()));
        }

        let mut problems = Vec::new();
        for (table, member) in sections {
            let mut variant = Variant::default();
            match table {
                UBUNTU_SERIES => variant.ubuntu_series = Some(member.to_owned()),
                FORKS => variant.fork = Some(member.to_owned()),
                _ => continue,
            }
            for text in self.apply(name, true, variant).err().unwrap_or_default() {
                problems.push(format!("with {table}.{member}, {text}"));
            }
        }
        problems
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

    /// Each listed name, with the last file that has an entry for it.
    fn strongest_entries(&self) -> BTreeMap<&str, &File> {
        let mut entries = BTreeMap::new();
        for file in self.files() {
            for name in file.entries.keys() {
                entries.insert(name.as_str(), file);
            }
        }
        entries
    }

    /// Every entry beats all defaults, so the override's defaults do not undo an entry of the
    /// registry.
    fn settings(&self, name: &str) -> Settings {
        let mut layers: Vec<&Settings> = self.files().map(|file| &file.defaults).collect();
        layers.extend(self.entries_of(name));
        merge(name, &layers)
    }

    fn check_versions_match(&self) -> Result<(), Problem> {
        let base = &self.base;
        if let Some(local) = &self.local
            && let Some(line) = local.version_line
            && local.version != base.version
        {
            let message = format!(
                "found {}, expected {} as in the registry {}",
                local.version, base.version, base.name
            );
            let problem = Problem::at(FieldPath::root().key("version"), message);
            return Err(problem.on_line(line).in_file(&local.name));
        }
        Ok(())
    }

    fn entries_without_effect(&self) -> Vec<Problem> {
        let mut problems = Vec::new();

        // The registry's entries are judged without the override, whose owner cannot remove them.
        for name in self.base.entries.keys() {
            problems.extend(check_has_effect(&self.base, name, &[&self.base.defaults]));
        }

        // For the same reason, the override may take a listed project back to the defaults.
        if let Some(local) = &self.local {
            for name in local.entries.keys() {
                if !self.base.entries.contains_key(name) {
                    problems.extend(check_has_effect(
                        local,
                        name,
                        &[&self.base.defaults, &local.defaults],
                    ));
                }
            }
        }
        problems
    }
}

fn check_has_effect(file: &File, name: &str, defaults: &[&Settings]) -> Option<Problem> {
    let mut layers = defaults.to_vec();
    layers.push(&file.entries[name].settings);

    if behave_alike(&merge(name, defaults), &merge(name, &layers)) {
        return Some(entry_problem(
            file,
            name,
            "this entry changes nothing from the defaults; remove it",
        ));
    }
    None
}

/// Warns of the keys in an entry that are for another type of release source than the effective
/// one.
fn ignored_keys(file: &File, name: &str, effective: &Settings) -> Vec<Problem> {
    let source_type = &effective["release_source.type"].value;

    let mut warnings = Vec::new();
    for (path, setting) in &file.entries[name].settings {
        if !applies(path, source_type)
            && let Some(line) = setting.line
        {
            let field = path.split('.').fold(entry_path(name), FieldPath::key);
            let problem = Problem::at(
                field,
                format_args!("this key is ignored, since the type is {source_type}"),
            );
            warnings.push(problem.on_line(line).in_file(&file.name));
        }
    }
    warnings
}

fn entry_path(name: &str) -> FieldPath {
    FieldPath::root().key("projects").key(name)
}

fn entry_problem(file: &File, name: &str, message: &str) -> Problem {
    let line = file.entries[name].line;
    Problem::at(entry_path(name), message)
        .on_line(line)
        .in_file(&file.name)
}
