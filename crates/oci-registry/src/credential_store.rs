//! Finds the logins that `podman login` and `docker login` have saved.

use std::{
    collections::BTreeMap,
    env,
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use base64::{Engine, prelude::BASE64_STANDARD};
use config_input::Input;
use serde::Deserialize;

use crate::{Error, credential_helper};

const MAX_FILE_SIZE: u64 = 4 << 20;

#[derive(Clone)]
pub(crate) enum Credentials {
    /// `user:password`, in Base64.
    Basic(String),
    /// An OAuth refresh token, which the token service takes in place of a password.
    IdentityToken(String),
    /// A token for the registry itself.
    Bearer(String),
}

/// Podman's `auth.json` or Docker's `config.json`.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct AuthFile {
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
pub(crate) fn default_files() -> Vec<PathBuf> {
    let in_home = |folder| env::home_dir().map(|home| home.join(folder));
    let config_home = path_variable("XDG_CONFIG_HOME").or_else(|| in_home(".config"));
    let podman_folders = [path_variable("XDG_RUNTIME_DIR"), config_home];
    let docker_folders = [path_variable("DOCKER_CONFIG"), in_home(".docker")];

    let mut files = Vec::from_iter(path_variable("REGISTRY_AUTH_FILE"));
    for folder in podman_folders.iter().flatten() {
        files.push(folder.join("containers/auth.json"));
    }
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

/// Returns the login from the first of `files` that has one for the repository.
pub(crate) fn find(
    files: &[PathBuf],
    registry: &str,
    repository: &str,
    client: &Client,
) -> Result<Option<Credentials>, Error> {
    let registry = normalize_key(registry);

    for path in files {
        let Some(file) = AuthFile::read(path)? else {
            continue;
        };
        if let Some(credentials) = file.credentials(registry, repository, client)? {
            tracing::debug!(file = %path.display(), registry, "found a login");
            return Ok(Some(credentials));
        }
    }
    Ok(None)
}

/// Brings the ways to write one registry or namespace into a single form.
fn normalize_key(key: &str) -> &str {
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
    /// Returns `None` if the file is absent or empty.
    fn read(path: &Path) -> Result<Option<Self>, Error> {
        let unusable = |cause: &str| Error::Credentials(format!("{}: {cause}", path.display()));

        let size = path.metadata().map_or(0, |metadata| metadata.len());
        if size == 0 {
            return Ok(None);
        }
        if size > MAX_FILE_SIZE {
            let cause = format!("it is larger than the limit of {} MiB", MAX_FILE_SIZE >> 20);
            return Err(unusable(&cause));
        }

        let value = Input::open(path)
            .and_then(|input| input.json())
            .map_err(|problems| Error::Credentials(problems.to_string()))?;

        // Serde's message would quote the value at fault, which may be a secret.
        match serde_json::from_value(value) {
            Ok(file) => Ok(Some(file)),
            Err(_) => Err(unusable("not a credential file of Docker or Podman")),
        }
    }

    fn credentials(
        &self,
        registry: &str,
        repository: &str,
        client: &Client,
    ) -> Result<Option<Credentials>, Error> {
        let ask_helper = |helper: &str| {
            let entry: Option<Entry> = credential_helper::get(helper, registry, client)?;
            Ok(entry.and_then(|entry| entry.credentials()))
        };

        for (key, helper) in self.cred_helpers.iter().flatten() {
            if normalize_key(key) == registry {
                return ask_helper(helper);
            }
        }

        if let Some(saved) = self.saved_credentials(registry, repository) {
            return Ok(Some(saved));
        }

        match self.creds_store.as_deref() {
            None | Some("") => Ok(None),
            Some(helper) => ask_helper(helper),
        }
    }

    /// Podman keeps logins for namespaces too, and the longest one that matches counts.
    fn saved_credentials(&self, registry: &str, repository: &str) -> Option<Credentials> {
        // The closing slashes keep `team/dem` from matching `team/demo`.
        let full_name = format!("{registry}/{repository}/");

        let mut best = None;
        let mut best_length = 0;
        for (key, entry) in self.auths.iter().flatten() {
            let prefix = format!("{}/", normalize_key(key));
            if !full_name.starts_with(&prefix) || prefix.len() < best_length {
                continue;
            }
            // Docker leaves an empty entry for a login that it keeps in a helper.
            if let Some(credentials) = entry.credentials() {
                best = Some(credentials);
                best_length = prefix.len();
            }
        }
        best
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
        let encoded = BASE64_STANDARD.encode(format!("{username}:{}", self.password));
        Some(Credentials::Basic(encoded))
    }
}

fn non_empty(text: &str) -> Option<String> {
    if text.is_empty() {
        None
    } else {
        Some(text.to_owned())
    }
}
