//! The checks that need the registry and its override together.

use std::collections::BTreeMap;

use config_input::{FieldPath, Problem, Problems};

use super::Registry;
use crate::{
    file::File,
    merge::{applies, behave_alike, merge},
    project::Project,
    setting::Settings,
};

impl Registry {
    /// Merges the rules of each listed project, and adds to `warnings` the keys that are ignored.
    pub(super) fn check_projects(
        &self,
        warnings: &mut Vec<Problem>,
    ) -> Result<BTreeMap<String, Project>, Problems> {
        let mut errors = self.entries_without_effect();
        let mut listed = BTreeMap::new();

        for (name, file) in self.strongest_entries() {
            let settings = self.settings(name);
            warnings.extend(ignored_keys(file, name, &settings));

            // The variants of a project that lacks a key would only repeat that.
            let missing_keys = match Project::new(name, true, settings) {
                Ok(project) => {
                    listed.insert(name.to_owned(), project);
                    self.incomplete_variants(name)
                }
                Err(missing) => missing,
            };
            for message in missing_keys {
                errors.push(entry_problem(file, name, &message));
            }
        }

        if !errors.is_empty() {
            return Err(errors.into_iter().collect());
        }
        Ok(listed)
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

    pub(super) fn check_versions_match(&self) -> Result<(), Problem> {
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
