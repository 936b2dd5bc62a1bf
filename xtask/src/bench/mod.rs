//! Times each program beside a peer, in turns, and prints the table of docs/benchmarks.md.

mod collections;
mod composes;
mod data;
mod downstream;
mod mirrors;
mod race;
mod registries;
mod upstreams;

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use clap::{Args, ValueEnum};

use self::race::Bench;
use crate::{cargo, succeed, workspace};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    Packages,
    Images,
    Metadata,
    Bundle,
    SmallFiles,
    Attachments,
    Closure,
    DebMirror,
    RpmMirror,
    Collections,
    Growth,
    Audit,
    Upstreams,
}

#[derive(Args)]
pub struct BenchArgs {
    /// Only these groups of rows
    groups: Vec<Group>,
    /// A tmpfs folder with 10 GiB free
    #[arg(long, default_value = "/dev/shm")]
    scratch: PathBuf,
    /// How often each side runs; the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
}

impl BenchArgs {
    pub fn run(self) -> Result<()> {
        succeed(cargo().args(["build", "--release", "--workspace", "--exclude", "xtask"]))?;
        let target = std::env::var_os("CARGO_TARGET_DIR").map_or_else(|| workspace().join("target"), PathBuf::from);
        println!("| Work | Ours | Peer | Peer's time | Ratio | Target | Peak memory |\n|---|---|---|---|---|---|---|");
        for group in
            Group::value_variants().iter().filter(|group| self.groups.is_empty() || self.groups.contains(group))
        {
            let folder = tempfile::tempdir_in(&self.scratch)?;
            let bench = Bench { folder: folder.path(), programs: &target.join("release"), runs: self.runs.into() };
            match group {
                Group::Packages => composes::packages(&bench)?,
                Group::Images => composes::images(&bench)?,
                Group::Metadata => composes::metadata(&bench)?,
                Group::Bundle => registries::bundle(&bench)?,
                Group::SmallFiles => registries::small_files(&bench)?,
                Group::Attachments => registries::attachments(&bench)?,
                Group::Closure => mirrors::closure(&bench)?,
                Group::DebMirror => mirrors::deb(&bench)?,
                Group::RpmMirror => mirrors::rpm(&bench)?,
                Group::Collections => collections::publish(&bench)?,
                Group::Growth => collections::growth(&bench)?,
                Group::Audit => downstream::audit(&bench)?,
                Group::Upstreams => upstreams::series(&bench)?,
            }
        }
        Ok(())
    }
}

fn create(path: &Path) -> Result<fs::File> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    Ok(fs::File::create(path)?)
}
