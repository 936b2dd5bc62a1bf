//! How registries are reached, and who logs in to them.

use std::{collections::BTreeMap, path::PathBuf};

use crate::credentials::Credentials;

/// How registries are reached.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RegistryOptions {
    /// Whether all registries are spoken to without TLS.
    pub plain_http: bool,
    /// The credential files to look in, in place of those of Podman and Docker.
    pub auth_files: Option<Vec<PathBuf>>,
    /// Whether pushing and deleting only tell what they would do.
    pub dry_run: bool,
    /// Registries that are spoken to without TLS, each as `host` or `host:port`.
    pub plain_http_hosts: Vec<String>,
    /// The `certs.d` folders to look in, in place of those of Podman and Docker.
    pub certificate_folders: Option<Vec<PathBuf>>,
    pub(crate) passwords: BTreeMap<String, Credentials>,
}

impl RegistryOptions {
    /// Sets whether all registries are spoken to without TLS.
    #[must_use]
    pub fn with_plain_http(mut self, plain_http: bool) -> Self {
        self.plain_http = plain_http;
        self
    }

    /// Adds a registry that is spoken to without TLS. A host without a port stands for all its ports.
    #[must_use]
    pub fn with_plain_http_host(mut self, host: impl Into<String>) -> Self {
        self.plain_http_hosts.push(host.into());
        self
    }

    /// Names the credential files to look in. With none, no saved login is used.
    #[must_use]
    pub fn with_auth_files(mut self, auth_files: impl IntoIterator<Item = PathBuf>) -> Self {
        self.auth_files = Some(auth_files.into_iter().collect());
        self
    }

    /// Logs in to `registry`, such as `quay.io`, with this password and with no saved login.
    #[must_use]
    pub fn with_password(mut self, registry: &str, user: &str, password: &str) -> Self {
        let credentials = Credentials::basic(user, password);
        self.passwords.insert(registry.to_lowercase(), credentials);
        self
    }

    /// Names the folders that hold a folder of certificates for each registry.
    #[must_use]
    pub fn with_certificate_folders(mut self, folders: impl IntoIterator<Item = PathBuf>) -> Self {
        self.certificate_folders = Some(folders.into_iter().collect());
        self
    }

    /// Sets whether pushing and deleting only tell what they would do.
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }

    pub(crate) fn is_plain_http(&self, registry: &str) -> bool {
        let without_port = match registry.rsplit_once(':') {
            Some((host, port)) if port.parse::<u16>().is_ok() => host,
            _ => registry,
        };
        let is_listed = self.plain_http_hosts.iter().any(|host| {
            host.eq_ignore_ascii_case(registry) || host.eq_ignore_ascii_case(without_port)
        });
        self.plain_http || is_listed
    }
}
