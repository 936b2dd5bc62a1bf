//! Discovers which repositories a vendor's mirror and its base distribution have.
//!
//! A web server cannot list a folder, so discovery asks for the root index of every repository that
//! the policy allows. Nothing is verified here: signatures are checked when the packages are read.

use std::{
    collections::{BTreeSet, HashSet},
    fmt::Display,
    fs,
};

use apt_format::Release;
use artifact_transfer::Client;
use artifact_types::redact_url;
use mos_versioning::{BaseVersions, Kind, Platform, Pocket, Policy, ReleaseName, Sources};
use repo_mirror::Mirror;
use repo_spec::{Repositories, Repository, Uri};

use crate::{Error, error::About};

/// The folder of source RPMs, beside those of the architectures.
pub(crate) const SOURCE_FOLDER: &str = "Source";

/// The folder of debug symbols: for RPM beside the architectures, and for deb in a component.
pub(crate) const DEBUG_FOLDER: &str = "debug";

/// The part of a vendor's mirror that a job works on.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scope {
    /// Where the mirror and the base distribution are.
    pub sources: Sources,
    /// Limits the job to these releases, which the mirror must have.
    ///
    /// By default it covers each of the policy's releases that the mirror has. If the mirror is a
    /// local folder, it also covers the releases that the policy does not list.
    pub releases: Vec<ReleaseName>,
    /// Limits the job to this type of package.
    pub kind: Option<Kind>,
}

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
    /// Says where the mirror and the base distribution are.
    #[must_use]
    pub fn with_sources(mut self, sources: Sources) -> Self {
        self.sources = sources;
        self
    }

    /// Adds a release to those that the job is limited to.
    #[must_use]
    pub fn with_release(mut self, release: ReleaseName) -> Self {
        self.releases.push(release);
        self
    }

    /// Limits the job to one type of package.
    #[must_use]
    pub fn with_kind(mut self, kind: impl Into<Option<Kind>>) -> Self {
        self.kind = kind.into();
        self
    }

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

/// Returns the folders of an RPM pocket: one for each architecture, the sources and the debug
/// symbols.
pub(crate) fn rpm_arch_folders(platform: &Platform) -> Vec<&str> {
    let mut folders: Vec<&str> = platform.arches.iter().map(String::as_str).collect();
    folders.extend([SOURCE_FOLDER, DEBUG_FOLDER]);
    folders
}

