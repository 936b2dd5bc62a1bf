//! The packages that a job works on, each with the reason why it is there.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{resolution::Resolution, search::Reason};
use crate::{
    Error, Step, UnmetRequest, arch,
    catalog::{Catalog, Entry, Id},
    mirror::Mirror,
};

/// One missing repository can break thousands of packages, and a few show the cause.
const MAX_EXPLANATIONS: usize = 10;

/// The packages of a catalog that a job lists or mirrors.
#[derive(Default)]
pub(crate) struct Selection {
    reasons: BTreeMap<Id, Reason>,
    /// The packages that come from a repository which is not mirrored.
    not_copied: BTreeSet<Id>,
}

impl Selection {
    /// Selects the closure of the mirror's requirements, or everything if it has none.
    pub(crate) fn new(mirror: &Mirror, catalog: &Catalog<'_>) -> Result<Self, Error> {
        let Some(requirements) = &mirror.requirements else {
            return Ok(Self::everything(mirror, catalog));
        };

        let resolution = Resolution::of(requirements, mirror, catalog)?;
        if !resolution.unmet.is_empty() {
            return Err(Error::Unsatisfiable(explain(&resolution.unmet)));
        }
        if let Some(example) = resolution.unsolved.first() {
            mirror.client.warn(format_args!(
                "{} package(s), such as {example}, need what these repositories do not have; to \
                 have that checked, add the distribution's repositories with `copy: false`",
                resolution.unsolved.len()
            ));
        }

        let mut selection = Self::default();
        for (id, reason) in resolution.reasons {
            selection.insert(id, reason, catalog);
        }
        selection.add_sources(mirror, catalog);
        Ok(selection)
    }

    /// The requests that would make [`new`](Self::new) fail.
    pub(crate) fn unmet_requests(
        mirror: &Mirror,
        catalog: &Catalog<'_>,
    ) -> Result<Vec<UnmetRequest>, Error> {
        match &mirror.requirements {
            Some(requirements) => Ok(Resolution::of(requirements, mirror, catalog)?.unmet),
            None => Ok(Vec::new()),
        }
    }

    /// The packages to mirror, in the order of the catalog.
    pub(crate) fn ids(&self) -> impl Iterator<Item = Id> {
        self.reasons
            .keys()
            .copied()
            .filter(|id| !self.not_copied.contains(id))
    }

    /// What the mirror of one upstream holds.
    pub(crate) fn entries_to_mirror<'c, 'a>(
        &self,
        mirror: &Mirror,
        catalog: &'c Catalog<'a>,
        upstream: usize,
    ) -> Vec<&'c Entry<'a>> {
        let is_from_upstream = |entry: &&Entry<'_>| entry.upstream == upstream;
        if mirror.requirements.is_none() {
            // Upstream's indexes may be kept, so all that they name must be there, whatever its arch.
            return catalog.entries.iter().filter(is_from_upstream).collect();
        }

        let selected = self.ids().map(|id| &catalog.entries[id]);
        selected.filter(is_from_upstream).collect()
    }

    /// The chain from a request to the package `name`, if that is selected.
    pub(crate) fn chain_to(&self, catalog: &Catalog<'_>, name: &str) -> Option<Vec<Step>> {
        // A source package often has the name of one of its binaries, and the binary is meant.
        let same_name = self
            .reasons
            .keys()
            .copied()
            .filter(|&id| catalog.entries[id].name == name);
        let target = same_name.min_by_key(|&id| catalog.entries[id].is_source())?;

        let mut chain = Vec::new();
        let mut next = Some(target);
        while let Some(id) = next {
            let reason = &self.reasons[&id];
            chain.push(Step {
                package: catalog.summary(id),
                reason: reason.text.clone(),
            });
            next = reason.parent;
        }
        chain.reverse();
        Some(chain)
    }

    fn everything(mirror: &Mirror, catalog: &Catalog<'_>) -> Self {
        let machines: Vec<_> = catalog
            .upstreams
            .iter()
            .map(|upstream| mirror.arches_for(&upstream.repository))
            .collect();
        let reason = Reason {
            parent: None,
            text: "the whole repository".to_owned(),
        };

        let mut wanted = Vec::new();
        for (id, entry) in catalog.entries.iter().enumerate() {
            let repository = &catalog.upstreams[entry.upstream].repository;
            let is_wanted = if entry.is_source() {
                mirror.wants_sources_of(repository)
            } else {
                let mut machines = machines[entry.upstream].iter();
                machines.any(|machine| arch::is_installable(machine, entry.arch))
            };
            if is_wanted && repository.copy {
                wanted.push((id, reason.clone()));
            }
        }

        Self {
            reasons: wanted.into_iter().collect(),
            not_copied: BTreeSet::new(),
        }
    }

    /// The first reason for a package is kept.
    fn insert(&mut self, id: Id, reason: Reason, catalog: &Catalog<'_>) {
        self.reasons.entry(id).or_insert(reason);
        if !catalog.repository_of(id).copy {
            self.not_copied.insert(id);
        }
    }

    /// Adds the source of each selected package: from its own repository, or else from the
    /// strongest.
    fn add_sources(&mut self, mirror: &Mirror, catalog: &Catalog<'_>) {
        let mut binaries: Vec<Id> = self.ids().collect();
        binaries.retain(|&id| mirror.wants_sources_of(catalog.repository_of(id)));
        if binaries.is_empty() {
            return;
        }

        let mut sources: HashMap<String, Vec<Id>> = HashMap::new();
        for (id, entry) in catalog.entries.iter().enumerate() {
            if entry.is_source() {
                sources.entry(entry.source_key()).or_default().push(id);
            }
        }

        let mut missing = BTreeSet::new();
        for id in binaries {
            let binary = &catalog.entries[id];
            let key = binary.source_key();
            let Some(copies) = sources.get(&key) else {
                missing.insert(key);
                continue;
            };

            let beside_binary = copies
                .iter()
                .find(|&&copy| catalog.entries[copy].upstream == binary.upstream);
            let source = *beside_binary.unwrap_or(&copies[0]);
            self.insert(source, Reason::because_of(id, "its source"), catalog);
        }

        if let Some(example) = missing.first() {
            mirror.client.warn(format_args!(
                "no repository has {} of the source packages, such as {example}",
                missing.len()
            ));
        }
    }
}

fn explain(unmet: &[UnmetRequest]) -> String {
    let shown = unmet.iter().take(MAX_EXPLANATIONS);
    let mut paragraphs: Vec<String> = shown.map(ToString::to_string).collect();

    if unmet.len() > MAX_EXPLANATIONS {
        let more = unmet.len() - MAX_EXPLANATIONS;
        paragraphs.push(format!("{more} more request(s) cannot be satisfied"));
    }
    paragraphs.join("\n")
}
