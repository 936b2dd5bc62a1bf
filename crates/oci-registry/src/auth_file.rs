//! Reads the files in which `podman login` and `docker login` save logins.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    env,
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use config_input::{Input, Problems};
use serde::Deserialize;

use crate::{Error, credential_helper, credentials::Credentials};

const MAX_FILE_SIZE: u64 = 4 << 20;

/// One login that a file has or points to.
pub(crate) enum SavedLogin {
    InFile(Credentials),
    /// The name of the credential helper to ask.
    InHelper(String),
}

impl SavedLogin {
    pub(crate) fn credentials(
        self,
        registry: &str,
        client: &Client,
    ) -> Result<Option<Credentials>, Error> {
        match self {
            Self::InFile(credentials) => Ok(Some(credentials)),
            Self::InHelper(helper) => {
                let entry: Option<Entry> = credential_helper::get(&helper, registry, client)?;
                Ok(entry.and_then(|entry| entry.credentials()))
            }
        }
    }
}

/// Podman's `auth.json` or Docker's `config.json`.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct AuthFile {
    auths: Option<BTreeMap<String, Entry>>,
    /// The credential helpers of single registries.
    cred_helpers: Option<BTreeMap<String, String>>,
    /// The credential helper of all other registries.
    creds_store: Option<String>,
}

/// One login in a file. The aliases are the names in a credential helper's answer.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Entry {
    auth: String,
    #[serde(alias = "Username")]
    username: String,
    #[serde(alias = "Secret")]
    password: String,
    identitytoken: String,
    registrytoken: String,
}

/// Returns the files to look in: Podman's, then Docker's.
pub(crate) fn default_paths() -> Vec<PathBuf> {
    let in_home = |folder| env::home_dir().map(|home| home.join(folder));
    let config_home = path_variable("XDG_CONFIG_HOME").or_else(|| in_home(".config"));
    let docker_folders = [path_variable("DOCKER_CONFIG"), in_home(".docker")];

    let mut files = Vec::from_iter(path_variable("REGISTRY_AUTH_FILE"));
    if let Some(folder) = path_variable("XDG_RUNTIME_DIR") {
        files.push(folder.join("containers/auth.json"));
    }
    // Podman and skopeo save here without that variable, as in most CI jobs.
    let user = rustix::process::getuid().as_raw();
    files.push(format!("/run/containers/{user}/auth.json").into());
    files.extend(config_home.map(|folder| folder.join("containers/auth.json")));
    for folder in docker_folders.iter().flatten() {
        files.push(folder.join("config.json"));
    }
    files
}

fn path_variable(name: &str) -> Option<PathBuf> {
    let value = env::var_os(name)?;
    if value.is_empty() {
        return None;
    }
    Some(value.into())
}

/// Brings the ways to write one registry or namespace into a single form.
pub(crate) fn normalize_key(key: &str) -> &str {
    // Old clients save a URL such as `https://host/v1/`, whose path is no namespace.
    let name = match key.split_once("://") {
        Some((_scheme, rest)) => rest.split('/').next().unwrap_or(rest),
        None => key,
    };

    match name {
        "index.docker.io" | "registry-1.docker.io" => "docker.io",
        _ => name.trim_end_matches('/'),
    }
}

impl AuthFile {
    /// Returns `None` if the file is absent or blank.
    pub(crate) fn read(path: &Path) -> Result<Option<Self>, Error> {
        let unusable = |cause: &str| Error::Credentials(format!("{}: {cause}", path.display()));

        let size = path.metadata().map_or(0, |metadata| metadata.len());
        if size == 0 {
            return Ok(None);
        }
        if size > MAX_FILE_SIZE {
            let cause = format!("it is larger than the limit of {} MiB", MAX_FILE_SIZE >> 20);
            return Err(unusable(&cause));
        }

        let unreadable = |problems: Problems| Error::Credentials(problems.to_string());
        let input = Input::open(path).map_err(unreadable)?;
        if input.text().map_err(unreadable)?.trim().is_empty() {
            return Ok(None);
        }
        let value = input.json().map_err(unreadable)?;

        // Serde's message would quote the value at fault, which may be a secret.
        match serde_json::from_value(value) {
            Ok(file) => Ok(Some(file)),
            Err(_) => Err(unusable("not a credential file of Docker or Podman")),
        }
    }

    /// Lists the logins for a repository, the likeliest first. As in Docker, a helper beats an
    /// entry in the file, which may be left from before the helper was set up.
    pub(crate) fn logins(&self, registry: &str, repository: &str) -> Vec<SavedLogin> {
        let mut helper = self.creds_store.as_ref();
        for (key, own_helper) in self.cred_helpers.iter().flatten() {
            if normalize_key(key) == registry {
                helper = Some(own_helper);
            }
        }

        let mut logins = Vec::new();
        if let Some(helper) = helper
            && !helper.is_empty()
        {
            logins.push(SavedLogin::InHelper(helper.clone()));
        }

        // Docker leaves an empty entry for a login that it keeps in a helper.
        for entry in self.entries_for(registry, repository) {
            logins.extend(entry.credentials().map(SavedLogin::InFile));
        }
        logins
    }

    /// Podman keeps logins for namespaces too, and the longest one that matches comes first.
    fn entries_for(&self, registry: &str, repository: &str) -> Vec<&Entry> {
        // The closing slashes keep `team/dem` from matching `team/demo`.
        let full_name = format!("{registry}/{repository}/");

        let mut matching = Vec::new();
        for (key, entry) in self.auths.iter().flatten() {
            let prefix = format!("{}/", normalize_key(key));
            if full_name.starts_with(&prefix) {
                matching.push((prefix.len(), entry));
            }
        }

        matching.sort_by_key(|(prefix_length, _)| Reverse(*prefix_length));
        matching.into_iter().map(|(_, entry)| entry).collect()
    }
}

impl Entry {
    fn credentials(&self) -> Option<Credentials> {
        // A helper marks an identity token with this user name.
        if self.username == "<token>" {
            return non_empty(&self.password).map(Credentials::IdentityToken);
        }

        if let Some(token) = non_empty(&self.registrytoken) {
            return Some(Credentials::Bearer(token));
        }
        if let Some(token) = non_empty(&self.identitytoken) {
            return Some(Credentials::IdentityToken(token));
        }
        if let Some(encoded) = non_empty(self.auth.trim()) {
            return Some(Credentials::Basic(encoded));
        }

        let username = non_empty(&self.username)?;
        Some(Credentials::basic(&username, &self.password))
    }
}

fn non_empty(text: &str) -> Option<String> {
    if text.is_empty() {
        None
    } else {
        Some(text.to_owned())
    }
}
