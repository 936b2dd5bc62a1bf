//! One command: first without a fault, to learn what is right, and then with one.

use anyhow::{Context, Result, bail, ensure};
use fastrand::Rng;
use test_server::{Registry, Run};

use super::{
    disk::Files,
    fault::Fault,
    network::{AnswerCounts, ArmedFault},
    scenarios::Scenario,
    stage::Stage,
    trace::{Step, TRACED_CALLS, steps_in},
};

/// Unfinished files, which have no final name.
const UNFINISHED: [&str; 3] = [".distrokit-partial/", ".tmp", ".unpublished"];

/// Files that hold times of change or a database's pages. A probe reads them through the program.
const OPAQUE: [&str; 3] = [".distrokit/", "store.sqlite", ".lock"];

/// This file marks a tree as complete, so it is away while the others are swapped.
const COMPLETION_MARKER: &str = "/composeinfo.json";

const PAGE_SIZE: u64 = 4096;

/// What can be seen on the disk, and through the scenario's probe.
struct Snapshot {
    files: Files,
    probe: String,
}

impl Snapshot {
    fn take(stage: &Stage, scenario: &Scenario) -> Result<Self> {
        let mut files = stage.disk.files()?;
        files.retain(|path, _| {
            !UNFINISHED
                .iter()
                .chain(&OPAQUE)
                .any(|part| path.contains(part))
        });
        Ok(Self {
            files,
            probe: stage.pass(scenario.probe)?,
        })
    }
}

/// A run with a fault aimed at it.
struct FaultyRun {
    run: Run,
    has_struck: bool,
    /// Where the fault was aimed, for the report of a failure.
    place: String,
}

/// A scenario that has been run without a fault.
pub struct Rehearsed<'a> {
    stage: &'a Stage,
    scenario: &'a Scenario,
    /// The registry's content before the command.
    registry: Registry,
    before: Snapshot,
    after: Snapshot,
    steps: Vec<Step>,
    answers: AnswerCounts,
    /// How many bytes the command adds to the disk.
    growth: u64,
}

