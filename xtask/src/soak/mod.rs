//! Runs every writing command under faults.
//!
//! Each command first runs without a fault, which shows what is right. Then it runs many times with
//! one fault each. After every such run no file may be wrong or lost, and a rerun must reach the
//! faultless result.

mod disk;
mod fault;
mod network;
mod scenarios;
mod stage;
mod trace;
mod trial;

use std::{collections::BTreeMap, env, path::Path, process::Command};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use fastrand::Rng;

use self::{
    fault::Fault,
    scenarios::{SCENARIOS, Scenario},
    stage::Stage,
    trial::Rehearsed,
};
use crate::{programs::Programs, workspace};

/// A fault may miss, as when the disk turns out to be large enough. It is then aimed again.
const MAX_MISSES: usize = 25;

#[derive(Args)]
pub struct SoakArgs {
    /// Run only the commands whose line has this text
    #[arg(default_value = "")]
    only: String,

    /// Make at least this many faults strike
    #[arg(long, default_value_t = 1000)]
    faults: usize,

    /// Decide where they strike by this number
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
            return self.run_again_in_namespace(&programs);
        }

        let mut scenarios: Vec<&Scenario> = SCENARIOS.iter().collect();
        scenarios.retain(|scenario| scenario.command.contains(&self.only));
        ensure!(!scenarios.is_empty(), "no command has {:?}", self.only);

        let struck = self.soak(&Stage::new(&programs)?, &scenarios)?;

        let total: usize = struck.values().sum();
        println!(
            "{total} faults in {} commands left no wrong file, and every rerun converged: {struck:?}",
            scenarios.len()
        );
        Ok(())
    }

    /// In a user namespace of its own, anyone may mount a tmpfs.
    fn run_again_in_namespace(&self, programs: &Path) -> Result<()> {
        let mut command = Command::new("unshare");
        command
            .args(["--map-root-user", "--mount"])
            .arg(env::current_exe()?);
        command.args(["soak", &self.only, "--in-namespace"]);
        command.arg(format!("--faults={}", self.faults));
        command.arg(format!("--seed={}", self.seed));
        command.arg("--programs").arg(programs);
        workspace::run(&mut command)
    }

    /// Shares the faults out evenly, and returns how many of each kind have struck.
    fn soak(&self, stage: &Stage, scenarios: &[&Scenario]) -> Result<BTreeMap<Fault, usize>> {
        let mut rng = Rng::with_seed(self.seed);
        let mut struck = BTreeMap::new();
        let mut faults_left = self.faults;
        let mut pairs_left: usize = scenarios.iter().map(|scenario| scenario.faults.len()).sum();

        for scenario in scenarios {
            let rehearsed = Rehearsed::new(stage, scenario).context(scenario.command)?;

            for &fault in scenario.faults {
                let times = (faults_left / pairs_left).max(1);
                for _ in 0..times {
                    strike(&rehearsed, fault, &mut rng).with_context(|| {
                        format!("{fault:?} with seed {} in: {}", self.seed, scenario.command)
                    })?;
                }

                *struck.entry(fault).or_insert(0) += times;
                faults_left = faults_left.saturating_sub(times);
                pairs_left -= 1;
            }
        }
        Ok(struck)
    }
}

fn strike(rehearsed: &Rehearsed<'_>, fault: Fault, rng: &mut Rng) -> Result<()> {
    for _ in 0..MAX_MISSES {
        let has_struck = rehearsed.trial(fault, rng)?;
        if has_struck {
            return Ok(());
        }
    }
    bail!("the fault never strikes")
}
