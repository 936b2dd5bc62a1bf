//! `productmd sign`.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use cli_support::{SignArgs, UsageError, Verdict, source_date_epoch};
use productmd_localize::SignOptions;

use crate::access::AccessArgs;

#[derive(Args)]
#[command(mut_arg("sign_key", |key| {
    key.help("Sign with this secret key; its passphrase goes in DISTROKIT_PASSPHRASE")
}))]
pub(crate) struct SignComposeArgs {
    #[command(flatten)]
    key: SignArgs,

    #[command(flatten)]
    access: AccessArgs,
}

impl SignComposeArgs {
    pub(crate) fn run(self, input: &Path) -> Result<Verdict> {
        let Some(key) = self.key.key()? else {
            return Err(UsageError::new("name the secret key with --sign-key").into());
        };
        let mut options = SignOptions::default();
        if let Some(seconds) = source_date_epoch()? {
            options = options.with_timestamp(seconds);
        }

        let loaded = self.access.open(input, &self.access.open_options())?;
        let report = loaded.sign(&key, &options)?;

        self.access.output.summary(&report, || {
            format!(
                "Signed {}: its {} checksums cover {} files",
                report.file, report.listed, report.covered
            )
        })?;
        Ok(Verdict::Passed)
    }
}
