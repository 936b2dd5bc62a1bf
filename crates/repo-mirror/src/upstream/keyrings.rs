//! Joins all the keys that a repository names into one keyring.
//!
//! They are joined, and not tried in turn, so that a revocation in one file counts for a key in
//! another.

use std::path::Path;

use artifact_transfer::{Client, Expected, Source};
use artifact_types::{redact_url, url_scheme};
use base64::{Engine, prelude::BASE64_STANDARD};
use config_input::Input;
use openpgp_signing::Keyring;
use repo_spec::Repository;

use crate::{Error, error::Within};

const MAX_KEYRING_SIZE: u64 = 64 << 20;

struct KeyFile {
    /// How messages name it.
    name: String,
    bytes: Vec<u8>,
}

/// Reads the keys that the repository must be signed by, if it names any.
pub(crate) fn keyring_of(
    repository: &Repository,
    client: &Client,
    allow_sha1: bool,
) -> Result<Option<Keyring>, Error> {
    if !repository.must_be_signed() {
        return Ok(None);
    }

    let keyring = join_keys(
        repository.keyrings(),
        repository.signed_by_key.as_deref(),
        client,
    )?;
    Ok(Some(keyring.with_sha1_allowed(allow_sha1)))
}

/// Each of `locations` is a path, or a URL as in dnf's `gpgkey`.
pub(crate) fn join_keys<'a>(
    locations: impl Iterator<Item = &'a Path>,
    armored_key: Option<&str>,
    client: &Client,
) -> Result<Keyring, Error> {
    let mut files = Vec::new();
    for location in locations {
        // A URL may hold a login.
        let name = redact_url(&location.to_string_lossy());
        let bytes = read(location, &name, client)?;
        files.push(KeyFile { name, bytes });
    }
    if let Some(text) = armored_key {
        files.push(KeyFile {
            name: "signed_by_key".to_owned(),
            bytes: text.into(),
        });
    }

    let mut all = String::new();
    for KeyFile { name, bytes } in &files {
        // Each is parsed alone first, so that the error names the file that has no key.
        let keyring = Keyring::parse(bytes).within(name)?;
        if files.len() == 1 {
            return Ok(keyring);
        }
        all.push_str(&armored(bytes));
    }
    Keyring::parse(all.as_bytes()).within("the keyrings")
}

fn read(location: &Path, name: &str, client: &Client) -> Result<Vec<u8>, Error> {
    let text = location.to_string_lossy();
    if matches!(url_scheme(&text), Some("http" | "https")) {
        let expected = Expected::default().document(MAX_KEYRING_SIZE);
        return Ok(client.read(&Source::url(text), &expected)?);
    }

    let bytes = Input::open(location).and_then(|input| input.bytes());
    bytes.map_err(|problems| {
        let messages: String = problems
            .into_iter()
            .map(|problem| problem.message)
            .collect();
        Error::invalid(name, messages)
    })
}

/// One file may have many armored blocks, but cannot mix them with binary keys.
fn armored(keyring: &[u8]) -> String {
    let text = Input::from_bytes("", keyring).lossy_text();
    match text {
        Ok(text) if text.contains("-----BEGIN PGP") => text + "\n",
        _ => format!(
            "-----BEGIN PGP PUBLIC KEY BLOCK-----\n\n{}\n-----END PGP PUBLIC KEY BLOCK-----\n",
            BASE64_STANDARD.encode(keyring)
        ),
    }
}
