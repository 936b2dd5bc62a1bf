//! Verifies and makes OpenPGP signatures, in process.
//!
//! A signature counts if a key of the keyring made it with SHA-2 or better, and that key may sign and is neither
//! revoked nor expired. One such signature is enough, as it is for apt.
//!
//! ```
//! use openpgp_signing::{Keyring, SigningKey};
//!
//! let now = 1_900_000_000;
//! let key = SigningKey::parse(&std::fs::read("../../fixtures/keys/test-secret.asc")?, None)?;
//! let signed = key.sign_cleartext("Origin: Demo\n", now)?;
//!
//! let keyring = Keyring::parse(&std::fs::read("../../fixtures/keys/test-public.asc")?)?;
//! assert_eq!(keyring.verify_cleartext(&signed, now)?.trim_end(), "Origin: Demo");
//! assert!(keyring.verify_cleartext(&signed.replace("Demo", "Evil"), now).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(missing_docs)]

mod error;
mod keyring;
mod signing_key;
mod validity;

pub use error::Error;
pub use keyring::{Keyring, armored_signature, unverified_text};
pub use signing_key::SigningKey;
