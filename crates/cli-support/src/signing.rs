use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use openpgp_signing::SigningKey;

/// The flag of every command that signs.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
pub struct SignArgs {
    /// A secret key to sign new indexes with; its passphrase goes in DISTROKIT_PASSPHRASE
    #[arg(long, value_name = "FILE", env = "DISTROKIT_SIGN_KEY")]
    sign_key: Option<PathBuf>,
}

impl SignArgs {
    /// The key, if one is named.
    pub fn key(&self) -> anyhow::Result<Option<SigningKey>> {
        let Some(path) = &self.sign_key else {
            return Ok(None);
        };
        let bytes =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let passphrase = ["DISTROKIT_PASSPHRASE", "REPO_SPEC_PASSPHRASE"]
            .into_iter()
            .find_map(|name| std::env::var(name).ok());
        Ok(Some(
            SigningKey::parse(&bytes, passphrase.as_deref())
                .with_context(|| path.display().to_string())?,
        ))
    }
}
