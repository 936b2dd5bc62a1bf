//! The flags that say where a compose's files are, and who must have signed them.

use std::path::PathBuf;

use clap::{Args, builder::TypedValueParser};
use cli_support::local_path;
use productmd_localize::{Glob, Keyring, OpenOptions};

#[derive(Args)]
pub(crate) struct PlaceArgs {
    /// The folder that the paths in the metadata start from, if it is not the one above metadata/
    #[arg(long, value_name = "URL")]
    root: Option<String>,

    /// Demand that a key in this file has signed each file, or an index with its checksum
    #[arg(long, value_name = "FILE", value_parser = local_path().try_map(read_keyring))]
    keyring: Option<Keyring>,

    /// Accept the files that match without a signature. May be repeated
    #[arg(long, value_name = "GLOB", requires = "keyring")]
    allow_unsigned: Vec<Glob>,
}

impl PlaceArgs {
    pub(crate) fn apply(&self, mut options: OpenOptions) -> OpenOptions {
        if let Some(keyring) = &self.keyring {
            options = options.with_keyring(keyring.clone());
        }
        for glob in &self.allow_unsigned {
            options = options.with_allow_unsigned(glob.clone());
        }
        if let Some(root) = &self.root {
            options = options.with_root(root);
        }
        options
    }
}

fn read_keyring(path: PathBuf) -> Result<Keyring, String> {
    Keyring::open(&path).map_err(|error| error.to_string())
}
