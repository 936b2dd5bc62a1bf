//! What apt and dnf need in order to use the repositories with their priorities.

use std::path::{Path, PathBuf};

use artifact_types::RelativePath;
use openpgp_signing::Keyring;
use repo_spec::{Kind, Repository, Uri};
use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Error, Mirror,
    error::Within,
    upstream::{Origin, Repodata, read_release},
};

/// Which copy of the repositories clients use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConfigTarget {
    /// The mirror, and not the originals.
    pub mirror: bool,
    /// Where the mirror's destination is served. Without it, clients read the mirror's folder.
    pub base_url: Option<String>,
    /// The keyring that clients check signatures with, in place of each repository's `signed_by`.
    pub keyring: Option<PathBuf>,
}

/// One file for a client.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ConfigFile {
    /// Its name. A `.sources` file goes into `sources.list.d`, a `.pref` into `preferences.d`, a `.repo` into `yum.repos.d`.
    pub name: String,
    /// Its text.
    pub content: String,
}

impl Mirror {
    /// The files for clients. apt's pins go by the fields of `Release`, so that is read if priorities differ.
    pub fn client_config(&self, target: &ConfigTarget) -> Result<Vec<ConfigFile>, Error> {
        let (mut sources, mut pins, mut repos) =
            (Vec::new(), Vec::<(&Repository, String)>::new(), Vec::new());
        let has_priorities = self
            .repositories
            .iter()
            .any(|own| own.kind == Kind::Deb && own.priority != Kind::Deb.default_priority());
        for repository in self.repositories.iter() {
            let uri = if target.mirror {
                Uri::Folder(self.folder_of(repository)?)
            } else {
                repository.uri.clone()
            };
            let url = self.url_of(&uri, target)?;
            let keyring = target
                .keyring
                .as_ref()
                .or(repository.signed_by.as_ref())
                .map(|path| absolute(path))
                .transpose()?;
            if keyring.is_none() {
                self.client.warn(format_args!(
                    "clients will take {} without checking a signature",
                    repository.name
                ));
            }
            if let (Uri::Folder(folder), Some(keyring)) = (&uri, &keyring)
                && let Err(error) = self.check_signature(repository, folder, keyring)
            {
                self.client.warn(format_args!(
                    "clients with {} will refuse {}: {error}",
                    keyring.display(),
                    repository.name
                ));
            }
            if repository.kind == Kind::Rpm {
                repos.push(repo_section(repository, &url, keyring.as_deref())?);
                continue;
            }
            sources.push(self.sources_stanza(repository, &url, keyring.as_deref()));
            if has_priorities {
                pins.push((repository, self.pin(repository, &uri, &url)?));
            }
        }
        // apt takes the first pin that matches, and one by host also matches the host's other repositories.
        pins.sort_by_key(|(_, pin)| pin.starts_with("origin"));
        let files = [
            ("sources", sources),
            ("pref", self.preferences(&pins)),
            ("repo", repos),
        ]
        .into_iter()
        .filter(|(_, parts)| !parts.is_empty());
        Ok(files
            .map(|(suffix, parts)| ConfigFile {
                name: format!("repo-spec.{suffix}"),
                content: parts.join("\n"),
            })
            .collect())
    }

    /// A subset is signed with another key than its upstream, or not at all.
    fn check_signature(
        &self,
        repository: &Repository,
        folder: &Path,
        keyring: &Path,
    ) -> Result<(), Error> {
        let (roots, signatures) = match repository.kind {
            Kind::Deb => (
                folder.join(repository.release_folder()),
                &["InRelease", "Release.gpg"][..],
            ),
            Kind::Rpm => (folder.join("repodata"), &["repomd.xml.asc"][..]),
        };
        if !roots.exists() {
            return Ok(());
        } else if !signatures.iter().any(|name| roots.join(name).exists()) {
            return Err(Error::invalid(folder.display(), "it is not signed"));
        }
        // The keyring may be on the clients alone.
        let Ok(bytes) = std::fs::read(keyring) else {
            return Ok(());
        };
        let keyring = Keyring::parse(&bytes).within(keyring.display())?;
        let origin = Origin::new(&Uri::Folder(folder.to_owned()), &self.client, None);
        match repository.kind {
            Kind::Deb => read_release(repository, &origin, Some(&keyring)).map(drop),
            Kind::Rpm => Repodata::read_root(&origin, Some(&keyring)).map(drop),
        }
    }

