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
        let mut sources = Sources::default();
        sources.base.clone_from(&self.base);
        sources.base_keyring.clone_from(&self.base_keyring);
        sources
    }
}

impl SourcesArgs {
    pub fn sources(&self) -> Sources {
        let mut sources = self.base.sources();
        sources.mirror.clone_from(&self.mos);
        sources.keyring.clone_from(&self.keyring);
        sources.base_proposed = self.base_proposed;
        sources
    }
}
