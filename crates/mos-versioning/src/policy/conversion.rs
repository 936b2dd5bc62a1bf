//! Converts policies and platforms to and from their wire types, which gives them serde.

use artifact_types::redact_url;
use config_input::Problems;
use repo_spec::{
    Repository, deserialize_through,
    wire::{OneOrMore, RepositoryEntry, check},
};
use serde::{Serialize, Serializer};

use super::{
    Platform, Policy,
    file::read_platform,
    wire::{
        FormatVersion, KeyedPlatform, Maintainer, Name, PlatformEntry, PolicyFile, ReleaseEntry,
        Trademark, VersionsEntry, WaiverEntry,
    },
};
use crate::{Kind, ReleaseName, template::Versions, waiver::Waiver};

deserialize_through!(Policy, PolicyFile, |file| Policy::default()
    .changed_by(file));

deserialize_through!(
    Platform,
    KeyedPlatform,
    |keyed: &KeyedPlatform| match keyed {
        KeyedPlatform::Deb(entry) => Platform::from_entry(Kind::Deb, entry),
        KeyedPlatform::Rpm(entry) => Platform::from_entry(Kind::Rpm, entry),
    }
);

impl Policy {
    /// Lays the keys that `file` has over this policy, as the reader does.
    pub(super) fn changed_by(self, file: &PolicyFile) -> Result<Self, Problems> {
        check("the policy", file, |reader, top| self.overlay(reader, top))
    }
}

impl Platform {
    pub(super) fn from_entry(kind: Kind, entry: &PlatformEntry) -> Result<Self, Problems> {
        check("the platform", entry, |reader, field| {
            read_platform(reader, field, kind)
        })
    }

    /// The entry has no logins.
    pub(super) fn to_entry(&self) -> PlatformEntry {
        PlatformEntry {
            distro: self.distro.clone(),
            folder: self.folder.clone(),
            arches: Some(Name::list(&self.arches)),
            components: Some(Name::list(&self.components)),
            base: entries_of(&self.base),
            base_proposed: entries_of(&self.base_proposed),
        }
    }
}

/// The file has no empty list of repositories, but leaves the key out.
fn entries_of(repositories: &[Repository]) -> Option<Vec<RepositoryEntry>> {
    if repositories.is_empty() {
        return None;
    }
    Some(repositories.iter().map(RepositoryEntry::from).collect())
}

fn release_entry(name: &ReleaseName, platforms: &[Platform]) -> ReleaseEntry {
    let entry_of = |kind: Kind| {
        let platform = platforms.iter().find(|platform| platform.kind == kind);
        platform.map(Platform::to_entry)
    };

    ReleaseEntry {
        name: name.to_string(),
        deb: entry_of(Kind::Deb),
        rpm: entry_of(Kind::Rpm),
    }
}

fn versions_entry(versions: &Versions) -> VersionsEntry {
    VersionsEntry {
        deb: versions.deb.clone(),
        rpm: versions.rpm.clone(),
        sorts: versions.sorts,
        first: Some(versions.first),
    }
}

fn waiver_entry(waiver: &Waiver) -> WaiverEntry {
    WaiverEntry {
        rule: waiver.rule,
        level: Some(waiver.level),
        packages: Some(OneOrMore::More(waiver.packages.clone())),
        reason: waiver.reason.clone(),
    }
}

impl Serialize for Policy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut names: Vec<&ReleaseName> = self.releases.keys().collect();
        names.sort_by_key(|name| self.release_order.iter().position(|listed| listed == *name));
        let releases = names
            .into_iter()
            .map(|name| release_entry(name, &self.releases[name]));

        let mut file = PolicyFile {
            version: Some(FormatVersion::Number(1)),
            vendor: Some(self.vendor.clone()),
            organization: Some(self.organization.clone()),
            trademarks: Some(Trademark::list(&self.trademarks)),
            required_tests: Some(Name::list(&self.required_tests)),
            mirror: self.mirror.as_deref().map(redact_url),
            releases: Some(releases.collect()),
            ..PolicyFile::default()
        };

        // These keys are written only where the vendor uses them.
        if !self.maintainer.is_empty() {
            file.maintainer = Some(self.maintainer.clone());
        }
        if !self.maintainers.is_empty() {
            let maintainers = self.maintainers.iter().cloned().map(Maintainer);
            file.maintainers = Some(OneOrMore::More(maintainers.collect()));
        }
        if self.versions != Versions::default() {
            file.versions = Some(versions_entry(&self.versions));
        }
        if !self.waivers.is_empty() {
            file.waivers = Some(self.waivers.iter().map(waiver_entry).collect());
        }
        if self.sign_rpms {
            file.sign_rpms = Some(true);
        }
        file.serialize(serializer)
    }
}

impl Serialize for Platform {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let keyed = match self.kind {
            Kind::Deb => KeyedPlatform::Deb(self.to_entry()),
            Kind::Rpm => KeyedPlatform::Rpm(self.to_entry()),
        };
        keyed.serialize(serializer)
    }
}
