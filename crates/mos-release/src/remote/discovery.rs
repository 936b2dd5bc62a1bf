//! Discovers which releases and repositories a vendor's mirror has.
//!
//! A web server cannot list a folder, so discovery asks for the root index of every repository that
//! the policy allows.

use std::{collections::BTreeSet, fs};

use artifact_transfer::Client;
use mos_versioning::{Kind, Platform, Pocket, Policy, ReleaseName};
use repo_spec::Repositories;

use super::{
    probe::{has_signature, probe, unfit},
    scope::Scope,
};
use crate::{Error, layout::rpm_arch_folders};

/// The deb or the RPM repositories of one release, as a mirror has them.
pub(crate) struct PublishedRelease<'a> {
    pub(crate) name: ReleaseName,
    pub(crate) platform: &'a Platform,
    /// The URL or path of the platform's folder. It may hold a password.
    pub(crate) url: String,
    pub(crate) repositories: Repositories,
    pub(crate) pockets: Vec<PublishedPocket>,
}

/// What discovery learned about one repository of a release.
pub(crate) struct PublishedPocket {
    pub(crate) repository: String,
    pub(crate) pocket: Pocket,
    pub(crate) is_signed: bool,
}

impl PublishedRelease<'_> {
    /// Returns the root of the mirror, which holds the platforms' folders and the status pages.
    pub(crate) fn mirror_root(&self) -> &str {
        match self.url.strip_suffix(&self.platform.folder) {
            None | Some("") => &self.url,
            Some(root) => root,
        }
    }
}

impl Scope {
    /// Finds the releases of this scope in the mirror.
    pub(crate) fn discover<'a>(
        &self,
        policy: &'a Policy,
        client: &Client,
    ) -> Result<Vec<PublishedRelease<'a>>, Error> {
        let mut found = Vec::new();
        for release in self.candidates(policy) {
            for platform in policy.platforms_of(&release) {
                if self.kind.is_none_or(|kind| kind == platform.kind) {
                    found.extend(self.discover_platform(policy, platform, &release, client)?);
                }
            }

            let is_found = found.iter().any(|published| published.name == release);
            if !is_found && self.releases.contains(&release) {
                let series = policy.series(&release);
                return Err(Error::Unfit(format!(
                    "the mirror has no repository of {series}"
                )));
            }
        }

        if found.is_empty() {
            return Err(Error::Unfit(format!(
                "the mirror has none of the policy's releases; \
                 expected a folder such as ubuntu/dists/{}N.N",
                policy.vendor
            )));
        }
        // One URL cannot be the base of both a deb and an RPM distribution.
        let kinds: BTreeSet<Kind> = found.iter().map(|release| release.platform.kind).collect();
        if kinds.len() > 1 && self.sources.base.is_some() {
            let message = "the mirror has deb and RPM packages; say with -t which --base is for";
            return Err(Error::Unfit(message.to_owned()));
        }
        Ok(found)
    }

    /// Returns the releases to look for.
    fn candidates(&self, policy: &Policy) -> BTreeSet<ReleaseName> {
        if !self.releases.is_empty() {
            return self.releases.iter().cloned().collect();
        }

        let mut urls = Vec::from_iter(self.sources.mirror.clone());
        for platform in policy.releases.values().flatten() {
            urls.extend(policy.platform_url(platform, &self.sources).ok());
        }

        // RPM releases are folders of the platform's, and deb suites are folders of its `dists`.
        let mut releases: BTreeSet<ReleaseName> = policy.releases.keys().cloned().collect();
        for url in urls {
            let folder = url.trim_start_matches("file://");
            releases.extend(releases_in_folder(folder, policy));
            releases.extend(releases_in_folder(&format!("{folder}/dists"), policy));
        }
        releases
    }

    fn discover_platform<'a>(
        &self,
        policy: &Policy,
        platform: &'a Platform,
        release: &ReleaseName,
        client: &Client,
    ) -> Result<Option<PublishedRelease<'a>>, Error> {
        let url = policy.platform_url(platform, &self.sources)?;
        if let Some(found) = self.discover_at(policy, platform, release, &url, client)? {
            return Ok(Some(found));
        }

        // The given URL may be the platform's folder itself, under another name.
        match &self.sources.mirror {
            Some(root) if *root != url => self.discover_at(policy, platform, release, root, client),
            _ => Ok(None),
        }
    }

    fn discover_at<'a>(
        &self,
        policy: &Policy,
        platform: &'a Platform,
        release: &ReleaseName,
        url: &str,
        client: &Client,
    ) -> Result<Option<PublishedRelease<'a>>, Error> {
        // A deb suite covers all architectures, while RPM has a repository for each.
        let arches = match platform.kind {
            Kind::Deb => vec![""],
            Kind::Rpm => rpm_arch_folders(platform),
        };

        let mut repositories = Vec::new();
        let mut pockets = Vec::new();
        for pocket in Pocket::all(platform.kind) {
            for arch in &arches {
                let mut repository = policy
                    .pocket_repository(platform, release, pocket, url, arch)
                    .map_err(unfit)?;
                let Some(components) = probe(&repository, client)? else {
                    continue;
                };
                pockets.push(PublishedPocket {
                    repository: repository.name.clone(),
                    pocket,
                    is_signed: has_signature(&repository, client),
                });

                if platform.kind == Kind::Deb {
                    repository = repository.with_sections(components).map_err(unfit)?;
                }
                if let Some(keyring) = &self.sources.keyring {
                    repository = repository.with_signed_by(keyring).map_err(unfit)?;
                }
                repositories.push(repository);
            }
        }

        if repositories.is_empty() {
            return Ok(None);
        }
        Ok(Some(PublishedRelease {
            name: release.clone(),
            platform,
            url: url.to_owned(),
            repositories: Repositories::new(repositories).map_err(unfit)?,
            pockets,
        }))
    }
}

/// Lists the releases in a local folder. A URL is no readable folder, and gives none.
fn releases_in_folder(folder: &str, policy: &Policy) -> Vec<ReleaseName> {
    let Ok(entries) = fs::read_dir(folder) else {
        return Vec::new();
    };
    entries
        .flatten()
        .filter_map(|entry| policy.release_in_name(entry.file_name().to_str()?))
        .collect()
}
