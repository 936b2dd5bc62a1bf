//! One command: first without a fault, to learn what is right, and then with one.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use fastrand::Rng;
use test_server::{Registry, Run};

use super::{Fault, disk::Files, scenarios::Scenario, stage::Stage};

/// The system calls that change a file, or tell a server to. A kill strikes at one of them.
const STEPS: &str = "write,writev,pwrite64,sendto,ftruncate,fsync,fdatasync,syncfs,%file";
/// Unfinished files, which have no final name.
const UNFINISHED: [&str; 3] = [".distrokit-partial/", ".tmp", ".unpublished"];
/// Files that hold times of change or a database's pages. A scenario's probe reads them through the program.
const OPAQUE: [&str; 4] = [
    ".repo-spec/",
    ".deb-collections.json",
    "store.sqlite",
    ".lock",
];

struct Outcome {
    files: Files,
    probe: String,
}

pub struct Rehearsed<'a> {
    stage: &'a Stage,
    scenario: &'a Scenario,
    registry: Registry,
    before: Outcome,
    after: Outcome,
    /// Each step as a system call, and its number among those of its thread.
    steps: Vec<(String, usize)>,
    answers: [usize; 2],
    growth: u64,
}

fn has_part(path: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| path.contains(part))
}

fn observe(stage: &Stage, scenario: &Scenario) -> Result<Outcome> {
    let mut files = stage.disk.files()?;
    files.retain(|path, _| !has_part(path, &UNFINISHED) && !has_part(path, &OPAQUE));
    Ok(Outcome {
        files,
        probe: stage.pass(scenario.probe)?,
    })
}

fn steps_in(trace: &str) -> Vec<(String, usize)> {
    let mut counts = HashMap::new();
    let step = |line| {
        let (thread, call) = str::split_once(line, ' ')?;
        let (name, arguments) = call
            .trim()
            .split_once('(')
            .filter(|(name, _)| !name.contains(' '))?;
        let count = counts
            .entry((thread, name))
            .and_modify(|count| *count += 1)
            .or_insert(1);
        let only_reads = has_part(name, &["stat", "access", "execve", "readlink", "getcwd"])
            || arguments.contains("O_RDONLY");
        (!only_reads).then(|| (name.to_owned(), *count))
    };
    trace.lines().filter_map(step).collect()
}

impl<'a> Rehearsed<'a> {
    pub fn new(stage: &'a Stage, scenario: &'a Scenario) -> Result<Self> {
        stage.network.state().registry = Registry::new();
        stage.pass(&format!(
            "find . -mindepth 1 -delete\n{}\nrm -rf ~/before; cp -a . ~/before",
            scenario.setup
        ))?;
        let (before, used) = (observe(stage, scenario)?, stage.disk.used()?);
        let registry = stage.network.state().registry.snapshot();
        stage.network.state().answers = [0; 2];
        stage.pass(&format!(
            "strace -f -qq -o ~/trace -e trace={STEPS} {}",
            scenario.command
        ))?;
        let (answers, growth) = (
            stage.network.state().answers,
            stage.disk.used()?.saturating_sub(used),
        );
        let (steps, after) = (
            steps_in(&stage.pass("cat ~/trace")?),
            observe(stage, scenario)?,
        );
        ensure!(
            before.files != after.files || before.probe != after.probe,
            "it changes nothing"
        );
        Ok(Self {
            stage,
            scenario,
            registry,
            before,
            after,
            steps,
            answers,
            growth,
        })
    }

    /// Tells whether the fault struck.
    pub fn trial(&self, fault: Fault, rng: &mut Rng) -> Result<bool> {
        self.stage
            .pass("find . -mindepth 1 -delete; cp -a ~/before/. .")?;
        self.stage.network.state().registry = self.registry.snapshot();
        let (run, has_struck, place) = self.run_with(fault, rng)?;
        self.judge(fault, &run)
            .with_context(|| format!("at {place}, after {run:#?}"))?;
        Ok(has_struck)
    }

