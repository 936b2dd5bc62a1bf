//! Lists the packages of a release in one form, whether they are debs in the store or RPM files.

use std::{collections::BTreeSet, path::PathBuf};

use debian_collections::{Category, CollectionName, Item, PackageData, Placement};
use mos_versioning::{Entry, Kind, Platform, Pocket, ReleaseName};

use super::{Releases, state::State};
use crate::{
    Error,
    layout::{DEBUG_FOLDER, SOURCE_FOLDER, rpm_arch_folders},
    lint::rpm::Header,
};

/// A package in a pocket, or on its way into one.
pub(super) struct Package {
    pub(super) entry: Entry,
    pub(super) content: Content,
}

/// Where the bytes of a package are.
pub(super) enum Content {
    StoredDeb(Box<Item>),
    NewDeb(Box<debian_collections::Package>, Placement),
    Rpm(PathBuf),
}

impl Package {
    /// Returns this package as it would be in another pocket. A deb must be stored to be copied.
    pub(super) fn copied_to(&self, release: &ReleaseName, pocket: Pocket) -> Option<Self> {
        let content = match &self.content {
            Content::StoredDeb(item) => Content::StoredDeb(item.clone()),
            Content::Rpm(path) => Content::Rpm(path.clone()),
            Content::NewDeb(..) => return None,
        };

        let mut entry = self.entry.clone();
        entry.release = release.clone();
        entry.pocket = pocket.of(entry.kind);
        Some(Self { entry, content })
    }
}

pub(super) fn entries(packages: &[Package]) -> Vec<Entry> {
    packages
        .iter()
        .map(|package| package.entry.clone())
        .collect()
}

pub(super) fn deb_entry(data: &PackageData, release: &ReleaseName, pocket: Pocket) -> Entry {
    let arch = data.architecture().unwrap_or("source");
    let mut entry = Entry::new(
        Kind::Deb,
        release,
        pocket,
        &data.package,
        &data.version,
        arch,
    );
    if let Some(binary) = &data.binary {
        entry.source.clone_from(&binary.srcpkg_name);
        entry.source_version.clone_from(&binary.srcpkg_version);
    }
    entry
}

/// Returns the name that rpmbuild gives the file, which leaves the epoch out.
pub(super) fn rpm_file_name(entry: &Entry) -> String {
    let arch = if entry.is_source() {
        "src"
    } else {
        &entry.arch
    };
    format!(
        "{}-{}.{arch}.rpm",
        entry.name,
        without_epoch(&entry.version)
    )
}

pub(super) fn without_epoch(version: &str) -> &str {
    version.rsplit(':').next().unwrap_or(version)
}

/// Returns the archive of a deb platform, which is named after its folder in the mirror.
pub(super) fn archive_of(platform: &Platform) -> Result<CollectionName, Error> {
    Ok(CollectionName::new(&platform.folder, Category::Archive)?)
}

/// Returns whether a package holds only debug symbols, which few machines want in their indexes.
pub(super) fn is_debug(entry: &Entry) -> bool {
    if entry.is_source() {
        return false;
    }

    let name = &entry.name;
    match entry.kind {
        Kind::Deb => name.ends_with("-dbgsym"),
        // The kernel and glibc split theirs, as in `kernel-debuginfo-common-x86_64`.
        Kind::Rpm => {
            name.ends_with("-debuginfo")
                || name.contains("-debuginfo-")
                || name.ends_with("-debugsource")
        }
    }
}

/// Returns whether an RPM of `arch` belongs in the repository for `folder_arch`.
fn belongs_in(arch: &str, folder_arch: &str) -> bool {
    match arch {
        "source" => folder_arch == SOURCE_FOLDER,
        "noarch" => folder_arch != SOURCE_FOLDER && folder_arch != DEBUG_FOLDER,
        // Multilib: a 64-bit system also installs the 32-bit libraries.
        "i686" => matches!(folder_arch, "i686" | "x86_64"),
        _ => arch == folder_arch,
    }
}

impl Releases {
    /// Returns the platforms that a release was created with.
    pub(super) fn platforms(&self, release: &ReleaseName) -> Vec<&Platform> {
        self.platforms_in(&self.state, release)
    }

    pub(super) fn platforms_in(&self, state: &State, release: &ReleaseName) -> Vec<&Platform> {
        let Some(record) = state.releases.get(release) else {
            return Vec::new();
        };
        let platforms = self.policy.platforms_of(release).iter();
        platforms
            .filter(|platform| record.kinds.contains(&platform.kind))
            .collect()
    }

    /// Returns the archives of all releases in `state`.
    pub(super) fn archives(&self, state: &State) -> Result<BTreeSet<CollectionName>, Error> {
        let mut archives = BTreeSet::new();
        for release in state.releases.keys() {
            for platform in self.platforms_in(state, release) {
                match platform.kind {
                    Kind::Deb => archives.insert(archive_of(platform)?),
                    Kind::Rpm => continue,
                };
            }
        }
        Ok(archives)
    }

    pub(super) fn suite(
        &self,
        release: &ReleaseName,
        pocket: Pocket,
    ) -> Result<CollectionName, Error> {
        let name = self.policy.repository_name(Kind::Deb, release, pocket);
        Ok(CollectionName::new(&name, Category::Suite)?)
    }

