//! The packages of a release in one form: deb from the store, and RPM from the mirror's folders.

use std::path::PathBuf;

use debian_collections::{Category, CollectionName, Item, Package, PackageData, Placement};
use mos_versioning::{Entry, Kind, Platform, Pocket, ReleaseName};

use super::Releases;
use crate::{Error, error::About, lint::rpm::Header, remote::SOURCE_FOLDER};

pub(super) struct Held {
    pub(super) entry: Entry,
    pub(super) content: Content,
}

pub(super) enum Content {
    Stored(Box<Item>),
    New(Box<Package>, Placement),
    Rpm(PathBuf),
}

impl Held {
    /// The same package in another place. One that is not stored yet has no other.
    pub(super) fn copied_to(&self, release: &ReleaseName, pocket: Pocket) -> Option<Self> {
        let mut entry = self.entry.clone();
        (entry.release, entry.pocket) = (release.clone(), pocket.of(entry.kind));
        let content = match &self.content {
            Content::Stored(item) => Content::Stored(item.clone()),
            Content::Rpm(path) => Content::Rpm(path.clone()),
            Content::New(..) => return None,
        };
        Some(Self { entry, content })
    }
}

pub(super) fn deb_entry(data: &PackageData, release: &ReleaseName, pocket: Pocket) -> Entry {
    let mut entry = Entry::new(
        Kind::Deb,
        release,
        pocket,
        &data.package,
        &data.version,
        data.architecture().unwrap_or("source"),
    );
    if let Some(binary) = &data.binary {
        (entry.source, entry.source_version) =
            (binary.srcpkg_name.clone(), binary.srcpkg_version.clone());
    }
    entry
}

pub(super) fn rpm_file_name(entry: &Entry) -> String {
    let (version, arch) = (
        entry.version.rsplit(':').next().unwrap_or_default(),
        if entry.is_source() {
            "src"
        } else {
            &entry.arch
        },
    );
    format!("{}-{version}.{arch}.rpm", entry.name)
}

impl Releases {
    /// The platforms that a release was created with.
    pub(super) fn platforms(&self, release: &ReleaseName) -> impl Iterator<Item = &Platform> {
        let kinds = self
            .state
            .releases
            .get(release)
            .map_or(&[][..], |own| &own.kinds);
        self.policy
            .platforms_of(release)
            .iter()
            .filter(move |platform| kinds.contains(&platform.kind))
    }

    pub(super) fn suite(
        &self,
        release: &ReleaseName,
        pocket: Pocket,
    ) -> Result<CollectionName, Error> {
        Ok(CollectionName::new(
            &self.policy.repository_name(Kind::Deb, release, pocket),
            Category::Suite,
        )?)
    }

    /// The repositories of an RPM pocket from the mirror's root, each with its arch.
    pub(super) fn rpm_folders<'a>(
        &self,
        platform: &'a Platform,
        release: &ReleaseName,
        pocket: Pocket,
    ) -> Vec<(&'a str, String)> {
        let pocket = self.policy.repository_name(Kind::Rpm, release, pocket);
        let arches = platform
            .arches
            .iter()
            .map(String::as_str)
            .chain([SOURCE_FOLDER]);
        arches
            .map(|arch| (arch, format!("{}/{pocket}/{arch}", platform.folder)))
            .collect()
    }

    /// The repositories that an RPM belongs into.
    pub(super) fn folders_of(&self, entry: &Entry) -> Result<Vec<String>, Error> {
        let fits = |arch: &str| match &*entry.arch {
            "source" => arch == SOURCE_FOLDER,
            "noarch" => arch != SOURCE_FOLDER,
            own => own == arch || (own, arch) == ("i686", "x86_64"),
        };
        let folders = self.rpm_folders(
            self.policy.platform(&entry.release, Kind::Rpm)?,
            &entry.release,
            entry.pocket,
        );
        Ok(folders
            .into_iter()
            .filter(|(arch, _)| fits(arch))
            .map(|(_, folder)| folder)
            .collect())
    }

    pub(super) fn holdings(&self, release: &ReleaseName) -> Result<Vec<Held>, Error> {
        let mut held = Vec::new();
        for platform in self
            .platforms(release)
            .filter(|own| self.options.kind.is_none_or(|kind| kind == own.kind))
        {
            for pocket in Pocket::all(platform.kind) {
                if platform.kind == Kind::Deb {
                    let of_item = |item: Item| {
                        Some(Held {
                            entry: deb_entry(item.package()?, release, pocket),
                            content: Content::Stored(item.into()),
                        })
                    };
                    held.extend(
                        self.store
                            .items(&self.suite(release, pocket)?, None)?
                            .into_iter()
                            .filter_map(of_item),
                    );
                    continue;
                }
                for (_, folder) in self.rpm_folders(platform, release, pocket) {
                    for path in self.rpms_in(&folder)? {
                        held.push(Held {
                            entry: Header::read(&path)?.entry(release, pocket),
                            content: Content::Rpm(path),
                        });
                    }
                }
            }
        }
        held.sort_by(|left, right| left.entry.cmp(&right.entry));
        held.dedup_by(|later, earlier| later.entry == earlier.entry);
        Ok(held)
    }

    fn rpms_in(&self, folder: &str) -> Result<Vec<PathBuf>, Error> {
        let folder = self.public().join(folder).join("Packages");
        let listed = if folder.exists() {
            folder
                .read_dir()
                .about(&folder)?
                .collect::<Result<_, _>>()
                .about(&folder)?
        } else {
            Vec::new()
        };
        Ok(listed
            .iter()
            .map(std::fs::DirEntry::path)
            .filter(|path| path.extension().is_some_and(|own| own == "rpm"))
            .collect())
    }

    /// All that any release has or once gave its users.
    pub(super) fn published(&self) -> Result<Vec<Entry>, Error> {
        let mut entries = Vec::new();
        for (release, own) in &self.state.releases {
            entries.extend(
                self.holdings(release)?
                    .into_iter()
                    .map(|held| held.entry)
                    .chain(own.removed.iter().cloned()),
            );
        }
        Ok(entries)
    }
}
