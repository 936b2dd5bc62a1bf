//! Signs with the keys of a file, or with those of gpg-agent.

use std::{collections::BTreeSet, fmt, path::Path, sync::Arc};

use pgp::{
    armor::BlockType,
    composed::DetachedSignature,
    packet::{Signature, SignatureType},
    ser::Serialize,
    types::{KeyDetails, Password},
};

use crate::{Error, gpg::GpgKeys, key_file, secret_key::SecretKey};

const UNWRITABLE: Error = Error::Malformed("a key that can be exported");

/// One or more secret keys. Each signs, so that clients can move from an old key to a new one.
///
/// A key signs with its newest valid signing subkey, or else with the primary key. One that is
/// expired or revoked is passed over while another can sign. Times are seconds since 1970.
#[derive(Clone)]
pub struct SigningKey {
    backend: Backend,
}

#[derive(Clone)]
enum Backend {
    File {
        keys: Vec<SecretKey>,
        passphrase: Arc<Password>,
    },
    Gpg(GpgKeys),
}

/// Shows the fingerprints, and nothing secret.
impl fmt::Debug for SigningKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = match &self.backend {
            Backend::File { keys, .. } => keys.iter().map(fingerprint).collect(),
            Backend::Gpg(gpg) => gpg.names.clone(),
        };
        formatter
            .debug_struct("SigningKey")
            .field("fingerprint", &names.join(" "))
            .finish_non_exhaustive()
    }
}

impl SigningKey {
    /// Reads every key of what `gpg --export-secret-keys` writes.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if there is no secret key. The passphrase is first tried when
    /// something is signed.
    pub fn parse(bytes: &[u8], passphrase: Option<&str>) -> Result<Self, Error> {
        let passphrase = match passphrase {
            Some(text) => Password::from(text),
            None => Password::empty(),
        };
        let backend = Backend::File {
            keys: SecretKey::parse_all(bytes)?,
            passphrase: Arc::new(passphrase),
        };
        Ok(Self { backend })
    }

    /// Reads the keys in a file, as [`parse`](Self::parse) does.
    ///
    /// # Errors
    ///
    /// Also returns [`Error::Unreadable`] if the file cannot be read or is larger than 64 MiB.
    pub fn open(path: &Path, passphrase: Option<&str>) -> Result<Self, Error> {
        Self::parse(&key_file::read(path)?, passphrase)
    }

    /// Signs through `gpg` and its agent, which can use a smartcard. Each name is a fingerprint,
    /// or anything else that `gpg --local-user` takes. gpg dates its signatures by the clock.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Gpg`] if gpg cannot be run or does not know a key.
    pub fn from_gpg(names: impl IntoIterator<Item = impl Into<String>>) -> Result<Self, Error> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        if names.is_empty() || names.iter().any(String::is_empty) {
            return Err(Error::CannotSign("no key of gpg is named"));
        }

