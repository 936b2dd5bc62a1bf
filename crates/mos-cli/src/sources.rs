//! The flags that say where the vendor's mirror and the base distribution are.

use clap::Args;
use mos_versioning::Sources;

#[derive(Args)]
pub struct BaseArgs {
    /// The base distribution's mirror, as a URL or a folder
    #[arg(long, value_name = "URL", env = "MOS_BASE", hide_env_values = true)]
    base: Option<String>,
    /// The keyring that the base distribution must be signed by
    #[arg(long, value_name = "FILE")]
    base_keyring: Option<String>,
    /// Accept a repository whose signature uses SHA-1, which is too weak to be trusted by default
    #[arg(long)]
    allow_sha1: bool,
}

#[derive(Args)]
pub struct SourcesArgs {
    /// The vendor's mirror, as a URL or a folder [default: the policy's]
    #[arg(long, value_name = "URL")]
    mos: Option<String>,
    /// The keyring that the vendor's mirror must be signed by
    #[arg(long, value_name = "FILE")]
    keyring: Option<String>,
    #[command(flatten)]
    base: BaseArgs,
    /// Include the base distribution's proposed pocket, as CI does
    #[arg(long)]
    base_proposed: bool,
}

impl BaseArgs {
    pub fn sources(&self) -> Sources {
        let mut sources = Sources::default().with_allow_sha1(self.allow_sha1);
        if let Some(root) = &self.base {
            sources = sources.with_base(root);
        }
        if let Some(keyring) = &self.base_keyring {
            sources = sources.with_base_keyring(keyring);
        }
        sources
    }
}

impl SourcesArgs {
    pub fn sources(&self) -> Sources {
        let mut sources = self.base.sources().with_base_proposed(self.base_proposed);
        if let Some(root) = &self.mos {
            sources = sources.with_mirror(root);
        }
        if let Some(keyring) = &self.keyring {
            sources = sources.with_keyring(keyring);
        }
        sources
    }
}
