//! Finds or builds the programs that a task runs.

use std::{fs, os::unix::fs::symlink, path::PathBuf};

use anyhow::{Context, Result};
use clap::Args;

use crate::workspace;

pub const NAMES: [&str; 11] = [
    "artifact-tree",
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

/// The executable that holds all programs, and goes by the name that it is called with.
pub const ALL_IN_ONE: &str = "distrokit";

const ALL_PROGRAMS: [&str; 3] = ["--workspace", "--exclude", "xtask"];

#[derive(Args)]
pub struct Programs {
    /// Take the programs from this folder, in place of a new build
    #[arg(long, value_name = "DIR")]
    programs: Option<PathBuf>,
}

impl Programs {
    /// Returns the folder that has the programs.
    pub fn build(&self) -> Result<PathBuf> {
        self.build_with("release", &ALL_PROGRAMS)
    }

    /// Does [`build`](Self::build) as the programs are shipped: one executable, and links to it.
    pub fn build_for_shipping(&self) -> Result<PathBuf> {
        let folder = self.build_with("dist", &["--package", "distrokit-cli"])?;
        if self.programs.is_some() {
            return Ok(folder);
        }

        for name in NAMES {
            let link = folder.join(name);
            // A build of the whole workspace leaves a program there, which would go stale.
            let _ = fs::remove_file(&link);
            symlink(ALL_IN_ONE, &link)
                .with_context(|| format!("cannot make {}", link.display()))?;
        }
        Ok(folder)
    }

    /// Puts an example of a library into `examples/` beside the programs that are shipped.
    pub fn build_example(&self, package: &str, example: &str) -> Result<()> {
        self.build_with("dist", &["--package", package, "--example", example])?;
        Ok(())
    }

    fn build_with(&self, profile: &str, selection: &[&str]) -> Result<PathBuf> {
        if let Some(folder) = &self.programs {
            return folder
                .canonicalize()
                .with_context(|| format!("cannot find {}", folder.display()));
        }

        workspace::run(
            workspace::cargo()
                .args(["build", "--locked", "--profile", profile])
                .args(selection),
        )?;
        Ok(workspace::target().join(profile).canonicalize()?)
    }
}
