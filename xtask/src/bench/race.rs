use std::{
    cell::RefCell,
    fs,
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result};

use crate::succeed;

/// Where one group of rows runs. Commands are shell lines, run in `folder`, that may write to `out`.
pub struct Bench<'a> {
    pub folder: &'a Path,
    pub programs: &'a Path,
    pub runs: usize,
    /// The size of the work, in tenths of what the rows state.
    pub tenths: usize,
    /// Where the rows go if our side runs alone. Otherwise they are printed.
    pub alone: Option<&'a RefCell<Vec<Figures>>>,
}

pub struct Race<'a> {
    pub work: &'a str,
    pub ours: &'a str,
    pub peer_name: &'a str,
    pub peer: &'a str,
    pub target: &'a str,
}

pub struct Figures {
    pub work: String,
    pub seconds: f64,
    pub mebibytes: u64,
}

impl Bench<'_> {
    pub fn scaled(&self, size: usize) -> usize {
        size * self.tenths / 10
    }

    pub fn has_peers(&self) -> bool {
        self.alone.is_none()
    }

    /// Runs `line`, and returns its seconds and its peak memory in MiB.
    pub fn run(&self, line: &str) -> Result<(f64, u64)> {
        if self.folder.join("out").exists() {
            fs::remove_dir_all(self.folder.join("out"))?;
        }
        let path = format!("{}:{}", self.programs.display(), std::env::var("PATH")?);
        let mut command = Command::new("/usr/bin/time");
        command
            .args(["-f", "%M", "-o", "peak", "sh", "-c", line])
            .current_dir(self.folder)
            .env("PATH", path);
        let start = Instant::now();
        succeed(command.stdout(Stdio::null()))?;
        let seconds = start.elapsed().as_secs_f64();
        let kibibytes: u64 = fs::read_to_string(self.folder.join("peak"))?
            .trim()
            .parse()
            .context("GNU time is needed")?;
        Ok((seconds, kibibytes.div_ceil(1024)))
    }

    pub fn race(&self, race: &Race<'_>) -> Result<()> {
        self.race_after(race, || Ok(()))
    }

    /// `prepare` runs before each run of either side, untimed.
    pub fn race_after(
        &self,
        race: &Race<'_>,
        mut prepare: impl FnMut() -> Result<()>,
    ) -> Result<()> {
        let Race {
            work,
            peer_name,
            target,
            ..
        } = race;
        if self
            .alone
            .is_some_and(|rows| rows.borrow().iter().any(|row| row.work == *work))
        {
            return Ok(());
        }
        let (mut times, mut peak) = ([Vec::new(), Vec::new()], 0);
        for _ in 0..self.runs {
            for (side, line) in [race.ours, race.peer]
                .into_iter()
                .take(1 + usize::from(self.has_peers()))
                .enumerate()
            {
                prepare()?;
                let (seconds, mebibytes) = self.run(line)?;
                times[side].push(seconds);
                peak = if side == 0 { peak.max(mebibytes) } else { peak };
            }
        }
        let [ours, peer] = times.map(|mut times| {
            times.sort_by(f64::total_cmp);
            times.get(times.len() / 2).copied().unwrap_or_default()
        });
        match self.alone {
            Some(rows) => rows.borrow_mut().push(Figures {
                work: (*work).to_owned(),
                seconds: ours,
                mebibytes: peak,
            }),
            None => println!(
                "| {work} | {ours:.2} s | {peer_name} | {peer:.2} s | {:.2} | {target} | {peak} MiB |",
                ours / peer
            ),
        }
        Ok(())
    }
}
