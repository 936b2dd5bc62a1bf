//! The packages of all repositories in one list, the strongest repository first.

use std::cmp::Ordering;

use apt_format::{Stanza, stanzas};
use repo_spec::Kind;

use crate::{
    Error, PackageSummary,
    upstream::{Indexes, Upstream},
};

/// A place in [`Catalog::entries`].
pub(crate) type Id = usize;

pub(crate) struct Catalog<'a> {
    pub(crate) upstreams: &'a [Upstream],
    pub(crate) entries: Vec<Entry<'a>>,
}

pub(crate) struct Entry<'a> {
    pub(crate) upstream: usize,
    pub(crate) name: &'a str,
    pub(crate) version: &'a str,
    pub(crate) arch: &'a str,
    pub(crate) detail: Detail<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Detail<'a> {
    Deb {
        index: usize,
        stanza: Stanza<'a>,
        provides: &'a str,
    },
    Rpm(&'a rpm_md::Package),
}

impl<'a> Catalog<'a> {
    pub(crate) fn new(upstreams: &'a [Upstream]) -> Result<Self, Error> {
        let mut entries = Vec::new();
        for (upstream, own) in upstreams.iter().enumerate() {
            match &own.indexes {
                Indexes::Rpm(repodata) => {
                    entries.extend(repodata.packages.iter().map(|package| Entry {
                        upstream,
                        name: &package.name,
                        version: &package.version,
                        arch: &package.arch,
                        detail: Detail::Rpm(package),
                    }))
                }
                Indexes::Deb(suite) => {
                    for (position, index) in suite.indexes.iter().enumerate() {
                        for stanza in stanzas(&index.text) {
                            let incomplete = || {
                                Error::invalid(
                                    format_args!("{}: {}", own.repository.name, index.path),
                                    "found a stanza without Package or Version",
                                )
                            };
                            let entry = Entry::of_stanza(upstream, position, stanza)
                                .ok_or_else(incomplete)?;
                            entries.push(if index.has_sources() {
                                Entry {
                                    arch: "source",
                                    ..entry
                                }
                            } else {
                                entry
                            });
                        }
                    }
                }
            }
        }
        Ok(Self { upstreams, entries })
    }

    /// The better of two versions of a package comes first: by priority, then the newer, then the earlier in the file.
    pub(crate) fn preference(&self, left: Id, right: Id) -> Ordering {
        let (ours, theirs) = (&self.entries[left], &self.entries[right]);
        let compare = if ours.kind() == Kind::Deb {
            apt_format::compare_versions
        } else {
            rpm_md::compare_versions
        };
        self.rank(left)
            .cmp(&self.rank(right))
            .then_with(|| compare(theirs.version, ours.version))
            .then(left.cmp(&right))
    }

    pub(crate) fn rank(&self, id: Id) -> i32 {
        self.upstreams[self.entries[id].upstream].repository.rank()
    }

    pub(crate) fn summary(&self, id: Id) -> PackageSummary {
        let entry = &self.entries[id];
        let filename =
            match entry.detail {
                Detail::Rpm(package) => package.file.href.clone(),
                Detail::Deb { stanza, .. } => stanza
                    .get("Filename")
                    .map(str::to_owned)
                    .unwrap_or_else(|| {
                        let dsc = stanza
                            .text()
                            .split_whitespace()
                            .find(|word| word.ends_with(".dsc"))
                            .unwrap_or_default();
                        format!("{}/{dsc}", stanza.get("Directory").unwrap_or("."))
                    }),
            };
        let [name, version, arch] = [entry.name, entry.version, entry.arch].map(str::to_owned);
        PackageSummary {
            name,
            version,
            arch,
            repository: self.upstreams[entry.upstream].repository.name.clone(),
            filename,
        }
    }
}

impl<'a> Entry<'a> {
    fn of_stanza(upstream: usize, index: usize, stanza: Stanza<'a>) -> Option<Self> {
        let [name, version, arch, provides] =
            stanza.get_each(["Package", "Version", "Architecture", "Provides"]);
        let detail = Detail::Deb {
            index,
            stanza,
            provides: provides.unwrap_or_default(),
        };
        Some(Self {
            upstream,
            name: name?,
            version: version?,
            arch: arch.unwrap_or("all"),
            detail,
        })
    }

    pub(crate) fn kind(&self) -> Kind {
        if let Detail::Deb { .. } = self.detail {
            Kind::Deb
        } else {
            Kind::Rpm
        }
    }

    pub(crate) fn is_source(&self) -> bool {
        matches!(self.arch, "source" | "src" | "nosrc")
    }

    /// A field of a deb package.
    pub(crate) fn field(&self, name: &str) -> Option<&'a str> {
        if let Detail::Deb { stanza, .. } = self.detail {
            stanza.get(name)
        } else {
            None
        }
    }

    pub(crate) fn group(&self) -> &'a str {
        if let Detail::Rpm(package) = self.detail {
            &package.group
        } else {
            self.field("Section").unwrap_or_default()
        }
    }

    /// What a source package and the packages that were built from it have in common.
    pub(crate) fn source_key(&self) -> String {
        match self.detail {
            Detail::Rpm(_) if self.is_source() => {
                format!(
                    "{}-{}.{}.rpm",
                    self.name,
                    self.version.rsplit(':').next().unwrap_or_default(),
                    self.arch
                )
            }
            Detail::Rpm(package) => package.source.clone(),
            Detail::Deb { stanza, .. } => {
                let (name, version) = stanza.source().unwrap_or((self.name, self.version));
                format!("{name} {version}")
            }
        }
    }
}

impl std::fmt::Display for Entry<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", self.name, self.version)
    }
}
