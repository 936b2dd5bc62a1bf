//! The packages of all repositories in one list, the strongest repository first.
//!
//! An entry borrows from the index that was read, so a catalog costs little memory of its own.

use std::{cmp::Ordering, collections::HashSet, fmt, sync::OnceLock};

use apt_format::{Stanza, index_stanzas};
use repo_spec::{Kind, Repository};
use rpm_md::Comps;

use crate::{
    Error, PackageSummary,
    upstream::{Indexes, Suite, Upstream},
};

/// A position in [`Catalog::entries`].
pub(crate) type Id = usize;

pub(crate) struct Catalog<'a> {
    pub(crate) upstreams: &'a [Upstream],
    pub(crate) entries: Vec<Entry<'a>>,
    /// For each upstream, whether a filter has taken packages out, so that its indexes do not fit.
    pub(crate) is_filtered: Vec<bool>,
    /// For each upstream, how many packages its indexes have.
    pub(crate) offered: Vec<usize>,
    comps: OnceLock<Comps>,
}

/// One package of one repository.
pub(crate) struct Entry<'a> {
    /// A position in [`Catalog::upstreams`].
    pub(crate) upstream: usize,
    pub(crate) name: &'a str,
    pub(crate) version: &'a str,
    pub(crate) arch: &'a str,
    pub(crate) detail: Detail<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Detail<'a> {
    Deb {
        /// A position in [`Suite::indexes`].
        index: usize,
        stanza: Stanza<'a>,
        /// Needed of every package, so it is found in the same pass as the name.
        provides: &'a str,
    },
    Rpm(&'a rpm_md::Package),
}

impl<'a> Catalog<'a> {
    pub(crate) fn new(upstreams: &'a [Upstream]) -> Result<Self, Error> {
        let mut catalog = Self {
            upstreams,
            entries: Vec::new(),
            is_filtered: vec![false; upstreams.len()],
            offered: Vec::new(),
            comps: OnceLock::new(),
        };
        for (position, upstream) in upstreams.iter().enumerate() {
            let before = catalog.entries.len();
            match &upstream.indexes {
                Indexes::Deb(suite) => catalog.add_debs(position, suite)?,
                Indexes::Rpm(repodata) => catalog.add_rpms(position, &repodata.packages),
            }
            catalog.offered.push(catalog.entries.len() - before);
        }
        Ok(catalog)
    }

    fn add_debs(&mut self, upstream: usize, suite: &'a Suite) -> Result<(), Error> {
        for (position, index) in suite.indexes.iter().enumerate() {
            let has_sources = index.has_sources();
            for stanza in index_stanzas(&index.text) {
                let [name, version, arch, provides] =
                    stanza.get_each(["Package", "Version", "Architecture", "Provides"]);
                let Some((name, version)) = name.zip(version) else {
                    let repository = &self.upstreams[upstream].repository.name;
                    return Err(Error::invalid(
                        format_args!("{repository}: {}", index.path),
                        "found a stanza without Package or Version",
                    ));
                };

                // In `Sources`, the field lists the arches that the package can be built for.
                let arch = if has_sources {
                    "source"
                } else {
                    arch.unwrap_or("all")
                };
                let detail = Detail::Deb {
                    index: position,
                    stanza,
                    provides: provides.unwrap_or_default(),
                };
                self.entries.push(Entry {
                    upstream,
                    name,
                    version,
                    arch,
                    detail,
                });
            }
        }
        Ok(())
    }

    fn add_rpms(&mut self, upstream: usize, packages: &'a [rpm_md::Package]) {
        self.entries.extend(packages.iter().map(|package| Entry {
            upstream,
            name: &package.name,
            version: &package.version,
            arch: &package.arch,
            detail: Detail::Rpm(package),
        }));
    }

    /// Takes out the packages that `keeps` refuses, and marks their upstreams as filtered. The other
    /// packages get new positions.
    pub(crate) fn filter(&mut self, keeps: impl Fn(Id, &Entry<'a>) -> bool) {
        let mut id = 0;
        self.entries.retain(|entry| {
            let is_kept = keeps(id, entry);
            self.is_filtered[entry.upstream] |= !is_kept;
            id += 1;
            is_kept
        });
    }

    /// Takes out entries whose files no server has. Unlike a [`filter`](Self::filter), that leaves
    /// upstream's indexes as good for a mirror as they are for upstream.
    pub(crate) fn remove_stale(&mut self, stale: &HashSet<Id>) {
        let mut id = 0;
        self.entries.retain(|_| {
            let is_kept = !stale.contains(&id);
            id += 1;
            is_kept
        });
    }

    /// The positions of the upstreams that get a mirror.
    pub(crate) fn copied_upstreams(&self) -> impl Iterator<Item = usize> {
        (0..self.upstreams.len()).filter(|&position| self.upstreams[position].repository.copy)
    }

    /// The groups of all RPM repositories. They are fetched when they are first asked for.
    pub(crate) fn comps(&self) -> Result<&Comps, Error> {
        if let Some(comps) = self.comps.get() {
            return Ok(comps);
        }

        let mut comps = Comps::default();
        for upstream in self.upstreams {
            if let Indexes::Rpm(repodata) = &upstream.indexes
                && let Some(xml) = repodata.comps(&upstream.origin)?
                && let Err(error) = comps.add(&xml)
            {
                // dnf installs packages from such a repository all the same.
                let name = &upstream.repository.name;
                let client = &upstream.origin.client;
                client.warn(format_args!("{name}: its groups cannot be read: {error}"));
            }
        }
        Ok(self.comps.get_or_init(|| comps))
    }

    pub(crate) fn upstream_of(&self, id: Id) -> &'a Upstream {
        &self.upstreams[self.entries[id].upstream]
    }

