//! The names, places and priorities of a release's repositories.

use artifact_types::redact_url;
use repo_spec::{Problems, Repositories, Repository};

use crate::{Entry, Error, Kind, Platform, Pocket, Policy, ReleaseName, Sources, priority::Tier};

/// Where one pocket is, before that is checked.
pub(crate) struct PocketLocation {
    pub(crate) name: String,
    pub(crate) uri: String,
    /// The folder that the pocket is mirrored to.
    pub(crate) path: String,
    pub(crate) priority: u16,
}

/// The policy and the sources together describe a repository that is not valid.
fn invalid(problems: Problems) -> Error {
    Error::Unstated(problems.to_string())
}

fn signed_by(repository: Repository, keyring: Option<&String>) -> Result<Repository, Error> {
    match keyring {
        Some(keyring) => repository.with_signed_by(keyring).map_err(invalid),
        None => Ok(repository),
    }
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
        let mut repositories = Vec::new();
        for repository in &self.base {
            repositories.push(self.base_repository(repository, sources)?);
        }
        if sources.base_proposed {
            for repository in &self.base_proposed {
                repositories.push(self.base_repository(repository, sources)?);
            }
        }

        if repositories.is_empty() {
            let message = format!("the policy has no base repositories for {}", self.distro);
            return Err(Error::Unstated(message));
        }
        Repositories::new(repositories).map_err(invalid)
    }

    fn base_repository(&self, stated: &Repository, sources: &Sources) -> Result<Repository, Error> {
        let stated_uri = stated.uri.to_string_with_login();
        let uri = self.base_uri(&stated.name, &stated_uri, sources)?;

        // An offline copy keeps the layout below `$base`, so that it can serve as a base itself.
        let subfolder = match (stated_uri.strip_prefix("$base"), self.kind) {
            (Some(below_base), _) => below_base.to_owned(),
            (None, Kind::Deb) => String::new(),
            (None, Kind::Rpm) => format!("/{}", stated.name),
        };
        let path = format!("base/{}{subfolder}", self.folder);

        let mut repository = stated.clone().with_uri(uri).map_err(invalid)?;
        repository = repository.with_path(path).map_err(invalid)?;

        // A base that states no priority gets the one that apt or dnf would give it.
        if repository.priority == self.kind.default_priority() {
            repository.priority = Tier::Base.priority(self.kind);
        }
        signed_by(repository, sources.base_keyring.as_ref())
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

    /// Returns the repository of a pocket, with its priority and its folder in an offline copy.
    ///
    /// `url` is that of the platform's folder. `arch` is used only for RPM, which has a repository
    /// for each architecture.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unstated`] if `url` is no valid URL or path, or `arch` is no valid name.
    pub fn pocket_repository(
        &self,
        platform: &Platform,
        release: &ReleaseName,
        pocket: Pocket,
        url: impl AsRef<str>,
        arch: &str,
    ) -> Result<Repository, Error> {
        let location = self.pocket_location(platform, release, pocket, url.as_ref(), arch);
        location.into_repository(platform).map_err(invalid)
    }

    pub(crate) fn pocket_location(
        &self,
        platform: &Platform,
        release: &ReleaseName,
        pocket: Pocket,
        url: &str,
        arch: &str,
    ) -> PocketLocation {
        let kind = platform.kind;
        let name = self.repository_name(kind, release, pocket);
        let path = format!("{}/{}", self.vendor, platform.folder);
        let priority = match pocket {
            Pocket::Holdback => Tier::Holdback.priority(kind),
            _ => Tier::Vendor.priority(kind),
        };

        match kind {
            Kind::Deb => PocketLocation {
                name,
                uri: url.to_owned(),
                path,
                priority,
            },
            Kind::Rpm => PocketLocation {
                name: format!("{}-{arch}", name.replace('/', "-")),
                uri: format!("{url}/{name}/{arch}"),
                path: format!("{path}/{name}/{arch}"),
                priority,
            },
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
        let mut repositories = Vec::new();
        for (index, line) in sources.developer.iter().enumerate() {
            repositories.push(developer_repository(kind, index + 1, line)?);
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
                let repository = self.pocket_repository(platform, release, pocket, &url, arch)?;
                repositories.push(signed_by(repository, sources.keyring.as_ref())?);
            }
        }

        if platform.has_base(sources) {
            repositories.extend_from_slice(&platform.base_repositories(sources)?);
        }
        Ok(Repositories::new(repositories).map_err(invalid)?.sorted())
    }
}

impl PocketLocation {
    fn into_repository(self, platform: &Platform) -> Result<Repository, Problems> {
        let repository = Repository::new(&self.name, platform.kind, self.uri)?
            .with_path(self.path)?
            .with_priority(self.priority)?;

        match platform.kind {
            Kind::Deb => repository
                .with_suite(self.name)?
                .with_sections(&platform.components),
            Kind::Rpm => Ok(repository),
        }
    }
}

/// Describes a developer's repository, given as `URL` or `URL SUITE COMPONENT…`.
fn developer_repository(kind: Kind, number: usize, line: &str) -> Result<Repository, Error> {
    let words: Vec<&str> = line.split_whitespace().collect();
    // A space in a password would put the rest of it into the suite, which is printed.
    if words.iter().skip(1).any(|word| word.contains('@')) {
        let expected = "a URL without spaces, then a suite and components";
        return Err(Error::malformed(&redact_url(line), expected));
    }

    repository_of_words(format!("developer{number}"), kind, &words).map_err(invalid)
}

fn repository_of_words(name: String, kind: Kind, words: &[&str]) -> Result<Repository, Problems> {
    let url = words.first().copied().unwrap_or_default();
    let repository =
        Repository::new(name, kind, url)?.with_priority(Tier::Developer.priority(kind))?;

    match words {
        [_, suite, components @ ..] => repository
            .with_suite(*suite)?
            .with_sections(components.iter().copied()),
        _ => Ok(repository),
    }
}
