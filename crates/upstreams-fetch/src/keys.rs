//! The keys that may sign a release, and where each is from.

use std::path::Path;

use artifact_types::{Algorithm, Checksum};
use config_input::Input;
use jiff::{Timestamp, civil::Date, tz::Offset};
use openpgp_signing::Keyring;
use upstreams_registry::{SignatureMode, SourceKind, record::KeySource};

use crate::{
    Error, debian_dir::DebianDir, options::FetchOptions, plan::Preparation, releases::Checkout,
    snapshot::is_in_openstack_namespace, upstreams::Upstreams,
};

const ARMOR_START: &str = "-----BEGIN PGP";

/// The public keys that one fetch trusts.
pub(crate) struct Keys {
    /// All keys, as one keyring file would hold them.
    bytes: Vec<u8>,
    /// The keyring or the checkout, for messages.
    name: String,
    sources: Vec<Trusted>,
}

struct Trusted {
    /// Of a cycle's file only the key that is named counts. Of a keyring, every key does.
    fingerprint: Option<String>,
    source: KeySource,
}

impl Keys {
    /// Chooses the keys for a fetch: the caller's keyring, or else the package's key, or else
    /// OpenStack's own keys.
    pub(crate) fn choose(
        upstreams: &Upstreams,
        preparation: &Preparation<'_>,
        options: &FetchOptions,
    ) -> Result<Option<Self>, Error> {
        let project = &preparation.project;
        if project.signatures == SignatureMode::None {
            return Ok(None);
        }

        let package_key = preparation.debian.and_then(DebianDir::key_file);
        if let Some(path) = options.keyring.as_ref().or(package_key.as_ref()) {
            return Ok(Some(Self::in_file(path)?));
        }

        let is_governed = match project.release_source.kind() {
            SourceKind::OpenstackReleases => true,
            SourceKind::Pinned => is_in_openstack_namespace(project),
            _ => false,
        };
        // The keys of the cycles sign tags and tarballs, but no commits.
        if !is_governed || project.signatures == SignatureMode::GitCommit {
            return Ok(None);
        }
        Self::of_cycles(upstreams.checkout()?)
    }

    fn in_file(path: &Path) -> Result<Self, Error> {
        let bytes = Input::open(path)?.bytes()?;
        let name = path.display().to_string();
        let trusted = Trusted {
            fingerprint: None,
            source: key_source(&name, &bytes),
        };
        Ok(Self {
            bytes,
            name,
            sources: vec![trusted],
        })
    }

    /// The keys of all cycles, since a stable release is signed with the key of the cycle in which
    /// it is made, and not with that of its own series.
    fn of_cycles(checkout: &Checkout) -> Result<Option<Self>, Error> {
        let mut keys = Self {
            bytes: Vec::new(),
            name: checkout.location.clone(),
            sources: Vec::new(),
        };

        for key in &checkout.cycle_keys {
            let Some(file) = checkout.key_file(key)? else {
                continue;
            };
            // Each file starts with gpg's listing of the key.
            let text = file.lossy_text()?;
            let start = text.find(ARMOR_START).unwrap_or_default();
            keys.bytes.extend(&text.as_bytes()[start..]);
            keys.bytes.push(b'\n');

            let mut source = key_source(file.name(), &file.bytes()?);
            source.series = Some(key.series.clone());
            source.start = key.start.clone();
            source.end = key.end.clone();
            keys.sources.push(Trusted {
                fingerprint: Some(key.fingerprint.clone()),
                source,
            });
        }

        if keys.sources.is_empty() {
            return Ok(None);
        }
        Ok(Some(keys))
    }

    pub(crate) fn keyring(&self) -> Result<Keyring, Error> {
        Keyring::parse(&self.bytes).map_err(|error| Error::invalid(&self.name, error))
    }

    /// Where the key with this fingerprint is from, unless it is not one that may sign.
    pub(crate) fn source_of(&self, signer: &str) -> Option<&KeySource> {
        for trusted in &self.sources {
            match &trusted.fingerprint {
                Some(named) if !named.eq_ignore_ascii_case(signer) => {}
                _ => return Some(&trusted.source),
            }
        }
        None
    }
}

/// Describes how a signature misses the cycle of its key, if it was made before or after that.
///
/// That is only worth a warning. The dates are typed in by hand, and whoever holds an old key can
/// give a signature any date.
pub(crate) fn outside_cycle(source: &KeySource, signed_at: i64) -> Option<String> {
    let series = source.series.as_ref()?;
    let day = Offset::UTC
        .to_datetime(Timestamp::from_second(signed_at).ok()?)
        .date();

    // The dates have no time zone, so the day before and the day after still count.
    if let Some(start) = parse_day(source.start.as_deref())
        && day.tomorrow().ok()? < start
    {
        return Some(format!(
            "on {day}, before {series} began to use it on {start}"
        ));
    }
    if let Some(end) = parse_day(source.end.as_deref())
        && day.yesterday().ok()? > end
    {
        return Some(format!(
            "on {day}, after {series} stopped using it on {end}"
        ));
    }
    None
}

/// The end of the current cycle is `present`, which sets no limit.
fn parse_day(text: Option<&str>) -> Option<Date> {
    text?.parse().ok()
}

fn key_source(file: &str, content: &[u8]) -> KeySource {
    let mut source = KeySource::default();
    source.file = file.to_owned();
    source.sha256 = Checksum::of(Algorithm::Sha256, content).hex();
    source
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(end: &str, signed_on: &str) -> Option<String> {
        let mut source = KeySource::default();
        source.series = Some("zed".to_owned());
        source.start = Some("2022-04-09".to_owned());
        source.end = Some(end.to_owned());

        let time: Timestamp = format!("{signed_on}T12:00:00Z").parse().unwrap();
        outside_cycle(&source, time.as_second())
    }

    #[test]
    fn a_signature_may_miss_its_cycle_by_a_day() {
        for day in ["2022-04-08", "2022-07-01", "2022-10-08"] {
            assert_eq!(verdict("2022-10-07", day), None, "{day}");
        }
    }

    #[test]
    fn a_signature_from_before_or_after_the_cycle_is_described() {
        assert_eq!(
            verdict("2022-10-07", "2022-04-07").unwrap(),
            "on 2022-04-07, before zed began to use it on 2022-04-09"
        );
        assert_eq!(
            verdict("2022-10-07", "2022-10-09").unwrap(),
            "on 2022-10-09, after zed stopped using it on 2022-10-07"
        );
    }

    #[test]
    fn the_current_cycle_and_a_plain_keyring_have_no_end() {
        assert_eq!(verdict("present", "2040-01-01"), None);
        assert_eq!(outside_cycle(&KeySource::default(), 0), None);
    }
}