    /// Returns the path of one RPM repository from the mirror's root.
    pub(super) fn rpm_folder(
        &self,
        platform: &Platform,
        release: &ReleaseName,
        pocket: Pocket,
        arch: &str,
    ) -> String {
        let pocket = self.policy.repository_name(Kind::Rpm, release, pocket);
        format!("{}/{pocket}/{arch}", platform.folder)
    }

    /// Returns the RPM repositories that a package belongs in. A deb belongs in none.
    pub(super) fn rpm_folders_for(&self, entry: &Entry) -> Result<Vec<String>, Error> {
        let platform = match entry.kind {
            Kind::Deb => return Ok(Vec::new()),
            Kind::Rpm => self.policy.platform(&entry.release, Kind::Rpm)?,
        };

        let mut folders = Vec::new();
        for arch in rpm_arch_folders(platform) {
            if belongs_in(&entry.arch, arch) {
                folders.push(self.rpm_folder(platform, &entry.release, entry.pocket, arch));
            }
        }

        // Debug symbols that release 0.1.0 has put among the other packages stay there.
        let is_recorded = |folder: &String| {
            let path = format!("{folder}/Packages/{}", rpm_file_name(entry));
            self.state.rpm_files.contains(&path)
        };
        if is_debug(entry) && !folders.is_empty() && !folders.iter().any(is_recorded) {
            folders = vec![self.rpm_folder(platform, &entry.release, entry.pocket, DEBUG_FOLDER)];
        }
        Ok(folders)
    }

    /// Returns the packages in all pockets of a release, sorted.
    pub(super) fn inventory(&self, release: &ReleaseName) -> Result<Vec<Package>, Error> {
        let mut packages = Vec::new();
        for platform in self.platforms(release) {
            if !self.is_selected(platform.kind) {
                continue;
            }
            for pocket in Pocket::all(platform.kind) {
                packages.extend(match platform.kind {
                    Kind::Deb => self.debs_in(release, pocket)?,
                    Kind::Rpm => self.rpms_in(platform, release, pocket)?,
                });
            }
        }

        // A noarch RPM is in the repository of each architecture.
        packages.sort_by(|left, right| left.entry.cmp(&right.entry));
        packages.dedup_by(|later, earlier| later.entry == earlier.entry);
        Ok(packages)
    }

    fn debs_in(&self, release: &ReleaseName, pocket: Pocket) -> Result<Vec<Package>, Error> {
        let mut packages = Vec::new();
        for item in self.store.items(&self.suite(release, pocket)?, None)? {
            if let Some(data) = item.package() {
                packages.push(Package {
                    entry: deb_entry(data, release, pocket),
                    content: Content::StoredDeb(item.into()),
                });
            }
        }
        Ok(packages)
    }

    /// Goes by the record and not by the folder, so that a stray file is never taken for a package.
    pub(super) fn rpms_in(
        &self,
        platform: &Platform,
        release: &ReleaseName,
        pocket: Pocket,
    ) -> Result<Vec<Package>, Error> {
        let mut packages = Vec::new();
        for arch in rpm_arch_folders(platform) {
            let folder = self.rpm_folder(platform, release, pocket, arch);
            for recorded in self.state.rpm_files_in(&folder) {
                // A lost file is reported by the next change.
                let path = self.public().join(recorded);
                if !path.is_file() {
                    continue;
                }

                let entry = Header::read(&path)?.entry(release, pocket);
                // Paths are derived from the header, so a changed one would move or delete another
                // file.
                if !path.ends_with(rpm_file_name(&entry)) {
                    let cause = "its header is that of another package; restore the file";
                    return Err(Error::file(path, cause));
                }
                packages.push(Package {
                    entry,
                    content: Content::Rpm(path),
                });
            }
        }
        Ok(packages)
    }

    /// Returns every package that any release has, or has had removed.
    pub(super) fn ever_published(&self) -> Result<Vec<Entry>, Error> {
        let mut published = Vec::new();
        for (name, release) in &self.state.releases {
            published.extend(entries(&self.inventory(name)?));
            published.extend_from_slice(&release.removed);
        }
        Ok(published)
    }
}

#[cfg(test)]
mod tests {
    use mos_versioning::{Entry, Kind, Pocket};

    use super::is_debug;

    #[test]
    fn debug_symbols_are_told_by_their_name() {
        for (kind, name, expected) in [
            (Kind::Rpm, "agent-debuginfo", true),
            (Kind::Rpm, "agent-debugsource", true),
            (Kind::Rpm, "kernel-debuginfo-common-x86_64", true),
            (Kind::Rpm, "kernel-debug", false),
            (Kind::Rpm, "elfutils-debuginfod-client", false),
            (Kind::Deb, "tool-dbgsym", true),
            (Kind::Deb, "tool-debuginfo", false),
        ] {
            let release = "1.0".parse().unwrap();
            let entry = Entry::new(kind, &release, Pocket::Proposed, name, "1-1", "x86_64");

            assert_eq!(is_debug(&entry), expected, "{name}");
        }
    }
}