impl<'a> Rehearsed<'a> {
    pub fn new(stage: &'a Stage, scenario: &'a Scenario) -> Result<Self> {
        stage.network.state().registry = Registry::new();
        stage.pass("find . -mindepth 1 -delete; rm -rf $OBJECTS; mkdir $OBJECTS")?;
        stage.pass(scenario.setup)?;
        stage.pass("rm -rf ~/before ~/objects; cp -a . ~/before; cp -a $OBJECTS ~/objects")?;

        let before = Snapshot::take(stage, scenario)?;
        let used_before = stage.disk.used_bytes()?;
        let registry = stage.network.state().registry.snapshot();

        stage.network.state().reset();
        stage.pass(&format!(
            "strace -f -qq -o ~/trace -e trace={TRACED_CALLS} {}",
            scenario.command
        ))?;
        let answers = stage.network.state().answers;
        let growth = stage.disk.used_bytes()?.saturating_sub(used_before);
        let steps = steps_in(&stage.pass("cat ~/trace")?);

        let after = Snapshot::take(stage, scenario)?;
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

    /// Runs the command with `fault`, judges the result, and tells whether the fault struck.
    pub fn trial(&self, fault: Fault, rng: &mut Rng) -> Result<bool> {
        self.stage
            .pass("find . -mindepth 1 -delete; cp -a ~/before/. .")?;
        self.stage
            .pass("rm -rf $OBJECTS; cp -a ~/objects $OBJECTS")?;
        self.stage.network.state().registry = self.registry.snapshot();

        let FaultyRun {
            run,
            has_struck,
            place,
        } = match fault {
            Fault::Kill => self.run_until_signal("KILL", rng),
            Fault::Terminate => self.run_until_signal("TERM", rng),
            Fault::FullDisk => self.run_on_full_disk(rng)?,
            _ => self.run_with_bad_answer(fault, rng)?,
        };

        self.judge(fault, &run)
            .with_context(|| format!("at {place}, after {run:#?}"))?;
        Ok(has_struck)
    }

    fn run_until_signal(&self, signal: &str, rng: &mut Rng) -> FaultyRun {
        let Step { call, number } = &self.steps[rng.usize(..self.steps.len())];
        let injection = format!("-e trace={call} -e inject={call}:signal={signal}:when={number}");

        let command = self.scenario.command;
        let run = self.stage.shell(&format!(
            "exec strace -f -qq -o /dev/null {injection} {command}"
        ));
        FaultyRun {
            has_struck: run.code.is_none(),
            run,
            place: format!("{call} number {number}"),
        }
    }

    fn run_on_full_disk(&self, rng: &mut Rng) -> Result<FaultyRun> {
        let free = rng.u64(..=self.growth + PAGE_SIZE) / PAGE_SIZE * PAGE_SIZE;
        // Half of the time the disk also holds the temporary files, which need more room.
        let temporary_folder = if rng.bool() { "$PWD" } else { "~" };

        self.stage.disk.leave_free(free)?;
        let run = self.stage.shell(&format!(
            "TMPDIR={temporary_folder} {}",
            self.scenario.command
        ));
        self.stage.disk.restore_size()?;

        Ok(FaultyRun {
            has_struck: run.code != Some(0),
            run,
            place: format!("{free} free bytes"),
        })
    }

    fn run_with_bad_answer(&self, fault: Fault, rng: &mut Rng) -> Result<FaultyRun> {
        let candidates = self.answers.open_to(fault);
        ensure!(
            candidates > 0,
            "the command got no answer that this fault could spoil"
        );
        let answer_number = rng.usize(..candidates);

        // Without retries most runs fail, and what a failure leaves behind is the point.
        let mut command = self.scenario.command.to_owned();
        if !fault.must_be_survived() {
            let retries = if rng.u8(..5) == 0 { 1 } else { 0 };
            command += &format!(" --retries {retries} --stall-timeout 300ms");
        }

        let network = &self.stage.network;
        network.state().reset();
        network.state().armed = Some(ArmedFault {
            fault,
            answer_number,
            depth: rng.f64(),
        });
        let run = self.stage.shell(&command);
        let has_struck = network.state().armed.is_none();
        network.state().reset();

        Ok(FaultyRun {
            run,
            has_struck,
            place: format!("answer {answer_number}"),
        })
    }

    fn judge(&self, fault: Fault, run: &Run) -> Result<()> {
        let now = Snapshot::take(self.stage, self.scenario)?;
        match run.code {
            Some(0) => self.check_is_complete(&now).context("it claims success")?,
            _ if fault.must_be_survived() => bail!("it gave up"),
            Some(1) => ensure!(!run.stderr.is_empty(), "it does not say why it failed"),
            None if matches!(fault, Fault::Kill | Fault::Terminate) => {}
            other => bail!("found the exit code {other:?}"),
        }

        self.check_is_sound(&now)?;
        self.check_rerun()
    }

    /// Each file, and the probe, must be as before the command or as after it.
    fn check_is_sound(&self, now: &Snapshot) -> Result<()> {
        let Self { before, after, .. } = self;

        for (path, content) in &now.files {
            let is_known =
                before.files.get(path) == Some(content) || after.files.get(path) == Some(content);
            ensure!(is_known, "{path} is wrong");
        }
        for path in before.files.keys() {
            let must_stay = after.files.contains_key(path) && !path.ends_with(COMPLETION_MARKER);
            ensure!(!must_stay || now.files.contains_key(path), "{path} is lost");
        }

        let is_known = now.probe == before.probe || now.probe == after.probe;
        ensure!(is_known, "the probe shows a third state: {}", now.probe);
        Ok(())
    }

    fn check_rerun(&self) -> Result<()> {
        let rerun = self.stage.shell(self.scenario.command);

        // A change that went through just before the fault may be refused the second time.
        let may_refuse = self.scenario.is_once && rerun.code == Some(1);
        ensure!(
            rerun.code == Some(0) || may_refuse,
            "the rerun failed: {rerun:#?}"
        );

        let now = Snapshot::take(self.stage, self.scenario)?;
        self.check_is_complete(&now)
            .with_context(|| format!("after the rerun {rerun:#?}"))
    }

    fn check_is_complete(&self, now: &Snapshot) -> Result<()> {
        let expected = &self.after;
        for path in now.files.keys().chain(expected.files.keys()) {
            ensure!(
                now.files.get(path) == expected.files.get(path),
                "{path} differs from the faultless result"
            );
        }
        ensure!(
            now.probe == expected.probe,
            "the probe shows {}, expected {}",
            now.probe,
            expected.probe
        );
        Ok(())
    }
}
