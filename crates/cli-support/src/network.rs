use std::{path::PathBuf, sync::Arc, time::Duration};

use artifact_transfer::{Client, ClientOptions, Credentials, Event, Observer};
use clap::Args;

/// The flags of every command that reaches a server.
#[derive(Args, Debug)]
#[command(next_help_heading = "Network", about = None, long_about = None)]
pub struct NetworkArgs {
    /// How often a failed request is made again
    #[arg(long, value_name = "N", default_value_t = 3, global = true)]
    retries: u32,
    /// Give a connection up after this long a silence
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = parse_pause, global = true)]
    stall_timeout: Duration,
    /// A proxy, in place of https_proxy and http_proxy
    #[arg(long, value_name = "URL", global = true)]
    proxy: Option<String>,
    /// PEM certificates to trust besides the system's
    #[arg(long, value_name = "FILE", visible_alias = "ca-file", global = true)]
    cacert: Option<PathBuf>,
    /// A PEM client certificate
    #[arg(
        long,
        value_name = "FILE",
        visible_alias = "client-cert",
        global = true
    )]
    cert: Option<PathBuf>,
    /// Its key, if that is in another file
    #[arg(
        long,
        value_name = "FILE",
        visible_alias = "client-key",
        requires = "cert",
        global = true
    )]
    key: Option<PathBuf>,
}

impl NetworkArgs {
    /// The client's options, without credentials.
    pub fn options(&self, observer: Arc<dyn Observer>) -> ClientOptions {
        let mut options = ClientOptions::default();
        options.retries = self.retries;
        options.stall_timeout = self.stall_timeout;
        options.proxy = self.proxy.clone();
        options.ca_file = self.cacert.clone();
        options.client_certificate = self.cert.clone();
        options.client_key = self.key.clone();
        options.observer = Some(observer);
        options
    }

    /// A client with the logins of `~/.netrc`.
    pub fn client(&self, observer: Arc<dyn Observer>) -> anyhow::Result<Client> {
        let mut options = self.options(observer.clone());
        options.credentials = with_home_netrc(Credentials::default(), &*observer);
        Ok(Client::new(options)?)
    }
}

/// Adds the logins of `~/.netrc`. Nobody asked for that file, so a fault in it is only a warning.
pub fn with_home_netrc(credentials: Credentials, observer: &dyn Observer) -> Credentials {
    let Some(path) = std::env::home_dir()
        .map(|home| home.join(".netrc"))
        .filter(|path| path.exists())
    else {
        return credentials;
    };
    credentials
        .clone()
        .with_netrc(&path)
        .unwrap_or_else(|error| {
            observer.notify(Event::Warning(&error.to_string()));
            credentials
        })
}

/// Reads `90`, `90s`, `500ms`, `1.5m`, `2h` or `30d`. A bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    const LONGEST: f64 = 1e9;
    let units = [
        ("ms", 0.001),
        ("s", 1.0),
        ("m", 60.0),
        ("h", 3600.0),
        ("d", 86400.0),
        ("", 1.0),
    ];
    let seconds = units
        .iter()
        .find_map(|(unit, seconds)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * seconds));
    let duration = seconds
        .filter(|seconds| *seconds <= LONGEST)
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a duration such as 90s, 5m, 2h or 30d".to_owned())
}

fn parse_pause(text: &str) -> Result<Duration, String> {
    Some(parse_duration(text)?)
        .filter(|pause| !pause.is_zero())
        .ok_or_else(|| "expected more than 0".to_owned())
}

#[test]
fn durations_have_units() {
    let parsed = ["90", "500ms", "1.5m", "2h", "-1", "nan", "1e30", "h"]
        .map(|text| parse_duration(text).ok().map(|d| d.as_millis()));
    assert_eq!(
        parsed,
        [
            Some(90_000),
            Some(500),
            Some(90_000),
            Some(7_200_000),
            None,
            None,
            None,
            None
        ]
    );
}