/// Returns the path of the signature that lies beside a deb keyring.
pub(crate) fn keyring_signature_path(keyring: &str) -> String {
    format!("{}.sig", keyring.trim_end_matches(".gpg"))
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

/// The mirror's URL, or what the mirror says of itself, gives no valid repository.
fn unfit(cause: impl Display) -> Error {
    Error::Unfit(format!("the mirror: {cause}"))
}

/// Reads a small file below a URL or a folder. Returns `None` if it is not there.
pub(crate) fn read_below(
    root: &str,
    path: &str,
    client: &Client,
) -> Result<Option<Vec<u8>>, Error> {
    // An RPM repository needs nothing but a URI, so it serves for any root.
    let repository = Repository::new("root", Kind::Rpm, root).map_err(unfit)?;
    Ok(Mirror::file_of(&repository, path, client)?)
}

/// Returns the components of a repository, or `None` if it does not exist.
fn probe(repository: &Repository, client: &Client) -> Result<Option<Vec<String>>, Error> {
    match repository.kind {
        Kind::Rpm => {
            let repomd = Mirror::file_of(repository, "repodata/repomd.xml", client)?;
            Ok(repomd.map(|_| Vec::new()))
        }
        // A flat repository has no components, and need not have a Release.
        Kind::Deb if repository.sections.is_empty() => Ok(Some(Vec::new())),
        Kind::Deb => probe_suite(repository, client),
    }
}

fn probe_suite(repository: &Repository, client: &Client) -> Result<Option<Vec<String>>, Error> {
    let folder = repository.release_folder();
    // Some repositories have only one of the two files.
    let mut found = Mirror::file_of(repository, &format!("{folder}/Release"), client)?;
    if found.is_none() {
        found = Mirror::file_of(repository, &format!("{folder}/InRelease"), client)?;
    }
    let Some(bytes) = found else {
        return Ok(None);
    };

    let text = String::from_utf8_lossy(&bytes).into_owned();
    let unsigned = openpgp_signing::unverified_text(&text).unwrap_or(text);
    let release = Release::parse(&unsigned).about(&folder)?;
    let Some(listed) = release.get("Components") else {
        return Ok(Some(repository.sections.clone()));
    };

    // Debian's security suites state `updates/main` for the folder `main`.
    let mut components = Vec::new();
    for component in listed.split_whitespace() {
        let prefix = format!("{component}/");
        let is_folder = release
            .files
            .keys()
            .any(|path| path.as_str().starts_with(&prefix));
        components.push(match component.rsplit_once('/') {
            Some((_, last)) if !is_folder => last.to_owned(),
            _ => component.to_owned(),
        });
    }
    Ok(Some(components))
}

fn has_signature(repository: &Repository, client: &Client) -> bool {
    let paths = match repository.kind {
        Kind::Deb => {
            let folder = repository.release_folder();
            vec![
                format!("{folder}/InRelease"),
                format!("{folder}/Release.gpg"),
            ]
        }
        Kind::Rpm => vec!["repodata/repomd.xml.asc".to_owned()],
    };
    paths
        .iter()
        .any(|path| matches!(Mirror::file_of(repository, path, client), Ok(Some(_))))
}

pub(crate) fn mirror_of(
    repositories: Repositories,
    platform: &Platform,
    sources: &Sources,
    client: &Client,
) -> Mirror {
    Mirror::new(repositories, client)
        .with_arches(&platform.arches)
        .with_allow_sha1(sources.allow_sha1)
}

/// Returns the base repositories, as far as their mirror has them.
///
/// Partial mirrors are common, so a missing suite or component is only a warning.
pub(crate) fn base_of(
    platform: &Platform,
    sources: &Sources,
    client: &Client,
) -> Result<Mirror, Error> {
    let wanted = platform.base_repositories(sources)?;
    let location = match &wanted[0].uri {
        Uri::Web(url) => redact_url(url),
        Uri::Folder(path) => redact_url(&path.to_string_lossy()),
    };

    let mut missing = Vec::new();
    let present =
        wanted.try_retain(|repository| narrow_to_present(repository, &mut missing, client))?;

    let message = format!(
        "the base distribution at {location} has no {}",
        missing.join(", ")
    );
    if present.is_empty() {
        return Err(Error::Unfit(message));
    }
    if !missing.is_empty() {
        client.warn(message);
    }
    Ok(mirror_of(present, platform, sources, client))
}

/// Drops the components that the server lacks, and returns whether anything is left to read.
fn narrow_to_present(
    repository: &mut Repository,
    missing: &mut Vec<String>,
    client: &Client,
) -> Result<bool, Error> {
    let Some(present) = probe(repository, client)? else {
        missing.push(repository.name.clone());
        return Ok(false);
    };
    if repository.sections.is_empty() {
        return Ok(true);
    }

    for component in &repository.sections {
        if !present.contains(component) {
            missing.push(format!("{}/{component}", repository.name));
        }
    }
    repository
        .sections
        .retain(|component| present.contains(component));
    Ok(!repository.sections.is_empty())
}

/// Returns the base distribution's versions of the binary packages in `names`.
pub(crate) fn base_versions(
    platform: &Platform,
    sources: &Sources,
    names: &HashSet<&str>,
    client: &Client,
) -> Result<BaseVersions, Error> {
    let base = base_of(platform, sources, client)?;
    let mut versions = BaseVersions::new();
    base.with_packages(|packages| {
        for package in packages {
            if names.contains(package.name()) {
                let known = versions.entry(package.name().to_owned()).or_default();
                known.push(package.version().to_owned());
            }
        }
    })?;
    Ok(versions)
}
