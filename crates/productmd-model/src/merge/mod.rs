//! Adds what a supplementary pipeline has made to the metadata of the core compose.
//!
//! Pipelines do not know of each other, and readers get their attachments in any order. So all
//! checks come before the first change, and the merged lists are sorted.

mod conflicts;
mod mismatches;

use std::collections::HashSet;

use config_input::Problem;

use crate::{
    compose::Compose, compose_info::ComposeInfo, extra_file::ExtraFile, image::Image,
    manifest::Manifest, module::Module, rpm::Rpm, validation::Severity,
};

/// What becomes of a list that gets more entries.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Sorted,
    Kept,
}

impl Compose {
    /// Adds the images, packages, extra files and modules of `attachment`. An entry that is here
    /// already counts once.
    ///
    /// # Errors
    ///
    /// Returns every problem, and adds nothing, unless all of these hold:
    ///
    /// - This compose has a `composeinfo.json`, and the attachment has none.
    /// - The attachment has this compose's id and major format version.
    /// - It names only this compose's variants and their arches.
    /// - It passes [`validate`](Self::validate) without an error.
    /// - It has no other file for an image's identity, a package or a path that is here.
    /// - It has no relative URL, if all folders of this compose are remote.
    pub fn merge(&mut self, attachment: Self) -> Result<(), Vec<Problem>> {
        let problems = self.merge_problems(&attachment);
        if !problems.is_empty() {
            return Err(problems);
        }

        self.add_entries(attachment, Order::Sorted);
        Ok(())
    }

    /// Adds the variants, arches, folders and entries of `part` that this compose lacks. It suits the
    /// parts of one compose, such as its arches. Unlike [`merge`](Self::merge) it checks nothing, and
    /// where the two differ this one stays as it is.
    pub fn unite(&mut self, mut part: Self) {
        match (&mut self.info, part.info.take()) {
            (Some(info), Some(other)) => unite_variants(info, other),
            (None, other) => self.info = other,
            (Some(_), None) => {}
        }
        self.add_entries(part, Order::Kept);
    }

    fn add_entries(&mut self, other: Self, order: Order) {
        merge_entries(&mut self.images, other.images, image_key, order);
        merge_entries(&mut self.rpms, other.rpms, rpm_key, order);
        merge_entries(&mut self.modules, other.modules, module_key, order);
        merge_entries(
            &mut self.extra_files,
            other.extra_files,
            extra_file_key,
            order,
        );
    }

    fn merge_problems(&self, attachment: &Self) -> Vec<Problem> {
        let Some(info) = &self.info else {
            return vec![Problem::new("the core compose has no composeinfo.json")];
        };

        let mut problems = Vec::new();
        for kind in attachment.kinds() {
            problems.extend(mismatches::in_header(attachment, kind, info));
        }
        problems.extend(mismatches::in_trees(attachment, info));

        for finding in attachment.validate() {
            if finding.severity == Severity::Error {
                problems.push(finding.problem);
            }
        }

        let by_path = conflicts::by_path(self, attachment);
        let by_identity = conflicts::by_identity(self, attachment);
        problems.extend(by_path.into_iter().chain(by_identity).map(Problem::new));
        problems.extend(mismatches::relative_url(attachment, info));
        problems
    }
}

fn unite_variants(info: &mut ComposeInfo, other: ComposeInfo) {
    for (uid, addition) in other.variants {
        let Some(variant) = info.variants.get_mut(&uid) else {
            info.variants.insert(uid, addition);
            continue;
        };

        add_sorted(&mut variant.arches, addition.arches);
        add_sorted(&mut variant.children, addition.children);
        for (category, by_arch) in addition.paths {
            let known = variant.paths.entry(category).or_default();
            for (arch, folder) in by_arch {
                known.entry(arch).or_insert(folder);
            }
        }
    }
}

fn add_sorted(names: &mut Vec<String>, more: Vec<String>) {
    names.extend(more);
    names.sort();
    names.dedup();
}

fn image_key(image: &Image) -> String {
    image.location.local_path().to_string()
}

fn rpm_key(rpm: &Rpm) -> String {
    format!("{} {}", rpm.source_nevra, rpm.nevra)
}

fn module_key(module: &Module) -> String {
    module.uid.clone()
}

fn extra_file_key(file: &ExtraFile) -> String {
    let location = &file.location;
    if location.contents().is_empty() {
        return location.local_path().to_string();
    }

    // Several bundles may fill one folder.
    format!("{} {}", location.local_path(), location.url())
}

/// Adds the entries of `addition` whose key is new.
fn merge_entries<T>(
    core: &mut Option<Manifest<T>>,
    addition: Option<Manifest<T>>,
    key: fn(&T) -> String,
    order: Order,
) {
    let Some(mut addition) = addition else {
        return;
    };

    // If the core lacks this file, it gets the emptied attachment, with its header.
    let new_entries = std::mem::take(&mut addition.entries);
    let core = core.get_or_insert(addition);

    for (variant, by_arch) in new_entries {
        for (arch, entries) in by_arch {
            let core_by_arch = core.entries.entry(variant.clone()).or_default();
            let list = core_by_arch.entry(arch).or_default();

            let mut known_keys: HashSet<String> = list.iter().map(key).collect();
            for entry in entries {
                if known_keys.insert(key(&entry)) {
                    list.push(entry);
                }
            }
            if order == Order::Sorted {
                list.sort_by_cached_key(key);
            }
        }
    }
}
