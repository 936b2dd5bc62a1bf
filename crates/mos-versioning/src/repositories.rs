//! The names, places and priorities of a release's repositories.

use artifact_types::redact_url;
use repo_spec::{Repositories, Repository, Uri};
use serde_json::{Value, json};

use crate::{Entry, Error, Kind, Platform, Pocket, Policy, ReleaseName, priority::Tier};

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
    /// Developers' repositories: a URL, and for deb optionally a suite and components, with spaces
    /// between.
    pub developer: Vec<String>,
    /// Whether the vendor's proposed pocket is included.
    pub proposed: bool,
    /// Whether the base distribution's proposed pocket is included.
    pub base_proposed: bool,
}

fn parse_repositories(entries: Vec<Value>) -> Result<Repositories, Error> {
    Repositories::from_json("the repositories", &entries.into())
        .map_err(|problems| Error::Unstated(problems.to_string()))
}

impl Platform {
    /// Returns whether the policy or `sources` name a base distribution at all.
    pub fn has_base(&self, sources: &Sources) -> bool {
        !self.base.is_empty() || sources.base.is_some()
    }

    /// Returns the repositories of the base distribution, below `sources.base` if that is given.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unstated`] if the policy lists none, or if it and `sources` together do not
    /// say where one is.
    pub fn base_repositories(&self, sources: &Sources) -> Result<Repositories, Error> {
        let mut entries = Vec::new();
        for repository in &self.base {
            entries.push(self.base_entry(repository, sources)?);
        }
        if sources.base_proposed {
            for repository in &self.base_proposed {
                entries.push(self.base_entry(repository, sources)?);
            }
        }

        if entries.is_empty() {
            let message = format!("the policy has no base repositories for {}", self.distro);
            return Err(Error::Unstated(message));
        }
        parse_repositories(entries)
    }

    fn base_entry(&self, repository: &Repository, sources: &Sources) -> Result<Value, Error> {
        // The raw text is needed, since a `Uri` is shown without its login.
        let stated_uri = match &repository.uri {
            Uri::Web(url) => url.clone(),
            Uri::Folder(path) => path.display().to_string(),
        };
        let mut entry = json!(repository);
        entry["uri"] = self
            .base_uri(&repository.name, &stated_uri, sources)?
            .into();

        // An offline copy keeps the layout below `$base`, so that it can serve as a base itself.
        let subfolder = match (stated_uri.strip_prefix("$base"), self.kind) {
            (Some(below_base), _) => below_base.to_owned(),
            (None, Kind::Deb) => String::new(),
            (None, Kind::Rpm) => format!("/{}", repository.name),
        };
        entry["path"] = format!("base/{}{subfolder}", self.folder).into();

        // A base that states no priority gets the one that apt or dnf would give it.
        if repository.priority == self.kind.default_priority() {
            entry["priority"] = Tier::Base.priority(self.kind).into();
        }
        if let Some(keyring) = &sources.base_keyring {
            entry["signed_by"] = keyring.as_str().into();
        }
        Ok(entry)
    }

    /// Combines the URI in the policy with the root that the caller gave.
    fn base_uri(&self, name: &str, stated: &str, sources: &Sources) -> Result<String, Error> {
        let below_base = stated.strip_prefix("$base");
        let Some(root) = &sources.base else {
            if below_base.is_some() {
                let message = format!("the policy does not say where {name} is; give --base URL");
                return Err(Error::Unstated(message));
            }
            return Ok(stated.to_owned());
        };

        let root = root.trim_end_matches('/');
        if let Some(below_base) = below_base {
            return Ok(format!("{root}{below_base}"));
        }
        // All suites of a deb archive share one URI, while each RPM repository has its own.
        match self.kind {
            Kind::Deb => Ok(root.to_owned()),
            Kind::Rpm if self.base.len() == 1 => Ok(root.to_owned()),
            Kind::Rpm => Err(Error::Unstated(format!(
                "--base has no place in the uri of {name}; start that with $base"
            ))),
        }
    }
}

impl Policy {
    /// Returns the name of a release with the vendor's keyword, such as `mos6.1`.
    pub fn series(&self, release: &ReleaseName) -> String {
        format!("{}{release}", self.vendor)
    }

    /// Returns the name of a pocket: a deb suite such as `mos6.1-updates`, or an RPM folder such as
    /// `mos6.1/updates`.
    pub fn repository_name(&self, kind: Kind, release: &ReleaseName, pocket: Pocket) -> String {
        let series = self.series(release);
        match (kind, pocket) {
            (Kind::Deb, Pocket::Primary) => series,
            (Kind::Deb, _) => format!("{series}-{pocket}"),
            (Kind::Rpm, _) => format!("{series}/{}", pocket.rpm_folder()),
        }
    }

