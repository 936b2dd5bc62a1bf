//! Finds out what a vendor's mirror and its base distribution have.

use std::collections::{BTreeSet, HashSet};

use apt_format::Release;
use artifact_transfer::Client;
use mos_versioning::{BaseVersions, Kind, Platform, Pocket, Policy, ReleaseName, Sources};
use repo_mirror::Mirror;
use repo_spec::{Repositories, Repository};
use serde_json::{Value, json};

use crate::{Error, error::About};

/// The folder of source RPMs, beside those of the arches.
pub(crate) const SOURCE_FOLDER: &str = "Source";

/// A part of a vendor's mirror.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scope {
    /// Where the mirror and the base distribution are.
    pub sources: Sources,
    /// Only these releases. The default is each that the mirror has of the policy's, or of any if it is a folder.
    pub releases: Vec<ReleaseName>,
    /// Only this type of package.
    pub kind: Option<Kind>,
}

/// One platform of one release in a mirror.
pub(crate) struct Found<'a> {
    pub(crate) platform: &'a Platform,
    pub(crate) release: ReleaseName,
    /// The platform's folder.
    pub(crate) url: String,
    pub(crate) repositories: Repositories,
    /// The pocket of each repository by its name, and whether it is signed.
    pub(crate) pockets: Vec<(String, Pocket, bool)>,
}

fn repositories(entries: Vec<Value>) -> Result<Repositories, Error> {
    Repositories::from_json("the mirror", &entries.into())
        .map_err(|problems| Error::Unfit(problems.to_string()))
}

/// A file below a URL or a folder, if it is there.
pub(crate) fn read_below(
    root: &str,
    path: &str,
    client: &Client,
) -> Result<Option<Vec<u8>>, Error> {
    Ok(Mirror::file_of(
        &repositories(vec![json!({"name": "root", "type": "rpm", "uri": root})])?[0],
        path,
        client,
    )?)
}

/// The components that a repository states, if it is there. Its signature is checked when its packages are read.
fn probe(repository: &Repository, client: &Client) -> Result<Option<Vec<String>>, Error> {
    let read = |path: &str| Mirror::file_of(repository, path, client);
    if repository.kind == Kind::Rpm {
        return Ok(read("repodata/repomd.xml")?.map(|_| Vec::new()));
    } else if repository.sections.is_empty() {
        return Ok(Some(Vec::new()));
    }
    let folder = repository.release_folder();
    let found = read(&format!("{folder}/Release"))?
        .map_or_else(|| read(&format!("{folder}/InRelease")), |own| Ok(Some(own)))?;
    let Some(text) = found.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()) else {
        return Ok(None);
    };
    let release =
        Release::parse(&openpgp_signing::unverified_text(&text).unwrap_or(text)).about(&folder)?;
    // Debian's security suites state `updates/main` for the folder `main`.
    let stated = release.get("Components").map(|list| {
        list.split_whitespace()
            .filter_map(|own| own.rsplit('/').next())
    });
    Ok(Some(stated.map_or_else(
        || repository.sections.clone(),
        |stated| stated.map(str::to_owned).collect(),
    )))
}

