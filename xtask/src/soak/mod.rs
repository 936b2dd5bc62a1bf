//! Runs every writing command under faults. After each, no file is wrong and a rerun reaches the faultless result.

mod disk;
mod network;
mod scenarios;
mod stage;
mod trial;

use std::{collections::BTreeMap, process::Command};

use anyhow::{Context, Result, ensure};
use clap::Args;
use fastrand::Rng;

use self::{scenarios::SCENARIOS, stage::Stage, trial::Rehearsed};
use crate::{programs::Programs, succeed};

/// A fault may miss, as when the disk turns out to be large enough. Only those that struck are counted.
const MOST_MISSES: usize = 25;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Kill,
    FullDisk,
    Cut,
    Stall,
    Corrupt,
}

#[derive(Args)]
pub struct SoakArgs {
    /// Only the commands whose line has this text
    #[arg(default_value = "")]
    only: String,
    /// How many faults strike, at least
    #[arg(long, default_value_t = 1000)]
    faults: usize,
    /// Decides where they strike
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    programs: Programs,
    /// Set for the run that may mount its own small disk
    #[arg(long, hide = true)]
    in_namespace: bool,
}

impl SoakArgs {
    pub fn run(self) -> Result<()> {
        let programs = self.programs.build()?;
        if !self.in_namespace {
            let mut again = Command::new("unshare");
            again
                .args(["--map-root-user", "--mount"])
                .arg(std::env::current_exe()?)
                .args(["soak", &self.only]);
            again.args([
                format!("--faults={}", self.faults),
                format!("--seed={}", self.seed),
            ]);
            return succeed(again.args(["--in-namespace", "--programs"]).arg(programs));
        }
        let (stage, mut rng, mut struck) = (
            Stage::new(&programs)?,
            Rng::with_seed(self.seed),
            BTreeMap::new(),
        );
        let chosen: Vec<_> = SCENARIOS
            .iter()
            .filter(|own| own.command.contains(&self.only))
            .collect();
        ensure!(!chosen.is_empty(), "no command has {:?}", self.only);
        let pairs: usize = chosen.iter().map(|own| own.faults.len()).sum();
        let mut pair = 0;
        for scenario in &chosen {
            let rehearsed = Rehearsed::new(&stage, scenario).context(scenario.command)?;
            for fault in scenario.faults {
                let share = (self.faults * (pair + 1) / pairs - self.faults * pair / pairs).max(1);
                strike(&rehearsed, *fault, share, &mut rng).with_context(|| {
                    format!("{fault:?} with seed {} in: {}", self.seed, scenario.command)
                })?;
                *struck.entry(fault).or_insert(0) += share;
                pair += 1;
            }
        }
        let total: usize = struck.values().sum();
        println!(
            "{total} faults in {} commands left no wrong file, and every rerun converged: {struck:?}",
            chosen.len()
        );
        Ok(())
    }
}

fn strike(rehearsed: &Rehearsed<'_>, fault: Fault, times: usize, rng: &mut Rng) -> Result<()> {
    for _ in 0..times {
        let mut misses = 0;
        while !rehearsed.trial(fault, rng)? {
            misses += 1;
            ensure!(misses < MOST_MISSES, "the fault never strikes");
        }
    }
    Ok(())
}
