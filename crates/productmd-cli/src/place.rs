//! The flags that say where a compose's files are, and who must have signed them.

use std::path::{Path, PathBuf};

use clap::{Args, builder::TypedValueParser};
use cli_support::local_path;
use productmd_localize::{Keyring, OpenOptions};

#[derive(Args)]
pub(crate) struct PlaceArgs {
    /// Take only what a key in this file has signed
    #[arg(long, value_name = "FILE", value_parser = local_path().try_map(read_keyring))]
    keyring: Option<Keyring>,
}

impl PlaceArgs {
    pub(crate) fn apply(&self, mut options: OpenOptions) -> OpenOptions {
        if let Some(keyring) = &self.keyring {
            options = options.with_keyring(keyring.clone());
        }
        options
    }
}

fn read_keyring(path: PathBuf) -> Result<Keyring, String> {
    Keyring::open(Path::new(&path)).map_err(|error| error.to_string())
}
