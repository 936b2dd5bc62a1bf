//! Writes what apt and dnf need in order to use the repositories with their priorities.

mod apt;
mod dnf;
mod pins;
mod rpm_signatures;
mod target;

use repo_spec::Kind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::target::ClientRepository;
pub use self::target::ConfigTarget;
use crate::{Error, mirror::Mirror};

/// One file for a client.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ConfigFile {
    /// The file's name. A `.sources` file goes into `sources.list.d`, a `.pref` into
    /// `preferences.d`, and a `.repo` into `yum.repos.d`.
    pub name: String,
    /// The file's text.
    pub content: String,
}

impl Mirror {
    /// Returns the configuration files for clients. No login is written into them.
    ///
    /// apt's pins go by the fields of `Release`, so those files are read if any deb repository
    /// states a priority. A repository that states none gets no pin. For dnf, a few packages are
    /// looked at to see whether they are signed. A server is asked for those only if a keyring is
    /// named.
    ///
    /// # Errors
    ///
    /// - [`Error::Invalid`] if a value cannot be written in the client's syntax, such as a
    ///   keyring's path with a space for apt, or if a `Release` that is needed is absent or
    ///   malformed.
    /// - [`Error::Unclear`] if the files are for a mirror that has no folder.
    /// - [`Error::Transfer`] if a `Release` cannot be fetched.
    pub fn client_config(&self, target: &ConfigTarget) -> Result<Vec<ConfigFile>, Error> {
        let mut deb_repositories = Vec::new();
        let mut sources = Vec::new();
        let mut repo_sections = Vec::new();

        for repository in self.repositories_in_use() {
            let view = ClientRepository::new(self, repository, target)?;
            match repository.kind {
                Kind::Deb => {
                    sources.push(apt::sources_stanza(self, &view)?);
                    deb_repositories.push(view);
                }
                Kind::Rpm => repo_sections.push(dnf::repo_section(&view, &self.client)?),
            }
        }
        let preferences = pins::preferences(&deb_repositories, &self.client)?;

        let mut files = Vec::new();
        for (suffix, paragraphs) in [
            ("sources", sources),
            ("pref", preferences),
            ("repo", repo_sections),
        ] {
            if !paragraphs.is_empty() {
                files.push(ConfigFile {
                    name: format!("repo-spec.{suffix}"),
                    content: paragraphs.join("\n"),
                });
            }
        }
        Ok(files)
    }
}
