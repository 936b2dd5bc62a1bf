//! Times each program beside a peer, in turns, and prints the tables of docs/benchmarks.md.

mod collections;
mod composes;
mod distance;
mod downstream;
mod inputs;
mod mirrors;
mod race;
mod registries;
mod trees;
mod upstreams;

use std::{
    cell::RefCell,
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use clap::{Args, ValueEnum};

use self::race::{Bench, Figures};
use crate::{programs::Programs, workspace};

/// The size that the rows state, in tenths.
const FULL_SIZE: usize = 10;

/// Rows that share their input.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    DistantPackages,
    DistantImage,
    Packages,
    Checksums,
    Disk,
    Images,
    Metadata,
    Nights,
    ManyEntries,
    Bundle,
    LargeFiles,
    SmallFiles,
    DistantRegistry,
    DistantPull,
    Attachments,
    Closure,
    DebMirror,
    RpmMirror,
    Bundles,
    Bucket,
    Collections,
    Growth,
    Audit,
    Upstreams,
}

impl Group {
    fn run(self, bench: &Bench<'_>) -> Result<()> {
        match self {
            Self::DistantPackages => distance::packages(bench),
            Self::DistantImage => distance::image(bench),
            Self::Packages => composes::packages(bench),
            Self::Checksums => composes::checksums(bench),
            Self::Disk => composes::disk(bench),
            Self::Images => composes::images(bench),
            Self::Nights => composes::nights(bench),
            Self::ManyEntries => composes::many_entries(bench),
            Self::Metadata => composes::metadata(bench),
            Self::Bundle => registries::bundle(bench),
            Self::LargeFiles => registries::large_files(bench),
            Self::SmallFiles => registries::small_files(bench),
            Self::DistantRegistry => registries::distant(bench),
            Self::DistantPull => registries::distant_pull(bench),
            Self::Attachments => registries::attachments(bench),
            Self::Closure => mirrors::closure(bench),
            Self::DebMirror => mirrors::deb(bench),
            Self::RpmMirror => mirrors::rpm(bench),
            Self::Bundles => trees::bundles(bench),
            Self::Bucket => trees::bucket(bench),
            Self::Collections => collections::publish(bench),
            Self::Growth => collections::growth(bench),
            Self::Audit => downstream::audit(bench),
            Self::Upstreams => upstreams::series(bench),
        }
    }

    /// The smaller of the two sizes that `--tenfold` compares, in tenths.
    fn smaller_size(self) -> Option<usize> {
        match self {
            // These compare two sizes already.
            Self::Attachments | Self::Closure | Self::Growth => None,
            // The link or the disk sets the pace of these.
            Self::DistantPackages | Self::DistantImage | Self::Disk => None,
            Self::DistantRegistry | Self::DistantPull => None,
            // Ten times these would take 40 GiB and more.
            Self::Images | Self::Bundle | Self::Bundles | Self::LargeFiles => Some(1),
            // Ten times this would be more files than tmpfs takes.
            Self::ManyEntries => Some(1),
            _ => Some(FULL_SIZE),
        }
    }
}

#[derive(Args)]
pub struct BenchArgs {
    /// Run only these groups of rows
    groups: Vec<Group>,

    /// Work in this tmpfs folder, which needs 10 GiB free, or 22 GiB with --tenfold
    #[arg(long, value_name = "DIR", default_value = "/dev/shm")]
    scratch: PathBuf,

    /// Write the rows for a real disk to this folder, in place of target/
    #[arg(long, value_name = "DIR")]
    disk: Option<PathBuf>,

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
        let groups = if self.groups.is_empty() {
            Group::value_variants()
        } else {
            &self.groups
        };

        let programs = self.programs.build_for_shipping()?;
        if groups.contains(&Group::Packages) {
            self.programs
                .build_example("productmd-localize", composes::ASYNC_EXAMPLE)?;
        }

        if self.tenfold {
            println!("| Work | Sizes | Times | Growth | Peak memory |");
            println!("|---|---|---|---|---|");
            for group in groups {
                self.compare_sizes(*group, &programs)?;
            }
            return Ok(());
        }

        println!("| Work | Ours | Peer | Peer's time | Ratio | Target | Peak memory |");
        println!("|---|---|---|---|---|---|---|");
        for group in groups {
            self.measure(*group, &programs, FULL_SIZE, None)?;
        }
        Ok(())
    }

    fn compare_sizes(&self, group: Group, programs: &Path) -> Result<()> {
        let Some(tenths) = group.smaller_size() else {
            return Ok(());
        };
        let small_rows = RefCell::default();
        let large_rows = RefCell::default();
        self.measure(group, programs, tenths, Some(&small_rows))?;
        self.measure(group, programs, tenths * 10, Some(&large_rows))?;

        let sizes = if tenths == FULL_SIZE {
            "1, 10"
        } else {
            "0.1, 1"
        };
        for (small, large) in small_rows.take().iter().zip(large_rows.take()) {
            let times = format!("{:.2} s, {:.2} s", small.seconds, large.seconds);
            let growth = large.seconds / small.seconds;
            let memory = format!("{} MiB, {} MiB", small.mebibytes, large.mebibytes);
            println!(
                "| {} | {sizes} | {times} | {growth:.1} | {memory} |",
                small.work
            );
        }
        Ok(())
    }

    fn measure(
        &self,
        group: Group,
        programs: &Path,
        tenths: usize,
        solo_rows: Option<&RefCell<Vec<Figures>>>,
    ) -> Result<()> {
        let folder = tempfile::tempdir_in(&self.scratch)?;
        let disk = self.disk.clone().unwrap_or_else(workspace::target);
        fs::create_dir_all(&disk)?;

        group.run(&Bench {
            folder: folder.path(),
            disk: &disk.canonicalize()?,
            programs,
            runs: self.runs.into(),
            tenths,
            solo_rows,
        })
    }
}