    pub(crate) fn repository_of(&self, id: Id) -> &'a Repository {
        &self.upstream_of(id).repository
    }

    /// The arch whose index lists a deb package, unless that index is for all arches.
    pub(crate) fn index_arch(&self, id: Id) -> Option<&'a str> {
        let entry = &self.entries[id];
        match (&self.upstreams[entry.upstream].indexes, entry.detail) {
            (Indexes::Deb(suite), Detail::Deb { index, .. }) => {
                suite.indexes[index].arch.as_deref()
            }
            _ => None,
        }
    }

    /// Orders two versions of a package, the better first: by priority, then the newer, then the
    /// one whose repository is earlier in the file.
    pub(crate) fn preference(&self, left: Id, right: Id) -> Ordering {
        let kind = self.entries[left].kind();
        self.rank(left)
            .cmp(&self.rank(right))
            .then_with(|| {
                kind.compare_versions(self.entries[right].version, self.entries[left].version)
            })
            .then(left.cmp(&right))
    }

    /// The rank of the package's repository. The lowest wins.
    pub(crate) fn rank(&self, id: Id) -> i32 {
        self.repository_of(id).rank()
    }

    pub(crate) fn summary(&self, id: Id) -> PackageSummary {
        let entry = &self.entries[id];
        PackageSummary {
            name: entry.name.to_owned(),
            version: entry.version.to_owned(),
            arch: entry.arch.to_owned(),
            repository: self.upstreams[entry.upstream].repository.name.clone(),
            filename: entry.filename(),
        }
    }
}

impl<'a> Entry<'a> {
    pub(crate) fn kind(&self) -> Kind {
        match self.detail {
            Detail::Deb { .. } => Kind::Deb,
            Detail::Rpm(_) => Kind::Rpm,
        }
    }

    pub(crate) fn is_source(&self) -> bool {
        matches!(self.arch, "source" | "src" | "nosrc")
    }

    pub(crate) fn as_rpm(&self) -> Option<&'a rpm_md::Package> {
        match self.detail {
            Detail::Rpm(package) => Some(package),
            Detail::Deb { .. } => None,
        }
    }

    /// A field of a deb package.
    pub(crate) fn field(&self, name: &str) -> Option<&'a str> {
        match self.detail {
            Detail::Deb { stanza, .. } => stanza.get(name),
            Detail::Rpm(_) => None,
        }
    }

    pub(crate) fn group(&self) -> &'a str {
        match self.detail {
            Detail::Deb { stanza, .. } => stanza.get("Section").unwrap_or_default(),
            Detail::Rpm(package) => &package.group,
        }
    }

    /// Text that a source package has in common with the packages that were built from it.
    pub(crate) fn source_key(&self) -> String {
        match self.detail {
            Detail::Deb { stanza, .. } => {
                let (name, version) = stanza.source().unwrap_or((self.name, self.version));
                format!("{name} {version}")
            }
            // A binary RPM gives the file name of its source, and a file name has no epoch.
            Detail::Rpm(_) if self.is_source() => {
                let without_epoch = self.version.rsplit(':').next().unwrap_or_default();
                format!("{}-{without_epoch}.{}.rpm", self.name, self.arch)
            }
            Detail::Rpm(package) => package.source.clone(),
        }
    }

    /// The path in its repository. A deb source package has several files, and this is its `.dsc`.
    fn filename(&self) -> String {
        let stanza = match self.detail {
            Detail::Deb { stanza, .. } => stanza,
            Detail::Rpm(package) => return package.file.href.clone(),
        };
        if let Some(filename) = stanza.get("Filename") {
            return filename.to_owned();
        }

        let folder = stanza.get("Directory").unwrap_or(".");
        let mut words = stanza.text().split_whitespace();
        let dsc = words
            .find(|word| word.ends_with(".dsc"))
            .unwrap_or_default();
        format!("{folder}/{dsc}")
    }
}

impl fmt::Display for Entry<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.name, self.version)
    }
}
