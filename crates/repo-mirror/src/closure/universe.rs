//! The packages that one machine can install, indexed by name and by what they provide.

use std::collections::{BTreeSet, HashMap};

use repo_spec::{Kind, PackageRequest, Wildcard};
use rpm_md::{Comparison, Dependency};

use crate::{
    Error, arch,
    catalog::{Catalog, Detail, Entry, Id},
    mirror::Mirror,
};

/// Filling these maps is a fifth of a whole job with the standard hasher.
type ByName<'a, T> = HashMap<&'a str, Vec<T>, foldhash::fast::RandomState>;

/// Debian's priorities that put a package on most systems, the most common first.
const COMMON_PRIORITIES: [&str; 3] = ["required", "important", "standard"];

pub(super) struct Universe<'a> {
    pub(super) catalog: &'a Catalog<'a>,
    /// The machine's arch, as repositories of this kind name it.
    pub(super) arch: &'a str,
    pub(super) kind: Kind,
    /// For deb these include the packages of the job's other arches, which a machine can enable.
    members: Vec<Id>,
    is_native: Vec<bool>,
    by_name: ByName<'a, Id>,
    providers: ByName<'a, Provider<'a>>,
    /// The RPMs that obsolete some version of a name.
    obsoleters: ByName<'a, Obsoleter<'a>>,
}

struct Obsoleter<'a> {
    id: Id,
    /// The item of its `Obsoletes`.
    obsolete: &'a Dependency,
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
    Range(&'a Dependency),
}

/// The order among the providers of a name. Earlier fields count more, and less is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ProviderOrder<'a> {
    has_other_name: bool,
    is_foreign: bool,
    repository_rank: i32,
    /// The position in [`COMMON_PRIORITIES`], or one past its end.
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
                universes.push(Self::new(mirror, catalog, kind, arch));
            }
        }
        Ok(universes)
    }

    fn new(mirror: &Mirror, catalog: &'a Catalog<'a>, kind: Kind, arch: &'a str) -> Self {
        let mut universe = Self {
            catalog,
            arch,
            kind,
            members: Vec::new(),
            is_native: vec![false; catalog.entries.len()],
            by_name: ByName::default(),
            providers: ByName::default(),
            obsoleters: ByName::default(),
        };
        universe.by_name.reserve(catalog.entries.len());
        universe.providers.reserve(catalog.entries.len());

        let arches: Vec<_> = catalog
            .upstreams
            .iter()
            .map(|upstream| mirror.arches_for(&upstream.repository))
            .collect();
        for (id, entry) in catalog.entries.iter().enumerate() {
            let arches = &arches[entry.upstream];
            let is_member = match entry.kind() {
                Kind::Deb => entry.arch == "all" || arches.contains(entry.arch),
                Kind::Rpm => arches.contains(arch) && arch::is_installable(arch, entry.arch),
            };
            if is_member && entry.kind() == kind {
                // The index of each arch repeats the packages for all, and a client reads its own.
                universe.is_native[id] = arch::is_native(arch, entry.arch)
                    && catalog.index_arch(id).is_none_or(|listed| listed == arch);
                universe.add(id, entry);
            }
        }

        // A package of another arch is taken only where no native one will do.
        let is_native = &universe.is_native;
        for versions in universe.by_name.values_mut() {
            versions.sort_by(|&left, &right| {
                let by_arch = is_native[right].cmp(&is_native[left]);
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
                for obsolete in &package.obsoletes {
                    let obsoleters = self.obsoleters.entry(&obsolete.name).or_default();
                    obsoleters.push(Obsoleter { id, obsolete });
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

    /// The packages that a request can mean. Another arch's debs are requested in its universe.
    pub(super) fn own_members(&self) -> impl Iterator<Item = Id> {
        self.members.iter().copied().filter(|&id| self.is_own(id))
    }

    /// Those versions of a package that a request can mean, the best first.
    pub(super) fn own_versions(&self, name: &str) -> Vec<Id> {
        self.named(name)
            .iter()
            .copied()
            .filter(|&id| self.is_own(id))
            .collect()
    }

    fn is_own(&self, id: Id) -> bool {
        self.kind == Kind::Rpm || self.is_native(id)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.by_name.keys().copied()
    }

    pub(super) fn entry(&self, id: Id) -> &'a Entry<'a> {
        &self.catalog.entries[id]
    }

    pub(super) fn is_native(&self, id: Id) -> bool {
        self.is_native[id]
    }

    /// The arch that a package counts as. One for all arches counts as native.
    pub(super) fn arch_of(&self, id: Id) -> &'a str {
        match self.entry(id).arch {
            "all" | "noarch" => self.arch,
            other => other,
        }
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

    /// The packages that provide what `request` names, in a version that will do.
    pub(super) fn providers_for(&self, request: &PackageRequest) -> Vec<Id> {
        let allows = |version: &str| request.allows(self.kind, version);

        let mut ids = self.providing(&request.name, |provided| match provided {
            Provided::Name(Some(version)) => allows(version),
            Provided::Name(None) => request.allows_any(),
            Provided::Range(capability) => match &capability.range {
                Some((_, version)) => allows(version),
                // For rpm, a capability without a version stands for every version.
                None => true,
            },
        });
        ids.retain(|&id| self.is_own(id));
        ids
    }

    /// The names of the packages that have a file which `pattern` matches.
    pub(super) fn owners_of_paths(&self, pattern: &Wildcard) -> BTreeSet<&'a str> {
        let mut names = BTreeSet::new();
        for (path, providers) in &self.providers {
            if path.starts_with('/') && pattern.matches(path) {
                names.extend(providers.iter().map(|owner| self.entry(owner.id).name));
            }
        }
        names
    }

    /// `Obsoletes` goes by the names of packages, and not by what they provide.
    pub(super) fn obsoleted_by(&self, obsolete: &Dependency) -> impl Iterator<Item = Id> {
        self.named(&obsolete.name)
            .iter()
            .copied()
            .filter(|&id| covers(obsolete, self.entry(id).version))
    }

    /// The packages of other names that obsolete `id`, the best first. Those of a weaker repository
    /// do not count.
    pub(super) fn successors_of(&self, id: Id) -> Vec<Id> {
        let entry = self.entry(id);
        let mut successors = Vec::new();
        for &Obsoleter {
            id: other,
            obsolete,
        } in self.obsoleters.get(entry.name).into_iter().flatten()
        {
            if self.entry(other).name != entry.name
                && self.arch_of(other) == self.arch_of(id)
                && self.catalog.rank(other) <= self.catalog.rank(id)
                && covers(obsolete, entry.version)
            {
                successors.push(other);
            }
        }
        successors.sort_by_cached_key(|&other| self.provider_order(other, entry.name));
        successors
    }
}

/// Whether `version` lies in the range of versions that a dependency states.
fn covers(range: &Dependency, version: &str) -> bool {
    range.overlaps(&Dependency {
        name: "".into(),
        range: Some((Comparison::Equal, version.into())),
    })
}
