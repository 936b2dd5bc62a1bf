//! The places and priorities of a release's repositories.

use repo_spec::{Repositories, Repository, Uri};
use serde_json::{Value, json};

use crate::{Error, Kind, Platform, Pocket, Policy, ReleaseName};

/// For deb and for RPM. Above 1000, apt installs a package even if that is a downgrade.
const DEVELOPER: [u16; 2] = [1200, 5];
const HOLDBACK: [u16; 2] = [1100, 10];
pub(crate) const VENDOR: [u16; 2] = [1050, 20];
const BASE: [u16; 2] = [500, 99];

/// Where a release's repositories are, and which of the optional ones are wanted.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sources {
    /// The root of the vendor's mirror, in place of the policy's.
    pub mirror: Option<String>,
    /// The root of the base distribution's mirror.
    pub base: Option<String>,
    /// The keyring that the vendor's repositories are signed by.
    pub keyring: Option<String>,
    /// The keyring that the base repositories are signed by, in place of their own `signed_by`.
    pub base_keyring: Option<String>,
    /// Developers' repositories: a URL, and for deb optionally a suite and components, with spaces between.
    pub developer: Vec<String>,
    /// Whether the vendor's proposed pocket is included.
    pub proposed: bool,
    /// Whether the base distribution's proposed pocket is included.
    pub base_proposed: bool,
}

fn checked(entries: Vec<Value>) -> Result<Repositories, Error> {
    Repositories::from_json("the repositories", &entries.into())
        .map_err(|problems| Error::Unstated(problems.to_string()))
}

impl Platform {
    /// Whether the policy or `sources` name a base distribution at all.
    pub fn has_base(&self, sources: &Sources) -> bool {
        !self.base.is_empty() || sources.base.is_some()
    }

    /// The repositories of the base distribution, below `sources.base` if that is given.
    pub fn base_repositories(&self, sources: &Sources) -> Result<Repositories, Error> {
        let proposed = self.base_proposed.iter().filter(|_| sources.base_proposed);
        let entries: Vec<Value> = self
            .base
            .iter()
            .chain(proposed)
            .map(|own| self.base_entry(own, sources))
            .collect::<Result<_, _>>()?;
        if entries.is_empty() {
            return Err(Error::Unstated(format!(
                "the policy has no base repositories for {}",
                self.distro
            )));
        }
        checked(entries)
    }

    fn base_entry(&self, repository: &Repository, sources: &Sources) -> Result<Value, Error> {
        let stated = match &repository.uri {
            Uri::Web(url) => url.clone(),
            Uri::Folder(path) => path.display().to_string(),
        };
        let (below, name) = (stated.strip_prefix("$base"), &repository.name);
        let mut entry = json!(repository);
        entry["uri"] = match (
            sources
                .base
                .as_deref()
                .map(|root| root.trim_end_matches('/')),
            below,
        ) {
            (Some(root), Some(below)) => format!("{root}{below}"),
            (Some(root), None) if self.kind == Kind::Deb || self.base.len() == 1 => root.to_owned(),
            (Some(_), None) => {
                return Err(Error::Unstated(format!(
                    "--base has no place in the uri of {name}; start that with $base"
                )));
            }
            (None, Some(_)) => {
                return Err(Error::Unstated(format!(
                    "the policy does not say where {name} is; give --base URL"
                )));
            }
            (None, None) => stated.clone(),
        }
        .into();
        let own_folder = if self.kind == Kind::Rpm {
            format!("/{name}")
        } else {
            String::new()
        };
        entry["path"] = format!("base/{}{}", self.folder, below.unwrap_or(&own_folder)).into();
        if repository.priority == self.kind.default_priority() {
            entry["priority"] = BASE[self.kind as usize].into();
        }
        if let Some(keyring) = &sources.base_keyring {
            entry["signed_by"] = keyring.as_str().into();
        }
        Ok(entry)
    }
}

impl Policy {
    /// The name of a release, such as `mos6.1`.
    pub fn series(&self, release: &ReleaseName) -> String {
        format!("{}{release}", self.vendor)
    }

