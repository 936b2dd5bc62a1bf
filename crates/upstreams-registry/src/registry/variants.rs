//! Works out a project's rules for one Ubuntu series or fork.

use std::collections::BTreeSet;

use config_input::{Problem, Problems};

use super::Registry;
use crate::{
    keys::{FORKS, UBUNTU_SERIES},
    merge::merge,
    project::Project,
    setting::Settings,
    variant::{Variant, fork_names},
};

impl Registry {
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
        if let Some(fork) = fork {
            self.check_has_fork(name, fork)?;
        }

        let variant = Variant {
            ubuntu_series: ubuntu_series.map(str::to_owned),
            fork: fork.map(str::to_owned),
            ..Variant::default()
        };
        self.with_variant(name, plain.listed, variant)
            .map_err(|missing| missing.iter().map(Problem::new).collect())
    }

    fn check_has_fork(&self, name: &str, fork: &str) -> Result<(), Problem> {
        let forks = fork_names(&self.entries_of(name));
        if forks.contains(fork) {
            return Ok(());
        }

        let expected = if forks.is_empty() {
            "it below forks in the project's entry".to_owned()
        } else {
            format!("one of {}", Vec::from_iter(forks).join(", "))
        };
        Err(Problem::new(format_args!(
            "found the fork {fork:?}, expected {expected}"
        )))
    }

    /// Merges the rules with those of `variant` on top. The error names each key that they lack.
    ///
    /// A series in the defaults is a default too, and so is beaten by the project's entry.
    fn with_variant(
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

        // The record of a fetch says which values the variant has decided.
        for layer in [&series_defaults, &series, &fork] {
            for key in layer.keys() {
                if let Some(effective) = project.settings.get(key) {
                    variant.values.insert(key.clone(), effective.value.clone());
                }
            }
        }
        if !variant.values.is_empty() {
            project.variant = Some(variant);
        }
        Ok(project)
    }

    /// Tells which key each series and fork of a listed project lacks, before anyone chooses it.
    pub(super) fn incomplete_variants(&self, name: &str) -> Vec<String> {
        let mut sections = BTreeSet::new();
        for path in self.entries_of(name).into_iter().flat_map(Settings::keys) {
            let mut parts = path.split('.');
            if let Some(table) = parts.next()
                && let Some(member) = parts.next()
            {
                sections.insert((table, member));
            }
        }

        let mut problems = Vec::new();
        for (table, member) in sections {
            let mut variant = Variant::default();
            match table {
                UBUNTU_SERIES => variant.ubuntu_series = Some(member.to_owned()),
                FORKS => variant.fork = Some(member.to_owned()),
                _ => continue,
            }

            let Err(missing) = self.with_variant(name, true, variant) else {
                continue;
            };
            for text in missing {
                problems.push(format!("with {table}.{member}, {text}"));
            }
        }
        problems
    }
}
