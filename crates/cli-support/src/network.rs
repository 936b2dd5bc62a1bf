//! The flags of every command that reaches a server.

use std::{env, fmt, num::NonZeroU64, path::PathBuf, sync::Arc, time::Duration};

use artifact_transfer::{Client, ClientOptions, Credentials, Event, Observer};
use clap::Args;

use crate::{
    signals,
    values::{parse_nonzero_duration, parse_rate},
};

/// The flags of every command that reaches a server.
#[derive(Args)]
#[command(next_help_heading = "Network", about = None, long_about = None)]
pub struct NetworkArgs {
    /// How often a failed request is made again
    #[arg(long, value_name = "N", default_value_t = 3, global = true)]
    retries: u32,

    /// Drop a connection that has been silent for this long
    #[arg(long, value_name = "DURATION", default_value = "30s", global = true)]
    #[arg(value_parser = parse_nonzero_duration)]
    stall_timeout: Duration,

    /// Transfer at most this many bytes a second in all, such as 500K or 10M
    #[arg(long, value_name = "RATE", value_parser = parse_rate, global = true)]
    limit_rate: Option<u64>,

    /// Use this HTTP, HTTPS or SOCKS proxy, in place of https_proxy and http_proxy
    #[arg(long, value_name = "URL", global = true)]
    proxy: Option<String>,

    /// Trust the certificates in this PEM file besides the system's
    #[arg(long, value_name = "FILE", visible_alias = "ca-file", global = true)]
    cacert: Option<PathBuf>,

    /// Show servers the client certificate in this PEM file
    #[arg(
        long,
        value_name = "FILE",
        visible_alias = "client-cert",
        global = true
    )]
    cert: Option<PathBuf>,

    /// The client certificate's key, if that is in another file
    #[arg(
        long,
        value_name = "FILE",
        visible_alias = "client-key",
        requires = "cert",
        global = true
    )]
    key: Option<PathBuf>,
}

/// The proxy is left out, since its URL may hold a password.
impl fmt::Debug for NetworkArgs {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("NetworkArgs")
            .field("retries", &self.retries)
            .field("stall_timeout", &self.stall_timeout)
            .field("limit_rate", &self.limit_rate)
            .finish_non_exhaustive()
    }
}

impl NetworkArgs {
    /// The client's options, without credentials. A signal to the program cancels the client.
    pub fn options(&self, observer: Arc<dyn Observer>) -> ClientOptions {
        let mut options = ClientOptions::default()
            .with_retries(self.retries)
            .with_stall_timeout(self.stall_timeout)
            .with_observer(observer)
            .with_cancellation(signals::cancellation());

        // These flags may be absent, as the fields may.
        options.limit_rate = self.limit_rate.and_then(NonZeroU64::new);
        options.proxy = self.proxy.clone();
        options.ca_file = self.cacert.clone();
        options.client_certificate = self.cert.clone();
        options.client_key = self.key.clone();
        options
    }

    /// A client with the logins of the user's netrc file.
    ///
    /// # Errors
    ///
    /// Fails if the proxy or a certificate file cannot be used.
    pub fn client(&self, observer: Arc<dyn Observer>) -> anyhow::Result<Client> {
        let credentials = with_home_netrc(Credentials::default(), &*observer);
        Ok(Client::new(
            self.options(observer).with_credentials(credentials),
        )?)
    }
}

/// Adds the logins of the file that `NETRC` names, or else of `~/.netrc`. Nobody asked this program
/// to read that file, so a fault in it is only a warning.
pub fn with_home_netrc(credentials: Credentials, observer: &dyn Observer) -> Credentials {
    let Some(path) = netrc_path() else {
        return credentials;
    };

    match credentials.clone().with_netrc(&path) {
        Ok(with_logins) => with_logins,
        Err(error) => {
            observer.notify(Event::Warning(&error.to_string()));
            credentials
        }
    }
}

fn netrc_path() -> Option<PathBuf> {
    if let Some(path) = env::var_os("NETRC")
        && !path.is_empty()
    {
        return Some(path.into());
    }

    let path = env::home_dir()?.join(".netrc");
    if path.exists() { Some(path) } else { None }
}
