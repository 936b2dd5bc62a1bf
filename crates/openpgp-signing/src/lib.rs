//! Verifies and makes OpenPGP signatures, in process.
//!
//! A signature counts if a key of the keyring made it with SHA-2 or better, and that key may sign
//! and is not revoked. One such signature is enough, as it is for apt. For a repository's index the
//! key must not have expired. For a tarball or a tag, [`Keyring::verify_artifact`] accepts a key
//! that has expired since it signed, as gpgv does.
//!
//! ```no_run
//! use openpgp_signing::{Keyring, SigningKey};
//!
//! let now = 1_900_000_000;
//! let key = SigningKey::parse(&std::fs::read("secret.asc")?, None)?;
//! let signed = key.sign_cleartext("Origin: Demo\n", now)?;
//!
//! let keyring = Keyring::parse(&std::fs::read("public.asc")?)?;
//! assert_eq!(keyring.verify_cleartext(&signed, now)?.trim_end(), "Origin: Demo");
//!
//! let error = keyring.verify_cleartext(&signed.replace("Demo", "Evil"), now).unwrap_err();
//! assert!(error.to_string().ends_with("did not sign this content"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_debug_implementations, missing_docs)]

mod armor;
mod cleartext;
mod crypto;
mod detached;
mod digest_prefix;
mod error;
mod gpg;
mod key_file;
mod keyring;
mod secret_key;
mod signing_key;
mod validity;

pub use cleartext::unverified_text;
pub use config_input::ErrorKind;
pub use detached::armored_signature;
pub use digest_prefix::digest_prefix_matches;
pub use error::{Error, SHA1_REFUSAL};
pub use keyring::{Keyring, Signer};
pub use signing_key::SigningKey;
