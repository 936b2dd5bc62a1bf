//! The logins that `podman login` and `docker login` have saved, in files or with credential helpers.

use std::{
    collections::BTreeMap,
    env,
    io::Write,
    path::PathBuf,
    process::{Command, Stdio},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use config_input::Input;
use serde::Deserialize;

use crate::Error;

const MAX_FILE_SIZE: u64 = 4 << 20;
const DOCKER_HUB_KEY: &str = "https://index.docker.io/v1/";

#[derive(Clone)]
pub(crate) enum Secret {
    /// `user:password`, in Base64.
    Basic(String),
    /// An OAuth refresh token, which the token service takes in place of a password.
    IdentityToken(String),
    /// A token for the registry itself.
    Bearer(String),
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct File {
    auths: Option<BTreeMap<String, Entry>>,
    cred_helpers: Option<BTreeMap<String, String>>,
    creds_store: Option<String>,
}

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

/// Podman's files, then Docker's.
pub(crate) fn usual_files() -> Vec<PathBuf> {
    let variable = |name| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let in_home = |folder| env::home_dir().map(|home| home.join(folder));
    let podman = [
        variable("XDG_RUNTIME_DIR"),
        variable("XDG_CONFIG_HOME").or_else(|| in_home(".config")),
    ];
    let podman = podman
        .into_iter()
        .flatten()
        .map(|folder| folder.join("containers/auth.json"));
    let docker = [variable("DOCKER_CONFIG"), in_home(".docker")]
        .into_iter()
        .flatten()
        .map(|folder| folder.join("config.json"));
    variable("REGISTRY_AUTH_FILE")
        .into_iter()
        .chain(podman)
        .chain(docker)
        .collect()
}

/// The login of the first file that has one.
pub(crate) fn find(
    files: &[PathBuf],
    registry: &str,
    repository: &str,
) -> Result<Option<Secret>, Error> {
    for path in files {
        let size = path.metadata().map_or(0, |metadata| metadata.len());
        if size == 0 {
            continue;
        }
        if size > MAX_FILE_SIZE {
            return Err(Error::Credentials(format!(
                "{}: it is larger than the limit of {} MiB",
                path.display(),
                MAX_FILE_SIZE >> 20
            )));
        }

        let value = Input::open(path)
            .and_then(|input| input.json())
            .map_err(|problems| Error::Credentials(problems.to_string()))?;
        // Serde's message would quote the value at fault, which may be a secret.
        let file: File = serde_json::from_value(value).map_err(|_| {
            Error::Credentials(format!(
                "{}: not a credential file of Docker or Podman",
                path.display()
            ))
        })?;
        if let Some(secret) = file.secret(canonical(registry), repository)? {
            return Ok(Some(secret));
        }
    }
    Ok(None)
}

/// Old keys are URLs, and Docker Hub has several names.
fn canonical(key: &str) -> &str {
    match key
        .split_once("://")
        .map_or(key, |(_, rest)| rest.split('/').next().unwrap_or(rest))
    {
        "index.docker.io" | "registry-1.docker.io" => "docker.io",
        key => key.trim_end_matches('/'),
    }
}

impl File {
    fn secret(self, registry: &str, repository: &str) -> Result<Option<Secret>, Error> {
        if let Some((_, helper)) = self
            .cred_helpers
            .iter()
            .flatten()
            .find(|(key, _)| canonical(key) == registry)
        {
            return ask_helper(helper, registry);
        }
        // Podman keeps logins for namespaces, and the longest one counts.
        let name = format!("{registry}/{repository}/");
        let entries = self
            .auths
            .into_iter()
            .flatten()
            .filter(|(key, _)| name.starts_with(&format!("{}/", canonical(key))));
        let saved = entries
            .filter_map(|(key, entry)| Some((canonical(&key).len(), entry.secret()?)))
            .max_by_key(|(length, _)| *length);
        match (saved, self.creds_store.filter(|helper| !helper.is_empty())) {
            (None, Some(helper)) => ask_helper(&helper, registry),
            (saved, _) => Ok(saved.map(|(_, secret)| secret)),
        }
    }
}

impl Entry {
    fn secret(self) -> Option<Secret> {
        let filled = |text: String| Some(text).filter(|text| !text.is_empty());
        if self.username == "<token>" {
            return filled(self.password).map(Secret::IdentityToken);
        }
        let pair = filled(self.username)
            .map(|user| BASE64_STANDARD.encode(format!("{user}:{}", self.password)));
        let token = filled(self.registrytoken)
            .map(Secret::Bearer)
            .or(filled(self.identitytoken).map(Secret::IdentityToken));
        token.or(filled(self.auth.trim().to_owned())
            .or(pair)
            .map(Secret::Basic))
    }
}

fn ask_helper(helper: &str, registry: &str) -> Result<Option<Secret>, Error> {
    let program = format!("docker-credential-{helper}");
    let failed = |cause: &dyn std::fmt::Display| {
        Error::Credentials(format!("the credential helper {program} failed: {cause}"))
    };
    if helper.contains('/') {
        return Err(failed(&"its name is a path"));
    }
    let mut command = Command::new(&program);
    let mut child = command
        .arg("get")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| failed(&error))?;
    if let Some(mut input) = child.stdin.take() {
        // A helper that does not read its input is judged by its answer.
        let _ = input.write_all(
            if registry == "docker.io" {
                DOCKER_HUB_KEY
            } else {
                registry
            }
            .as_bytes(),
        );
    }
    let output = child.wait_with_output().map_err(|error| failed(&error))?;
    if output.status.success() {
        serde_json::from_slice(&output.stdout)
            .map(Entry::secret)
            .map_err(|_| failed(&"its answer is not the JSON of a login"))
    } else if String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
        .contains("credentials not found")
    {
        Ok(None)
    } else {
        Err(failed(&output.status))
    }
}
