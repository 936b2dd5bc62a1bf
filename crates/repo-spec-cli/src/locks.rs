//! Runs the commands that write, compare and describe locks.

use std::path::Path;

use anyhow::{Result, bail};
use cli_support::{OutputArgs, Verdict, print, print_json, write_file, write_json_file};
use repo_mirror::Mirror;
use repo_spec::{Input, Lock, LockDiff, Sbom};

use crate::arguments::{DiffArgs, LockArgs, SbomArgs};

pub fn read_lock(path: &Path) -> Result<Lock> {
    Ok(Lock::read(&Input::open(path)?)?)
}

pub fn lock(arguments: &LockArgs, mirror: &Mirror, output: &OutputArgs) -> Result<()> {
    let Some(path) = &arguments.output else {
        return print(mirror.lock()?.to_json().trim_end());
    };

    if arguments.check {
        let changes = LockDiff::between(&read_lock(path)?, &mirror.lock()?);
        if changes.is_empty() {
            return output.summary(&changes, || format!("{} is up to date", path.display()));
        }
        output.result(&changes, || &changes)?;
        bail!(
            "{} is out of date; without --check it is written anew",
            path.display()
        );
    }

    // A file that is absent or is no lock is simply replaced.
    let old = read_lock(path).unwrap_or_else(|_| Lock::new(Vec::new()));
    let new = mirror.lock()?;
    let changes = LockDiff::between(&old, &new);

    // Another mirror of a metalink is no reason for a commit.
    if !changes.is_empty() && !arguments.dry_run {
        write_file(path, &new.to_json())?;
    }
    output.summary(&changes, || {
        format!(
            "{} {} package(s) in {}, {} changed",
            if arguments.dry_run {
                "Would lock"
            } else {
                "Locked"
            },
            new.packages().count(),
            path.display(),
            changes.packages.len()
        )
    })
}

pub fn diff(arguments: &DiffArgs, output: &OutputArgs) -> Result<Verdict> {
    let changes = LockDiff::between(&read_lock(&arguments.old)?, &read_lock(&arguments.new)?);

    output.result(&changes, || &changes)?;
    Ok(Verdict::passed_if(
        changes.is_empty() || !arguments.exit_code,
    ))
}

pub fn sbom(arguments: &SbomArgs) -> Result<()> {
    let sbom = Sbom::of(&read_lock(&arguments.lock)?);

    match &arguments.output {
        Some(path) => write_json_file(path, &sbom),
        None => print_json(&sbom),
    }
}
