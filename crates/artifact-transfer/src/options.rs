//! The settings of a client.

use std::{fmt, num::NonZeroU64, path::PathBuf, sync::Arc, time::Duration};

use artifact_types::redact_url;

use crate::{Cancellation, Credentials, Observer};

/// How a [`Client`](crate::Client) reaches servers.
#[derive(Clone)]
#[non_exhaustive]
pub struct ClientOptions {
    /// How often a failed request is made again. The count resets whenever a download makes
    /// progress. The default is 3.
    pub retries: u32,
    /// How long a connection may be silent before it is dropped. The default is 30 seconds.
    pub stall_timeout: Duration,
    /// An HTTP, HTTPS or SOCKS proxy for all requests, in place of `https_proxy`, `http_proxy` and
    /// `all_proxy`. `no_proxy` still holds. Empty text means no proxy at all.
    pub proxy: Option<String>,
    /// A PEM file of certificates to trust besides those of the system.
    pub ca_file: Option<PathBuf>,
    /// A PEM file with the client's certificate chain, and its key unless `client_key` is set.
    pub client_certificate: Option<PathBuf>,
    /// A PEM file with the client's key.
    pub client_key: Option<PathBuf>,
    /// What to log in with.
    pub credentials: Credentials,
    /// Who is told of progress and warnings.
    pub observer: Option<Arc<dyn Observer>>,
    /// What stops the client's jobs.
    pub cancellation: Cancellation,
    /// The most bytes a second for all connections together, in each direction.
    pub limit_rate: Option<NonZeroU64>,
}

impl Default for ClientOptions {
    fn default() -> Self {
        Self {
            retries: 3,
            stall_timeout: Duration::from_secs(30),
            proxy: None,
            ca_file: None,
            client_certificate: None,
            client_key: None,
            credentials: Credentials::default(),
            observer: None,
            cancellation: Cancellation::default(),
            limit_rate: None,
        }
    }
}

impl ClientOptions {
    /// Sets [`retries`](Self::retries).
    #[must_use]
    pub fn with_retries(mut self, retries: u32) -> Self {
        self.retries = retries;
        self
    }

    /// Sets [`stall_timeout`](Self::stall_timeout).
    #[must_use]
    pub fn with_stall_timeout(mut self, stall_timeout: Duration) -> Self {
        self.stall_timeout = stall_timeout;
        self
    }

    /// Sets [`proxy`](Self::proxy).
    #[must_use]
    pub fn with_proxy(mut self, proxy: impl Into<String>) -> Self {
        self.proxy = Some(proxy.into());
        self
    }

    /// Sets [`ca_file`](Self::ca_file).
    #[must_use]
    pub fn with_ca_file(mut self, ca_file: impl Into<PathBuf>) -> Self {
        self.ca_file = Some(ca_file.into());
        self
    }

    /// Sets [`client_certificate`](Self::client_certificate).
    #[must_use]
    pub fn with_client_certificate(mut self, client_certificate: impl Into<PathBuf>) -> Self {
        self.client_certificate = Some(client_certificate.into());
        self
    }

    /// Sets [`client_key`](Self::client_key).
    #[must_use]
    pub fn with_client_key(mut self, client_key: impl Into<PathBuf>) -> Self {
        self.client_key = Some(client_key.into());
        self
    }

    /// Sets [`credentials`](Self::credentials).
    #[must_use]
    pub fn with_credentials(mut self, credentials: Credentials) -> Self {
        self.credentials = credentials;
        self
    }

    /// Sets [`observer`](Self::observer).
    #[must_use]
    pub fn with_observer(mut self, observer: Arc<dyn Observer>) -> Self {
        self.observer = Some(observer);
        self
    }

    /// Sets [`cancellation`](Self::cancellation).
    #[must_use]
    pub fn with_cancellation(mut self, cancellation: Cancellation) -> Self {
        self.cancellation = cancellation;
        self
    }

    /// Sets [`limit_rate`](Self::limit_rate). 0 is no limit.
    #[must_use]
    pub fn with_limit_rate(mut self, bytes_per_second: u64) -> Self {
        self.limit_rate = NonZeroU64::new(bytes_per_second);
        self
    }
}

/// The credentials and the proxy's login are left out.
impl fmt::Debug for ClientOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ClientOptions")
            .field("retries", &self.retries)
            .field("stall_timeout", &self.stall_timeout)
            .field("proxy", &self.proxy.as_deref().map(redact_url))
            .field("ca_file", &self.ca_file)
            .field("client_certificate", &self.client_certificate)
            .field("client_key", &self.client_key)
            .field("limit_rate", &self.limit_rate)
            .finish_non_exhaustive()
    }
}
