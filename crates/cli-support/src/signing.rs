//! The flag of every command that signs.

use std::{env, path::PathBuf};

use anyhow::Context;
use clap::Args;
use openpgp_signing::SigningKey;

/// A passphrase in a flag would show in the list of processes. The first that is set counts.
const PASSPHRASE_VARIABLES: [&str; 2] = ["DISTROKIT_PASSPHRASE", "REPO_SPEC_PASSPHRASE"];

/// The flag of every command that signs.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
pub struct SignArgs {
    /// Sign with every secret key of this file, whose passphrase goes in DISTROKIT_PASSPHRASE.
    /// gpg:KEY[,KEY] signs through gpg-agent, as with a smartcard
    #[arg(long, value_name = "FILE", env = "DISTROKIT_SIGN_KEY")]
    sign_key: Option<PathBuf>,
}

impl SignArgs {
    /// The key, if one is named.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, holds no secret key, or if gpg lacks a named key.
    pub fn key(&self) -> anyhow::Result<Option<SigningKey>> {
        let Some(path) = &self.sign_key else {
            return Ok(None);
        };
        if let Some(names) = path.to_str().and_then(|text| text.strip_prefix("gpg:"))
            && !path.exists()
        {
            return Ok(Some(SigningKey::from_gpg(names.split(','))?));
        }

        let passphrase = PASSPHRASE_VARIABLES
            .iter()
            .find_map(|name| env::var(name).ok());

        let key = SigningKey::open(path, passphrase.as_deref())
            .with_context(|| path.display().to_string())?;
        Ok(Some(key))
    }
}
