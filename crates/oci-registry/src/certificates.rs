//! Finds a registry's certificates in the `certs.d` folders of Podman and Docker.
//!
//! Each has a folder named `host` or `host:port`. In it, `*.crt` are authorities to trust, and
//! `NAME.cert` with `NAME.key` is a client certificate.

use std::{
    env,
    path::{Path, PathBuf},
};

use artifact_transfer::{Error, Service};

pub(crate) fn default_folders() -> Vec<PathBuf> {
    let mut folders = Vec::new();
    if let Some(home) = env::home_dir() {
        folders.push(home.join(".config/containers/certs.d"));
        folders.push(home.join(".config/docker/certs.d"));
    }
    folders.push("/etc/containers/certs.d".into());
    folders.push("/etc/docker/certs.d".into());
    folders
}

/// Gives `service` the authorities that any of `folders` has for `registry`, and the first client
/// certificate.
pub(crate) fn add_to(
    service: Service,
    folders: &[PathBuf],
    registry: &str,
) -> Result<Service, Error> {
    let mut authorities = Vec::new();
    let mut identity = None;

    for folder in folders {
        for path in sorted_files(&folder.join(registry)) {
            let extension = path.extension().unwrap_or_default();
            if extension == "crt" {
                authorities.push(path);
            } else if extension == "cert" && identity.is_none() {
                let key = path.with_extension("key");
                identity = Some((path, key));
            }
        }
    }

    if authorities.is_empty() && identity.is_none() {
        return Ok(service);
    }
    tracing::info!(registry, ?authorities, ?identity, "using certificates");
    service.with_tls_files(&authorities, identity.as_ref())
}

/// A folder that cannot be listed counts as empty, since Docker's is often for root alone.
fn sorted_files(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = folder.read_dir() else {
        return Vec::new();
    };

    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}
