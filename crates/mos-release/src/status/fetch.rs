//! Fetches a status for a hook, which must never keep a login or `apt-get update` waiting.

use std::{
    path::{Path, PathBuf},
    sync::mpsc,
    thread,
    time::Duration,
};

use artifact_transfer::{Client, Expected, Source};
use artifact_types::{Algorithm, Checksum, redact_url};

use super::{MAX_STATUS_SIZE, Status};
use crate::{
    Error,
    files::{check_local, write_atomically},
};

/// After a server has timed out, it is not asked again for this long.
const BACKOFF: Duration = Duration::from_secs(600);

/// The cached files for one location. Failing to write them is no error.
struct Cache {
    status: PathBuf,
    /// An empty file whose modification time is that of the last timeout.
    timeout_marker: PathBuf,
}

impl Cache {
    fn new(folder: &Path, location: &str) -> Self {
        let digest = Checksum::of(Algorithm::Sha256, location.as_bytes()).hex();
        let status = folder.join(&digest[..16]);
        Self {
            timeout_marker: status.with_extension("slow"),
            status,
        }
    }

    fn time_since_timeout(&self) -> Option<Duration> {
        self.timeout_marker
            .metadata()
            .ok()?
            .modified()
            .ok()?
            .elapsed()
            .ok()
    }

    fn note_timeout(&self) {
        let _ = write_atomically(&self.timeout_marker, b"", 0o600);
    }

    fn save(&self, bytes: &[u8]) {
        let _ = write_atomically(&self.status, bytes, 0o600);
    }
}

impl Status {
    /// Reads the status at a URL or a path, and waits for it no longer than `patience`.
    ///
    /// If that fails, the last status in the folder `cache` is used. After a timeout the server is
    /// left alone for ten minutes.
    ///
    /// # Errors
    ///
    /// If nothing is cached, returns [`Error::Transfer`] for a failed download or one over 16 MiB,
    /// and [`Error::File`] for a timeout or a status that is not valid.
    pub fn fetch(
        location: &str,
        patience: Duration,
        cache: Option<&Path>,
        client: &Client,
    ) -> Result<Self, Error> {
        let Some(folder) = cache else {
            return fetch_fresh(location, patience, None, client);
        };
        check_local(folder)?;

        let cache = Cache::new(folder, location);
        match fetch_fresh(location, patience, Some(&cache), client) {
            Ok(status) => Ok(status),
            Err(error) => Self::read_file(&cache.status).or(Err(error)),
        }
    }
}

fn fetch_fresh(
    location: &str,
    patience: Duration,
    cache: Option<&Cache>,
    client: &Client,
) -> Result<Status, Error> {
    let source = source_of(location)?;
    let name = source.to_string();
    let timed_out = || Error::file(&name, "it did not answer in time");

    if cache
        .and_then(Cache::time_since_timeout)
        .is_some_and(|age| age < BACKOFF)
    {
        return Err(timed_out());
    }

    // A DNS lookup can block for longer than any timeout of the client, so the download runs on a
    // thread that is left behind if it is late.
    let (sender, receiver) = mpsc::channel();
    let client = client.clone();
    thread::spawn(move || {
        let expected = Expected::default().document(MAX_STATUS_SIZE);
        let _ = sender.send(client.read(&source, &expected));
    });
    let Ok(download) = receiver.recv_timeout(patience) else {
        if let Some(cache) = cache {
            cache.note_timeout();
        }
        return Err(timed_out());
    };

    // Only a valid status may replace the cached one.
    let bytes = download?;
    let status = Status::read(&name, bytes.clone())?;
    if let Some(cache) = cache {
        cache.save(&bytes);
    }
    Ok(status)
}

/// Refuses a login that would be read as part of a host or a path, and so be quoted in errors.
fn source_of(location: &str) -> Result<Source, Error> {
    let without_login = redact_url(location);
    let has_login = without_login != location;

    let Some((_scheme, rest)) = location.split_once("://") else {
        if has_login && !Path::new(location).exists() {
            return Err(Error::file(
                without_login,
                "expected a URL with its scheme, or a file",
            ));
        }
        return Ok(Source::path(location));
    };

    if has_login
        && let Some((login, _)) = rest.rsplit_once('@')
        && login.contains(['/', '?', '#'])
    {
        let cause = "a / ? or # in its login must be percent-encoded".to_owned();
        return Err(artifact_transfer::Error::BadUrl {
            url: without_login,
            cause,
        }
        .into());
    }
    Ok(Source::url(location))
}
