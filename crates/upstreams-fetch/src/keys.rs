//! The keys that may sign a release, and where each is from.

use std::path::Path;

use artifact_types::{Algorithm, Checksum};
use config_input::Input;
use openpgp_signing::Keyring;
use upstreams_registry::record::KeySource;

use crate::{Error, releases::Checkout};

const ARMOR_START: &str = "-----BEGIN PGP";

pub(crate) struct Keys {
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
    pub(crate) fn in_file(path: &Path) -> Result<Self, Error> {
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
    pub(crate) fn of_cycles(checkout: &Checkout) -> Result<Option<Self>, Error> {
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
        let trusted = self
            .sources
            .iter()
            .find(|trusted| match &trusted.fingerprint {
                Some(named) => named.eq_ignore_ascii_case(signer),
                None => true,
            })?;
        Some(&trusted.source)
    }
}

fn key_source(file: &str, content: &[u8]) -> KeySource {
    let mut source = KeySource::default();
    source.file = file.to_owned();
    source.sha256 = Checksum::of(Algorithm::Sha256, content).hex();
    source
}
