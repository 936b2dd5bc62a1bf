//! Decides which `Packages` and `Sources` of a suite a job reads.

use std::collections::BTreeSet;

use repo_spec::Repository;

use super::suite_root::SuiteRoot;
use crate::{Error, mirror::Mirror};

/// The forms of an index, the quickest to unpack first.
pub(super) const SUFFIXES: [&str; 5] = [".zst", ".gz", ".xz", ".bz2", ""];

/// The indexes that a job asks for, by their paths from the suite's folder.
#[derive(Default)]
pub(super) struct WantedIndexes {
    pub(super) needed: Vec<String>,
    /// Those that apt does not read, so that a server may have them stale or not at all.
    pub(super) dispensable: Vec<String>,
    /// Those that `Release` does not list.
    pub(super) unlisted: Vec<String>,
}

impl WantedIndexes {
    pub(super) fn of(
        root: &SuiteRoot,
        mirror: &Mirror,
        repository: &Repository,
    ) -> Result<Self, Error> {
        let mut wanted = Self::default();
        let wants_sources = mirror.wants_sources_of(repository);

        // A flat repository has its indexes beside `Release`.
        if repository.sections.is_empty() {
            if root.has_release() && !is_listed(root, "Packages") {
                return Err(root.lacks("Packages", repository));
            }
            wanted.needed.push("Packages".to_owned());
            if wants_sources && is_listed(root, "Sources") {
                wanted.needed.push("Sources".to_owned());
            }
        }

        for section in &repository.sections {
            wanted.add_binaries(root, section, &mirror.arches_for(repository));

            // A component that is declared may have no index yet. Any other is mistyped.
            let folder = format!("{section}/");
            let mut listed = root.release.files.keys();
            if !root.declares("Components", section)
                && !listed.any(|path| path.as_str().starts_with(&folder))
                && let Some(path) = wanted.unlisted.last()
            {
                return Err(root.lacks(path, repository));
            }

            let sources = format!("{section}/source/Sources");
            if wants_sources && is_listed(root, &sources) {
                wanted.needed.push(sources);
            }
        }
        Ok(wanted)
    }

    fn add_binaries(&mut self, root: &SuiteRoot, section: &str, arches: &BTreeSet<&str>) {
        // With this field, the packages for all arches are in the index of each arch as well.
        let repeats_all = root
            .release
            .get("No-Support-for-Architecture-all")
            .is_some();
        let declared_arches = root.release.get("Architectures");

        if repeats_all || declared_arches != Some("all") {
            for arch in arches {
                let path = format!("{section}/binary-{arch}/Packages");
                if is_listed(root, &path) {
                    self.needed.push(path);
                } else {
                    self.unlisted.push(path);
                }
            }
        }

        let for_all = format!("{section}/binary-all/Packages");
        if repeats_all || arches.is_empty() || !is_listed(root, &for_all) {
            return;
        }
        // apt reads `binary-all` only if `Architectures` has `all`, or is absent.
        if declared_arches.is_none() || root.declares("Architectures", "all") {
            self.needed.push(for_all);
        } else {
            self.dispensable.push(for_all);
        }
    }
}

/// Whether `Release` lists the index in any form.
fn is_listed(root: &SuiteRoot, path: &str) -> bool {
    let mut forms = SUFFIXES.iter().map(|suffix| format!("{path}{suffix}"));
    forms.any(|form| root.release.files.contains_key(form.as_str()))
}