    /// The name of a pocket: for deb its suite, such as `mos6.1-updates`, and for RPM its folder, `mos6.1/updates`.
    pub fn repository_name(&self, kind: Kind, release: &ReleaseName, pocket: Pocket) -> String {
        match (kind, pocket) {
            (Kind::Rpm, _) => format!("{}/{}", self.series(release), pocket.rpm_folder()),
            (Kind::Deb, Pocket::Primary) => self.series(release),
            (Kind::Deb, _) => format!("{}-{pocket}", self.series(release)),
        }
    }

    /// The path of the public key, from a platform's folder.
    pub fn key_path(&self, kind: Kind, release: &ReleaseName, arch: &str) -> String {
        match kind {
            Kind::Deb => format!("project/{}-archive-keyring.gpg", self.vendor),
            Kind::Rpm => {
                let os = self.repository_name(kind, release, Pocket::Primary);
                format!(
                    "{os}/{arch}/RPM-GPG-KEY-{}",
                    self.series(release).to_uppercase()
                )
            }
        }
    }

    /// The URL of a platform's folder in the vendor's mirror. A root that ends in the folder is taken as it is.
    pub fn platform_url(&self, platform: &Platform, sources: &Sources) -> Result<String, Error> {
        let root = sources.mirror.as_ref().or(self.mirror.as_ref());
        let root = root
            .ok_or_else(|| Error::Unstated("the policy has no mirror; give --mos URL".to_owned()))?
            .trim_end_matches('/');
        let is_it = format!("/{root}").ends_with(&format!("/{}", platform.folder));
        Ok(if is_it {
            root.to_owned()
        } else {
            format!("{root}/{}", platform.folder)
        })
    }

    /// A pocket in repo-spec's form, where `url` is its platform's folder. For RPM it is the repository of one arch.
    pub fn pocket_entry(
        &self,
        platform: &Platform,
        release: &ReleaseName,
        pocket: Pocket,
        url: &str,
        arch: &str,
    ) -> Value {
        let (kind, name) = (
            platform.kind,
            self.repository_name(platform.kind, release, pocket),
        );
        let priority = if pocket == Pocket::Holdback {
            HOLDBACK
        } else {
            VENDOR
        }[kind as usize];
        let path = format!("{}/{}", self.vendor, platform.folder);
        match kind {
            Kind::Deb => {
                json!({"name": name, "type": kind, "uri": url, "suite": name, "section": platform.components, "path": path, "priority": priority})
            }
            Kind::Rpm => {
                let (id, uri, path) = (
                    format!("{}-{arch}", name.replace('/', "-")),
                    format!("{url}/{name}/{arch}"),
                    format!("{path}/{name}/{arch}"),
                );
                json!({"name": id, "type": kind, "uri": uri, "path": path, "priority": priority})
            }
        }
    }

    /// All that a machine of a release uses, the strongest first: developers, holdback, the vendor, the base.
    pub fn repositories(
        &self,
        kind: Kind,
        release: &ReleaseName,
        sources: &Sources,
    ) -> Result<Repositories, Error> {
        let platform = self.platform(release, kind)?;
        let developer = |(index, line): (usize, &String)| {
            let words: Vec<&str> = line.split_whitespace().collect();
            json!({"name": format!("developer{}", index + 1), "type": kind, "uri": words.first(), "suite": words.get(1), "section": words.get(2..), "priority": DEVELOPER[kind as usize]})
        };
        let mut entries: Vec<Value> = sources
            .developer
            .iter()
            .enumerate()
            .map(developer)
            .collect();
        let url = self.platform_url(platform, sources)?;
        for pocket in
            Pocket::all(kind).filter(|pocket| *pocket != Pocket::Proposed || sources.proposed)
        {
            for arch in platform
                .arches
                .iter()
                .take(if kind == Kind::Deb { 1 } else { usize::MAX })
            {
                let mut entry = self.pocket_entry(platform, release, pocket, &url, arch);
                entry["signed_by"] = json!(sources.keyring);
                entries.push(entry);
            }
        }
        if platform.has_base(sources) {
            entries.extend(
                platform
                    .base_repositories(sources)?
                    .iter()
                    .map(|repository| json!(repository)),
            );
        }
        Ok(checked(entries)?.sorted())
    }
}
