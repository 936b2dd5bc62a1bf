//! The settings of a client.

use std::{num::NonZeroU64, path::PathBuf, sync::Arc, time::Duration};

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