        let gpg = GpgKeys { names };
        gpg.export()?;
        Ok(Self {
            backend: Backend::Gpg(gpg),
        })
    }

    /// Exports the public keys, in binary or armored.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if a key cannot be written.
    pub fn public_key(&self, is_armored: bool) -> Result<Vec<u8>, Error> {
        let mut packets = Vec::new();
        match &self.backend {
            Backend::Gpg(gpg) => packets = gpg.export()?,
            Backend::File { keys, .. } => {
                for secret in keys {
                    let public = secret.key.to_public_key();
                    public.to_writer(&mut packets).map_err(|_| UNWRITABLE)?;
                }
            }
        }

        if is_armored {
            return Ok(armored(BlockType::PublicKey, packets)?.into_bytes());
        }
        Ok(packets)
    }

    /// Makes an armored, detached signature of `data`.
    ///
    /// # Errors
    ///
    /// Returns [`Error::CannotSign`] if the passphrase is wrong or no key may sign at `now`, and
    /// [`Error::Gpg`] if gpg fails.
    pub fn sign_detached(&self, data: &[u8], now: i64) -> Result<String, Error> {
        armored(BlockType::Signature, self.sign_packets(data, now)?.concat())
    }

    /// Returns each key's signature of `data` as a binary packet, as RPM headers hold them.
    ///
    /// # Errors
    ///
    /// Fails as [`sign_detached`](Self::sign_detached) does.
    pub fn sign_packets(&self, data: &[u8], now: i64) -> Result<Vec<Vec<u8>>, Error> {
        packets_of(self.sign(SignatureType::Binary, data, now)?)
    }

    /// Returns `text` as a clearsigned file.
    ///
    /// # Errors
    ///
    /// Fails as [`sign_detached`](Self::sign_detached) does.
    pub fn sign_cleartext(&self, text: &str, now: i64) -> Result<String, Error> {
        // Neither the last line break nor white space at the end of a line is signed.
        let lines: Vec<&str> = text
            .strip_suffix('\n')
            .unwrap_or(text)
            .split('\n')
            .collect();
        let trimmed: Vec<&str> = lines
            .iter()
            .map(|line| line.trim_end_matches([' ', '\t', '\r']))
            .collect();
        let signatures = self.sign(SignatureType::Text, trimmed.join("\r\n").as_bytes(), now)?;

        let hashes: BTreeSet<String> = signatures
            .iter()
            .filter_map(Signature::hash_alg)
            .map(|hash| hash.to_string())
            .collect();
        let hashes = Vec::from_iter(hashes).join(",");

        let mut file = format!("-----BEGIN PGP SIGNED MESSAGE-----\nHash: {hashes}\n\n");
        for line in lines {
            if line.starts_with('-') {
                file.push_str("- ");
            }
            file.push_str(line);
            file.push('\n');
        }
        Ok(file + &armored(BlockType::Signature, packets_of(signatures)?.concat())?)
    }

    /// Returns the fingerprints of the keys that give no signature which counts at `now`, when
    /// something is signed with the date `signed`. gpg itself refuses to sign with such a key.
    pub fn expired_by(&self, signed: i64, now: i64) -> Vec<String> {
        let Backend::File { keys, .. } = &self.backend else {
            return Vec::new();
        };
        keys.iter()
            .filter(|key| !key.outlasts(signed, now))
            .map(fingerprint)
            .collect()
    }

    fn sign(&self, kind: SignatureType, data: &[u8], now: i64) -> Result<Vec<Signature>, Error> {
        let (keys, passphrase) = match &self.backend {
            Backend::Gpg(gpg) => return gpg.sign(kind, data),
            Backend::File { keys, passphrase } => (keys, passphrase),
        };

        let mut signatures = Vec::new();
        let mut refusal = None;
        for key in keys {
            match key.check_can_sign(now) {
                Ok(()) => signatures.push(key.sign(kind, data, passphrase, now)?),
                Err(error) => refusal = Some(error),
            }
        }
        match refusal {
            Some(error) if signatures.is_empty() => Err(error),
            _ => Ok(signatures),
        }
    }
}

fn fingerprint(secret: &SecretKey) -> String {
    secret.key.fingerprint().to_string()
}

fn packets_of(signatures: Vec<Signature>) -> Result<Vec<Vec<u8>>, Error> {
    let mut packets = Vec::new();
    for signature in signatures {
        let packet = DetachedSignature::new(signature).to_bytes();
        packets.push(packet.map_err(|_| UNWRITABLE)?);
    }
    Ok(packets)
}

/// Packets that are serialized already. apt reads only one block of armor, so all go into one.
struct Packets(Vec<u8>);

impl Serialize for Packets {
    fn to_writer<W: std::io::Write>(&self, writer: &mut W) -> pgp::errors::Result<()> {
        Ok(writer.write_all(&self.0)?)
    }

    fn write_len(&self) -> usize {
        self.0.len()
    }
}

fn armored(kind: BlockType, packets: Vec<u8>) -> Result<String, Error> {
    let mut text = Vec::new();
    pgp::armor::write(&Packets(packets), kind, &mut text, None, true).map_err(|_| UNWRITABLE)?;
    String::from_utf8(text).map_err(|_| UNWRITABLE)
}
