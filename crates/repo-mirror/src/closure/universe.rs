//! The packages that one machine can install, indexed by name and by what they provide.

use std::collections::{BTreeSet, HashMap};

use repo_spec::{Kind, PackageRequest};

use crate::{
    Error, arch,
    catalog::{Catalog, Detail, Entry, Id},
    mirror::Mirror,
};

/// Debian's priorities that put a package on most systems, the most common first.
const COMMON_PRIORITIES: [&str; 3] = ["required", "important", "standard"];

pub(super) struct Universe<'a> {
    pub(super) catalog: &'a Catalog<'a>,
    /// The machine's arch, as repositories of this kind name it.
    pub(super) arch: &'a str,
    kind: Kind,
    members: Vec<Id>,
    by_name: HashMap<&'a str, Vec<Id>>,
    providers: HashMap<&'a str, Vec<Provider<'a>>>,
}

struct Provider<'a> {
    id: Id,
    provided: Provided<'a>,
}

/// The versions in which a package provides a name.
#[derive(Clone, Copy)]
pub(super) enum Provided<'a> {
    /// A deb's virtual package or an RPM's file, with its version if it has one.
    Name(Option<&'a str>),
    /// An RPM's capability, which may be a whole range of versions.
    Range(&'a rpm_md::Dependency),
}

/// The order among the providers of a name. Earlier fields count more, and less is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ProviderOrder<'a> {
    has_other_name: bool,
    is_foreign: bool,
    repository_rank: i32,
    rarity: usize,
    name: &'a str,
    version_rank: Option<usize>,
}

impl<'a> Universe<'a> {
    /// One universe for each kind of repository and each arch of `mirror`.
    pub(super) fn all(mirror: &'a Mirror, catalog: &'a Catalog<'a>) -> Result<Vec<Self>, Error> {
        let repositories = mirror.repositories.iter();
        let kinds: BTreeSet<Kind> = repositories.map(|repository| repository.kind).collect();
        if kinds.len() > 1 && mirror.requirements.is_some() {
            return Err(Error::Unclear(
                "the repositories are of both types; choose the one that the requirements are for \
                 (-t)"
                    .to_owned(),
            ));
        }

        let mut universes = Vec::new();
        for kind in kinds {
            for arch in mirror.arches_of(kind) {
                universes.push(Self::new(catalog, kind, arch));
            }
        }
        Ok(universes)
    }

    fn new(catalog: &'a Catalog<'a>, kind: Kind, arch: &'a str) -> Self {
        let mut universe = Self {
            catalog,
            arch,
            kind,
            members: Vec::new(),
            by_name: HashMap::new(),
            providers: HashMap::new(),
        };
        for (id, entry) in catalog.entries.iter().enumerate() {
            if entry.kind() == kind && arch::is_installable(arch, entry.arch) {
                universe.add(id, entry);
            }
        }

        // A 32-bit package is taken only where no native one will do.
        let is_foreign = |id: Id| !arch::is_native(arch, catalog.entries[id].arch);
        for versions in universe.by_name.values_mut() {
            versions.sort_by(|&left, &right| {
                let by_arch = is_foreign(left).cmp(&is_foreign(right));
                by_arch.then_with(|| catalog.preference(left, right))
            });
        }
        universe
    }

    fn add(&mut self, id: Id, entry: &Entry<'a>) {
        self.members.push(id);
        self.by_name.entry(entry.name).or_default().push(id);

        match entry.detail {
            Detail::Deb { provides, .. } => {
                for item in provides.split(',').filter(|item| !item.is_empty()) {
                    for relation in apt_format::alternatives(item).flatten() {
                        self.add_provider(relation.name, id, Provided::Name(relation.version));
                    }
                }
            }
            Detail::Rpm(package) => {
                for capability in &package.provides {
                    self.add_provider(&capability.name, id, Provided::Range(capability));
                }
                for path in &package.files {
                    self.add_provider(path, id, Provided::Name(None));
                }
            }
        }
    }

    fn add_provider(&mut self, name: &'a str, id: Id, provided: Provided<'a>) {
        let providers = self.providers.entry(name).or_default();
        providers.push(Provider { id, provided });
    }

    pub(super) fn members(&self) -> &[Id] {
        &self.members
    }

    pub(super) fn entry(&self, id: Id) -> &'a Entry<'a> {
        &self.catalog.entries[id]
    }

    pub(super) fn is_native(&self, id: Id) -> bool {
        arch::is_native(self.arch, self.entry(id).arch)
    }

    /// The versions of a package, the best first.
    pub(super) fn named(&self, name: &str) -> &[Id] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// The packages that provide `name` in a version that `accepts` takes, the best first.
    pub(super) fn providing(&self, name: &str, accepts: impl Fn(Provided<'_>) -> bool) -> Vec<Id> {
        let Some(providers) = self.providers.get(name) else {
            return Vec::new();
        };

        let mut ids: Vec<Id> = providers
            .iter()
            .filter(|provider| accepts(provider.provided))
            .map(|provider| provider.id)
            .collect();
        ids.sort_by_cached_key(|&id| self.provider_order(id, name));
        ids.dedup();
        ids
    }

    fn provider_order(&self, id: Id, provided_name: &str) -> ProviderOrder<'a> {
        let entry = self.entry(id);
        let priority = entry.field("Priority");
        let rarity = COMMON_PRIORITIES
            .iter()
            .position(|common| priority == Some(common));

        ProviderOrder {
            has_other_name: entry.name != provided_name,
            is_foreign: !self.is_native(id),
            repository_rank: self.catalog.rank(id),
            rarity: rarity.unwrap_or(COMMON_PRIORITIES.len()),
            name: entry.name,
            version_rank: self.named(entry.name).iter().position(|&other| other == id),
        }
    }

    /// The packages that would meet `request`. Providers count only if no package has its name.
    pub(super) fn candidates_for(&self, request: &PackageRequest) -> Vec<Id> {
        let allows = |version: &str| request.allows(self.kind, version);

        let named = self.named(&request.name);
        if !named.is_empty() {
            let ids = named.iter().copied();
            return ids.filter(|&id| allows(self.entry(id).version)).collect();
        }

        self.providing(&request.name, |provided| match provided {
            Provided::Name(Some(version)) => allows(version),
            Provided::Name(None) => request.allows_any(),
            Provided::Range(capability) => match &capability.range {
                Some((_, version)) => allows(version),
                // For rpm, a capability without a version stands for every version.
                None => true,
            },
        })
    }
}