impl Scope {
    pub(crate) fn find<'a>(
        &self,
        policy: &'a Policy,
        client: &Client,
    ) -> Result<Vec<Found<'a>>, Error> {
        let mut found = Vec::new();
        for release in self.candidates(policy) {
            let before = found.len();
            for platform in policy
                .platforms_of(&release)
                .iter()
                .filter(|own| self.kind.is_none_or(|kind| kind == own.kind))
            {
                let url = policy.platform_url(platform, &self.sources)?;
                // The URL may be that of the archive itself, under another name.
                for url in [url.clone()]
                    .into_iter()
                    .chain(self.sources.mirror.clone().filter(|root| *root != url))
                {
                    if let Some(own) = self.find_one(policy, platform, &release, url, client)? {
                        found.push(own);
                        break;
                    }
                }
            }
            if found.len() == before && !self.releases.is_empty() {
                return Err(Error::Unfit(format!(
                    "the mirror has no repository of {}",
                    policy.series(&release)
                )));
            }
        }
        let kinds: BTreeSet<Kind> = found.iter().map(|own| own.platform.kind).collect();
        match kinds.len() {
            0 => Err(Error::Unfit(format!(
                "the mirror has none of the policy's releases; expected a folder such as ubuntu/dists/{}N.N",
                policy.vendor
            ))),
            2 if self.sources.base.is_some() => Err(Error::Unfit(
                "the mirror has deb and RPM packages; say with -t which --base is for".to_owned(),
            )),
            _ => Ok(found),
        }
    }

    fn candidates(&self, policy: &Policy) -> BTreeSet<ReleaseName> {
        if !self.releases.is_empty() {
            return self.releases.iter().cloned().collect();
        }
        let urls = policy
            .releases
            .values()
            .flatten()
            .filter_map(|own| policy.platform_url(own, &self.sources).ok());
        let folders = urls
            .chain(self.sources.mirror.clone())
            .flat_map(|url| [format!("{url}/dists"), url]);
        let names = folders
            .filter_map(|folder| std::fs::read_dir(folder.trim_start_matches("file://")).ok())
            .flatten()
            .flatten();
        let listed = names.filter_map(|own| {
            own.file_name()
                .to_str()?
                .strip_prefix(&policy.vendor)?
                .split('-')
                .next()?
                .parse()
                .ok()
        });
        listed.chain(policy.releases.keys().cloned()).collect()
    }

    fn find_one<'a>(
        &self,
        policy: &Policy,
        platform: &'a Platform,
        release: &ReleaseName,
        url: String,
        client: &Client,
    ) -> Result<Option<Found<'a>>, Error> {
        let (kind, mut entries, mut pockets) = (platform.kind, Vec::new(), Vec::new());
        let arches: Vec<&str> = match kind {
            Kind::Deb => vec![""],
            Kind::Rpm => platform
                .arches
                .iter()
                .map(String::as_str)
                .chain([SOURCE_FOLDER])
                .collect(),
        };
        for (pocket, arch) in
            Pocket::all(kind).flat_map(|pocket| arches.iter().map(move |arch| (pocket, arch)))
        {
            let mut entry = policy.pocket_entry(platform, release, pocket, &url, arch);
            let repository = &repositories(vec![entry.clone()])?[0];
            let Some(components) = probe(repository, client)? else {
                continue;
            };
            let signatures = match kind {
                Kind::Deb => ["InRelease", "Release.gpg"]
                    .map(|name| format!("{}/{name}", repository.release_folder()))
                    .to_vec(),
                Kind::Rpm => vec!["repodata/repomd.xml.asc".to_owned()],
            };
            let is_signed = signatures.iter().any(|path| {
                Mirror::file_of(repository, path, client).is_ok_and(|own| own.is_some())
            });
            (entry["section"], entry["signed_by"]) = (
                json!((kind == Kind::Deb).then_some(components)),
                json!(self.sources.keyring),
            );
            pockets.push((repository.name.clone(), pocket, is_signed));
            entries.push(entry);
        }
        if entries.is_empty() {
            return Ok(None);
        }
        Ok(Some(Found {
            platform,
            release: release.clone(),
            url,
            repositories: repositories(entries)?,
            pockets,
        }))
    }
}

impl Found<'_> {
    /// The root of the mirror.
    pub(crate) fn root(&self) -> &str {
        self.url
            .strip_suffix(&self.platform.folder)
            .filter(|root| !root.is_empty())
            .unwrap_or(&self.url)
    }
}

pub(crate) fn mirror_of(
    repositories: Repositories,
    platform: &Platform,
    client: &Client,
) -> Mirror {
    let mut mirror = Mirror::new(repositories, client);
    mirror.arches = platform.arches.clone();
    mirror
}

/// The base repositories, as far as their mirror has them. A partial mirror is common, and so only a warning.
pub(crate) fn base_of(
    platform: &Platform,
    sources: &Sources,
    client: &Client,
) -> Result<Mirror, Error> {
    let (stated, mut absent) = (platform.base_repositories(sources)?, Vec::new());
    let present = stated.clone().try_retain(|repository| {
        let Some(components) = probe(repository, client)? else {
            absent.push(repository.name.clone());
            return Ok::<_, Error>(false);
        };
        let (kept, lacking): (Vec<_>, Vec<_>) = repository
            .sections
            .iter()
            .cloned()
            .partition(|own| components.contains(own));
        absent.extend(
            lacking
                .iter()
                .map(|component| format!("{}/{component}", repository.name)),
        );
        repository.sections = kept;
        Ok(lacking.is_empty() || !repository.sections.is_empty())
    })?;
    let lack = format!("{} has no {}", stated[0].uri, absent.join(", "));
    if present.is_empty() {
        return Err(Error::Unfit(format!("the base distribution at {lack}")));
    } else if !absent.is_empty() {
        client.warn(format_args!("the base distribution at {lack}"));
    }
    Ok(mirror_of(present, platform, client))
}

/// The base distribution's versions of the binary packages `names`.
pub(crate) fn base_versions(
    platform: &Platform,
    sources: &Sources,
    names: &HashSet<&str>,
    client: &Client,
) -> Result<BaseVersions, Error> {
    Ok(
        base_of(platform, sources, client)?.with_packages(|packages| {
            let mut versions = BaseVersions::new();
            for package in packages
                .iter()
                .filter(|package| names.contains(package.name()))
            {
                versions
                    .entry(package.name().to_owned())
                    .or_default()
                    .push(package.version().to_owned());
            }
            versions
        })?,
    )
}
