use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;

use crate::{cargo, succeed, target};

pub const NAMES: [&str; 10] = [
    "productmd",
    "productmd-downgrade",
    "productmd-localize",
    "productmd-upgrade",
    "productmd-verify",
    "deb-collections",
    "mos",
    "oci-attach",
    "repo-spec",
    "upstreams",
];

#[derive(Args)]
pub struct Programs {
    /// A folder with the programs, in place of a new release build
    #[arg(long, value_name = "DIR")]
    programs: Option<PathBuf>,
}

impl Programs {
    /// The folder that has them.
    pub fn build(&self) -> Result<PathBuf> {
        if let Some(folder) = &self.programs {
            return folder
                .canonicalize()
                .with_context(|| format!("cannot find {}", folder.display()));
        }
        succeed(cargo().args([
            "build",
            "--locked",
            "--release",
            "--workspace",
            "--exclude",
            "xtask",
        ]))?;
        Ok(target().join("release").canonicalize()?)
    }
}
