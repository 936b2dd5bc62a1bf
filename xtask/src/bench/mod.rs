//! Times each program beside a peer, in turns, and prints the tables of docs/benchmarks.md.

mod collections;
mod composes;
mod downstream;
mod mirrors;
mod race;
mod registries;
mod upstreams;

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
};

use anyhow::Result;
use clap::{Args, ValueEnum};

use self::race::{Bench, Figures};
use crate::programs::Programs;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    Packages,
    Latency,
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
    /// A tmpfs folder with 10 GiB free, or 22 GiB with --tenfold
    #[arg(long, default_value = "/dev/shm")]
    scratch: PathBuf,
    /// How often each side runs; the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Run our side alone, at two sizes of which one is ten times the other
    #[arg(long)]
    tenfold: bool,
    #[command(flatten)]
    programs: Programs,
}

impl BenchArgs {
    pub fn run(self) -> Result<()> {
        let programs = self.programs.build()?;
        let mut groups = if self.groups.is_empty() {
            Group::value_variants()
        } else {
            &self.groups
        }
        .iter();
        if self.tenfold {
            println!("| Work | Sizes | Times | Growth | Peak memory |\n|---|---|---|---|---|");
            return groups.try_for_each(|group| self.grow(*group, &programs));
        }
        println!(
            "| Work | Ours | Peer | Peer's time | Ratio | Target | Peak memory |\n|---|---|---|---|---|---|---|"
        );
        groups.try_for_each(|group| self.measure(*group, &programs, 10, None))
    }

    fn grow(&self, group: Group, programs: &Path) -> Result<()> {
        let (tenths, sizes) = match group {
            // These compare two sizes already.
            Group::Attachments | Group::Closure | Group::Growth => return Ok(()),
            // Ten times these would take 40 GiB and more.
            Group::Images | Group::Bundle => (1, "0.1, 1"),
            _ => (10, "1, 10"),
        };
        let [small, large] = [RefCell::default(), RefCell::default()];
        self.measure(group, programs, tenths, Some(&small))?;
        self.measure(group, programs, tenths * 10, Some(&large))?;
        for (small, large) in small.take().iter().zip(large.take()) {
            let (times, growth) = (
                format!("{:.2} s, {:.2} s", small.seconds, large.seconds),
                large.seconds / small.seconds,
            );
            println!(
                "| {} | {sizes} | {times} | {growth:.1} | {} MiB, {} MiB |",
                small.work, small.mebibytes, large.mebibytes
            );
        }
        Ok(())
    }

    fn measure(
        &self,
        group: Group,
        programs: &Path,
        tenths: usize,
        alone: Option<&RefCell<Vec<Figures>>>,
    ) -> Result<()> {
        let rows = match group {
            Group::Packages => composes::packages,
            Group::Latency => composes::latency,
            Group::Images => composes::images,
            Group::Metadata => composes::metadata,
            Group::Bundle => registries::bundle,
            Group::SmallFiles => registries::small_files,
            Group::Attachments => registries::attachments,
            Group::Closure => mirrors::closure,
            Group::DebMirror => mirrors::deb,
            Group::RpmMirror => mirrors::rpm,
            Group::Collections => collections::publish,
            Group::Growth => collections::growth,
            Group::Audit => downstream::audit,
            Group::Upstreams => upstreams::series,
        };
        let folder = tempfile::tempdir_in(&self.scratch)?;
        rows(&Bench {
            folder: folder.path(),
            programs,
            runs: self.runs.into(),
            tenths,
            alone,
        })
    }
}
