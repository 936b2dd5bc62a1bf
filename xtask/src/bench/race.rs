//! Runs our command and a peer's in turns, and prints the row.

use std::{
    cell::RefCell,
    env, fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result};

use crate::workspace;

/// Where one group of rows runs. Commands are shell lines that run in `folder`. They may write to
/// `out`, which is removed before each.
pub struct Bench<'a> {
    pub folder: &'a Path,
    /// A folder on a real disk.
    pub disk: &'a Path,
    pub programs: &'a Path,
    pub runs: usize,
    /// The size of the work, in tenths of what the rows state.
    pub tenths: usize,
    /// Where the rows go if our side runs alone. Otherwise they are printed.
    pub solo_rows: Option<&'a RefCell<Vec<Figures>>>,
}

/// One row.
pub struct Race<'a> {
    pub work: &'a str,
    pub ours: &'a str,
    pub peer_name: &'a str,
    pub peer: &'a str,
    pub target: &'a str,
}

/// Whose turn it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Ours,
    Peer,
}

/// Our side of one row.
pub struct Figures {
    pub work: String,
    pub seconds: f64,
    pub mebibytes: u64,
}

/// What one command took.
struct Cost {
    seconds: f64,
    mebibytes: u64,
}

impl Bench<'_> {
    pub fn scaled(&self, size: usize) -> usize {
        size * self.tenths / 10
    }

    pub fn has_peers(&self) -> bool {
        self.solo_rows.is_none()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn write(&self, name: &str, text: impl ToString) -> Result<()> {
        Ok(fs::write(self.path(name), text.to_string())?)
    }

    /// Removes a folder, if it is there.
    pub fn remove(&self, name: &str) -> Result<()> {
        if self.path(name).exists() {
            fs::remove_dir_all(self.path(name))?;
        }
        Ok(())
    }

    /// Runs a line that prepares a row.
    pub fn run(&self, line: &str) -> Result<()> {
        self.time(line)?;
        Ok(())
    }

    fn time(&self, line: &str) -> Result<Cost> {
        self.remove("out")?;

        let mut command = Command::new("/usr/bin/time");
        command.args(["-f", "%M", "-o", "peak", "sh", "-c", line]);
        command.current_dir(self.folder).stdout(Stdio::null());
        command.env(
            "PATH",
            format!("{}:{}", self.programs.display(), env::var("PATH")?),
        );

        let start = Instant::now();
        workspace::run(&mut command)?;
        let seconds = start.elapsed().as_secs_f64();

        let peak = fs::read_to_string(self.path("peak"))?;
        let kibibytes: u64 = peak.trim().parse().context("GNU time is needed")?;
        Ok(Cost {
            seconds,
            mebibytes: kibibytes.div_ceil(1024),
        })
    }

    pub fn race(&self, race: &Race<'_>) -> Result<()> {
        self.race_after(race, |_| Ok(()))
    }

    /// Like [`race`](Self::race). `prepare` runs before each run of either side, and is not timed.
    pub fn race_after(
        &self,
        race: &Race<'_>,
        mut prepare: impl FnMut(Side) -> Result<()>,
    ) -> Result<()> {
        // Without peers, work that has a row for each of several peers is measured once.
        if let Some(rows) = self.solo_rows
            && rows.borrow().iter().any(|row| row.work == race.work)
        {
            return Ok(());
        }

        let mut our_times = Vec::new();
        let mut peer_times = Vec::new();
        let mut mebibytes = 0;
        for _ in 0..self.runs {
            prepare(Side::Ours)?;
            let cost = self.time(race.ours)?;
            our_times.push(cost.seconds);
            mebibytes = mebibytes.max(cost.mebibytes);

            if self.has_peers() {
                prepare(Side::Peer)?;
                peer_times.push(self.time(race.peer)?.seconds);
            }
        }

        let figures = Figures {
            work: race.work.to_owned(),
            seconds: median(our_times),
            mebibytes,
        };
        match self.solo_rows {
            Some(rows) => rows.borrow_mut().push(figures),
            None => print_row(race, &figures, median(peer_times)),
        }
        Ok(())
    }
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn print_row(race: &Race<'_>, ours: &Figures, peer_seconds: f64) {
    let cells = [
        race.work.to_owned(),
        format!("{:.2} s", ours.seconds),
        race.peer_name.to_owned(),
        format!("{peer_seconds:.2} s"),
        format!("{:.2}", ours.seconds / peer_seconds),
        race.target.to_owned(),
        format!("{} MiB", ours.mebibytes),
    ];
    println!("| {} |", cells.join(" | "));
}