    /// Returns the name of the repository that a package is in.
    pub fn place_of(&self, entry: &Entry) -> String {
        self.repository_name(entry.kind, &entry.release, entry.pocket)
    }

    /// Returns the path of the public key, from a platform's folder.
    pub fn key_path(&self, kind: Kind, release: &ReleaseName, arch: &str) -> String {
        match kind {
            Kind::Deb => format!("project/{}-archive-keyring.gpg", self.vendor),
            Kind::Rpm => {
                let primary = self.repository_name(kind, release, Pocket::Primary);
                let series = self.series(release).to_uppercase();
                format!("{primary}/{arch}/RPM-GPG-KEY-{series}")
            }
        }
    }

    /// Returns the URL of a platform's folder in the vendor's mirror.
    ///
    /// A root that already ends in that folder is taken as it is.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unstated`] if neither `sources` nor the policy names a mirror.
    pub fn platform_url(&self, platform: &Platform, sources: &Sources) -> Result<String, Error> {
        let Some(root) = sources.mirror.as_ref().or(self.mirror.as_ref()) else {
            return Err(Error::Unstated(
                "the policy has no mirror; give --mos URL".to_owned(),
            ));
        };

        let root = root.trim_end_matches('/');
        let folder = &platform.folder;
        if root == folder || root.ends_with(&format!("/{folder}")) {
            return Ok(root.to_owned());
        }
        Ok(format!("{root}/{folder}"))
    }

    /// Describes a pocket as an entry of a repo-spec file.
    ///
    /// `url` is that of the platform's folder. `arch` is used only for RPM, which has a repository
    /// for each architecture.
    pub fn pocket_entry(
        &self,
        platform: &Platform,
        release: &ReleaseName,
        pocket: Pocket,
        url: &str,
        arch: &str,
    ) -> Value {
        let kind = platform.kind;
        let name = self.repository_name(kind, release, pocket);
        let path = format!("{}/{}", self.vendor, platform.folder);
        let tier = match pocket {
            Pocket::Holdback => Tier::Holdback,
            _ => Tier::Vendor,
        };

        match kind {
            Kind::Deb => json!({
                "name": name,
                "type": kind,
                "uri": url,
                "suite": name,
                "section": platform.components,
                "path": path,
                "priority": tier.priority(kind),
            }),
            Kind::Rpm => json!({
                "name": format!("{}-{arch}", name.replace('/', "-")),
                "type": kind,
                "uri": format!("{url}/{name}/{arch}"),
                "path": format!("{path}/{name}/{arch}"),
                "priority": tier.priority(kind),
            }),
        }
    }

    /// Returns all repositories that a machine of a release uses, the strongest first: the
    /// developers', the holdback, the vendor's others and the base.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unstated`] if the release has no packages of `kind`, or the place of a
    /// repository is unknown or not valid.
    pub fn repositories(
        &self,
        kind: Kind,
        release: &ReleaseName,
        sources: &Sources,
    ) -> Result<Repositories, Error> {
        let platform = self.platform(release, kind)?;
        let mut entries = Vec::new();
        for (index, line) in sources.developer.iter().enumerate() {
            entries.push(developer_entry(kind, index + 1, line)?);
        }

        let url = self.platform_url(platform, sources)?;
        let arches = match kind {
            Kind::Deb => &[String::new()][..],
            Kind::Rpm => &platform.arches,
        };
        for pocket in Pocket::all(kind) {
            if pocket == Pocket::Proposed && !sources.proposed {
                continue;
            }
            for arch in arches {
                let mut entry = self.pocket_entry(platform, release, pocket, &url, arch);
                entry["signed_by"] = json!(sources.keyring);
                entries.push(entry);
            }
        }

        if platform.has_base(sources) {
            let base = platform.base_repositories(sources)?;
            entries.extend(base.iter().map(|repository| json!(repository)));
        }
        Ok(parse_repositories(entries)?.sorted())
    }
}

/// Describes a developer's repository, given as `URL` or `URL SUITE COMPONENT…`.
fn developer_entry(kind: Kind, number: usize, line: &str) -> Result<Value, Error> {
    let words: Vec<&str> = line.split_whitespace().collect();
    // A space in a password would put the rest of it into the suite, which is printed.
    if words.iter().skip(1).any(|word| word.contains('@')) {
        let expected = "a URL without spaces, then a suite and components";
        return Err(Error::malformed(&redact_url(line), expected));
    }

    Ok(json!({
        "name": format!("developer{number}"),
        "type": kind,
        "uri": words.first(),
        "suite": words.get(1),
        "section": words.get(2..),
        "priority": Tier::Developer.priority(kind),
    }))
}