    fn url_of(&self, uri: &Uri, target: &ConfigTarget) -> Result<String, Error> {
        match (uri, target.base_url.as_ref().filter(|_| target.mirror)) {
            (Uri::Folder(folder), Some(base)) => {
                let below = self
                    .destination
                    .as_ref()
                    .and_then(|destination| folder.strip_prefix(destination).ok()?.to_str());
                let below = below
                    .ok_or("it is not below the destination, which the base URL stands for")
                    .within(folder.display())?;
                let below = RelativePath::root()
                    .resolve(below)
                    .within(folder.display())?;
                Ok(url::Url::parse(&format!(
                    "{}/{}",
                    base.trim_end_matches('/'),
                    below.to_url_path()
                ))
                .within("the base URL")?
                .into())
            }
            (Uri::Folder(folder), None) => file_url(&absolute(folder)?),
            (Uri::Web(_), _) => Ok(uri.to_string()),
        }
    }

    fn sources_stanza(&self, repository: &Repository, url: &str, keyring: Option<&Path>) -> String {
        let types = if self.sources { "deb deb-src" } else { "deb" };
        let place = match repository.release_folder() {
            _ if !repository.sections.is_empty() => {
                let arches: Vec<&str> = self.arches_of(Kind::Deb).into_iter().collect();
                let suite = repository
                    .suite
                    .as_deref()
                    .unwrap_or_default()
                    .trim_matches('/');
                format!(
                    "{suite}\nComponents: {}\nArchitectures: {}",
                    repository.sections.join(" "),
                    arches.join(" ")
                )
            }
            folder if folder.is_empty() => "./".to_owned(),
            folder => format!("{folder}/"),
        };
        let trust = keyring.map_or_else(
            || "Trusted: yes".to_owned(),
            |path| format!("Signed-By: {}", path.display()),
        );
        format!(
            "# {}\nTypes: {types}\nURIs: {url}\nSuites: {place}\n{trust}\n",
            repository.name
        )
    }

    fn pin(&self, repository: &Repository, uri: &Uri, url: &str) -> Result<String, Error> {
        let release =
            read_release(repository, &Origin::new(uri, &self.client, None), None)?.release;
        // apt splits a pin at commas and has no way to quote one, but it takes wildcards.
        let term = |(key, field): (&str, &str)| {
            Some(format!(
                "{key}={}",
                release.get(field)?.replace([',', '\n'], "?")
            ))
        };
        let mut terms: Vec<String> = [
            ("o", "Origin"),
            ("l", "Label"),
            ("a", "Suite"),
            ("n", "Codename"),
        ]
        .into_iter()
        .filter_map(term)
        .collect();
        if let [only] = &repository.sections[..] {
            terms.push(format!("c={only}"));
        }
        let host = url::Url::parse(url)
            .ok()
            .and_then(|url| url.host_str().map(str::to_owned))
            .unwrap_or_default();
        Ok(if terms.is_empty() {
            format!("origin \"{host}\"")
        } else {
            format!("release {}", terms.join(","))
        })
    }

    fn preferences(&self, pins: &[(&Repository, String)]) -> Vec<String> {
        let stanza = |(position, (repository, pin)): (usize, &(&Repository, String))| {
            if let Some((twin, _)) = pins[..position]
                .iter()
                .find(|(other, same)| same == pin && other.priority != repository.priority)
            {
                self.client.warn(format_args!(
                    "apt cannot tell {} from {} by their Release files, so both get one priority",
                    repository.name, twin.name
                ));
            }
            // apt refuses a priority of 0.
            format!(
                "Explanation: {}\nPackage: *\nPin: {pin}\nPin-Priority: {}\n",
                repository.name,
                repository.priority.max(1)
            )
        };
        pins.iter().enumerate().map(stanza).collect()
    }
}

fn repo_section(
    Repository { name, priority, .. }: &Repository,
    url: &str,
    keyring: Option<&Path>,
) -> Result<String, Error> {
    let id = name.replace(
        |c: char| !c.is_ascii_alphanumeric() && !"-_.:".contains(c),
        "_",
    );
    let trust = keyring
        .map(file_url)
        .transpose()?
        .map(|key| format!("repo_gpgcheck=1\ngpgkey={key}\n"))
        .unwrap_or_default();
    Ok(format!(
        "[{id}]\nname={name}\nbaseurl={url}\nenabled=1\npriority={priority}\ngpgcheck=0\n{trust}"
    ))
}

fn absolute(path: &Path) -> Result<PathBuf, Error> {
    std::path::absolute(path).within(path.display())
}

fn file_url(path: &Path) -> Result<String, Error> {
    url::Url::from_file_path(path)
        .map(String::from)
        .map_err(|()| Error::invalid(path.display(), "it has no file URL"))
}
