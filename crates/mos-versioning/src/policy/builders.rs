//! Builds policies and platforms in code. The reader of the file checks each value.

use config_input::Problems;
use repo_spec::Repositories;

use super::{
    Platform, Policy,
    wire::{Name, PlatformEntry, PolicyFile, Trademark},
};
use crate::{Kind, ReleaseName};

impl Policy {
    /// Creates a vendor's policy, which has no releases yet. Its trademarks and required tests are
    /// those of the default policy.
    ///
    /// # Errors
    ///
    /// Fails unless `vendor` is lower-case letters without a trademark, `organization` is one line,
    /// and `maintainer` is `Name <address>`.
    pub fn new(
        vendor: impl Into<String>,
        organization: impl Into<String>,
        maintainer: impl Into<String>,
    ) -> Result<Self, Problems> {
        Self::default().changed_by(&PolicyFile {
            vendor: Some(vendor.into()),
            organization: Some(organization.into()),
            maintainer: Some(maintainer.into()),
            releases: Some(Vec::new()),
            ..PolicyFile::default()
        })
    }

    /// Replaces the words that no version may have.
    ///
    /// # Errors
    ///
    /// Fails if a word is not only letters, or is in the vendor's keyword or in a base release.
    pub fn with_trademarks(
        self,
        words: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Problems> {
        self.changed_by(&PolicyFile {
            trademarks: Some(Trademark::list(words)),
            ..PolicyFile::default()
        })
    }

    /// Replaces the tests that a package must pass before it is promoted.
    ///
    /// # Errors
    ///
    /// Fails unless each name is letters, digits and `._-`.
    pub fn with_required_tests(
        self,
        tests: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Problems> {
        self.changed_by(&PolicyFile {
            required_tests: Some(Name::list(tests)),
            ..PolicyFile::default()
        })
    }

    /// Sets the root of the vendor's mirror: a URL, as text or as a [`Url`](crate::Url), or a
    /// folder.
    ///
    /// # Errors
    ///
    /// Fails unless `root` is one line.
    pub fn with_mirror(self, root: impl Into<String>) -> Result<Self, Problems> {
        self.changed_by(&PolicyFile {
            mirror: Some(root.into()),
            ..PolicyFile::default()
        })
    }

    /// Gives `release` a platform, in place of the one of that kind that is listed for it.
    ///
    /// # Errors
    ///
    /// Fails if the platform is not valid, or its base release has a trademark in it.
    pub fn with_platform(
        mut self,
        release: ReleaseName,
        platform: Platform,
    ) -> Result<Self, Problems> {
        let platform = platform.checked()?;

        // Codenames are in the order in which they are given.
        if !self.releases.contains_key(&release)
            && (release.is_codename() || !self.release_order.is_empty())
        {
            if self.release_order.is_empty() {
                self.release_order = self.releases.keys().cloned().collect();
            }
            self.release_order.push(release.clone());
        }

        let platforms = self.releases.entry(release).or_default();
        platforms.retain(|listed| listed.kind != platform.kind);
        platforms.push(platform);
        // The first platform is the default one, and that is deb in a file too.
        platforms.sort_by_key(|listed| listed.kind);

        // An empty file changes nothing, and has the names checked for trademarks.
        self.changed_by(&PolicyFile::default())
    }
}

impl Platform {
    /// Creates a platform for amd64 or x86_64, with the components main and restricted.
    ///
    /// # Errors
    ///
    /// Fails unless `distro` is a base release such as `u14.04`, and `folder` is a name such as
    /// `ubuntu`. For RPM, `folder` may have slashes.
    pub fn new(
        kind: Kind,
        distro: impl Into<String>,
        folder: impl Into<String>,
    ) -> Result<Self, Problems> {
        let entry = PlatformEntry {
            distro: distro.into(),
            folder: folder.into(),
            ..PlatformEntry::default()
        };
        Self::from_entry(kind, &entry)
    }

    /// Replaces the architectures. An empty list brings the default back.
    ///
    /// # Errors
    ///
    /// Fails unless each name is letters, digits and `._-`.
    pub fn with_arches(
        mut self,
        arches: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Problems> {
        self.arches = arches.into_iter().map(Into::into).collect();
        self.checked()
    }

    /// Replaces the components of the deb suites. An empty list brings the default back.
    ///
    /// # Errors
    ///
    /// Fails unless each name is letters, digits and `._-`.
    pub fn with_components(
        mut self,
        components: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, Problems> {
        self.components = components.into_iter().map(Into::into).collect();
        self.checked()
    }

    /// Sets the repositories of the base distribution. A URI may start with `$base`, which stands
    /// for [`Sources::base`](crate::Sources::base).
    ///
    /// # Errors
    ///
    /// Fails if one is of the other kind, or its priority is not weaker than the vendor's.
    pub fn with_base(mut self, repositories: Repositories) -> Result<Self, Problems> {
        self.base = repositories.to_vec();
        self.checked()
    }

    /// Sets the repositories in which the base distribution tries its updates out.
    ///
    /// # Errors
    ///
    /// Fails as [`with_base`](Self::with_base) does.
    pub fn with_base_proposed(mut self, repositories: Repositories) -> Result<Self, Problems> {
        self.base_proposed = repositories.to_vec();
        self.checked()
    }

    fn checked(self) -> Result<Self, Problems> {
        let read = Self::from_entry(self.kind, &self.to_entry())?;

        // What was read back has lost the logins of the repositories.
        Ok(Self {
            base: self.base,
            base_proposed: self.base_proposed,
            ..read
        })
    }
}