    fn run_with(&self, fault: Fault, rng: &mut Rng) -> Result<(Run, bool, String)> {
        let (Stage { disk, network, .. }, command) = (self.stage, self.scenario.command);
        if fault == Fault::Kill {
            let (call, number) = &self.steps[rng.usize(..self.steps.len())];
            let kill = format!("-e trace={call} -e inject={call}:signal=KILL:when={number}");
            let run = self
                .stage
                .shell(&format!("exec strace -f -qq -o /dev/null {kill} {command}"));
            let was_killed = run.code.is_none();
            return Ok((run, was_killed, format!("{call} number {number}")));
        } else if fault == Fault::FullDisk {
            // Half of the time the disk also holds the temporary files, which need more room than the result.
            let (free, temporary) = (
                rng.u64(..=self.growth + 4096) / 4096 * 4096,
                ["~", "$PWD"][rng.usize(..2)],
            );
            disk.leave_free(Some(free))?;
            let run = self.stage.shell(&format!("TMPDIR={temporary} {command}"));
            disk.leave_free(None)?;
            let has_failed = run.code != Some(0);
            return Ok((run, has_failed, format!("{free} free bytes")));
        }
        let (number, share) = (
            rng.usize(..self.answers[usize::from(fault == Fault::Corrupt)]),
            rng.f64(),
        );
        let mut state = network.state();
        (state.armed, state.answers) = (Some((fault, number, share)), [0; 2]);
        drop(state);
        let retries = usize::from(rng.u8(..5) == 0);
        let run = self.stage.shell(&format!(
            "{command} --retries {retries} --stall-timeout 300ms"
        ));
        Ok((
            run,
            network.state().armed.take().is_none(),
            format!("answer {number}"),
        ))
    }

    fn judge(&self, fault: Fault, run: &Run) -> Result<()> {
        let (now, sound) = (
            observe(self.stage, self.scenario)?,
            [&self.before, &self.after],
        );
        match run.code {
            Some(0) => self.check_is_complete(&now).context("it claims success")?,
            Some(1) => ensure!(!run.stderr.is_empty(), "it does not say why it failed"),
            None if fault == Fault::Kill => {}
            other => bail!("found the exit code {other:?}"),
        }
        for (path, content) in &now.files {
            ensure!(
                sound.iter().any(|own| own.files.get(path) == Some(content)),
                "{path} is wrong"
            );
        }
        let is_lost =
            |path: &&String| self.after.files.contains_key(*path) && !now.files.contains_key(*path);
        // This file marks a tree as complete, so it is away while the others are swapped.
        let lost = self
            .before
            .files
            .keys()
            .filter(is_lost)
            .find(|path| !path.ends_with("/composeinfo.json"));
        ensure!(lost.is_none(), "{lost:?} is lost");
        ensure!(
            sound.iter().any(|own| own.probe == now.probe),
            "the probe shows a third state: {}",
            now.probe
        );

        // A change that went through just before the fault may be refused the second time.
        let rerun = self.stage.shell(self.scenario.command);
        let may_refuse = self.scenario.is_once && rerun.code == Some(1);
        ensure!(
            rerun.code == Some(0) || may_refuse,
            "the rerun failed: {rerun:#?}"
        );
        self.check_is_complete(&observe(self.stage, self.scenario)?)
            .with_context(|| format!("after the rerun {rerun:#?}"))
    }

    fn check_is_complete(&self, now: &Outcome) -> Result<()> {
        let mut paths = now.files.keys().chain(self.after.files.keys());
        let differing = paths.find(|path| now.files.get(*path) != self.after.files.get(*path));
        ensure!(
            differing.is_none(),
            "{differing:?} differs from the faultless result"
        );
        ensure!(
            now.probe == self.after.probe,
            "the probe shows {}, expected {}",
            now.probe,
            self.after.probe
        );
        Ok(())
    }
}
