//! Compares the API of every library with that of the latest release, by cargo-semver-checks.
//!
//! Left to itself, that tool builds all dependencies anew for each crate and each side. Here each
//! side is documented once, as a whole workspace, and the tool is given the results.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};

use crate::workspace;

/// The commit of the latest release.
const RELEASE: &str = "ccfcf4c";

pub fn check() -> Result<()> {
    let released = document_release()?;
    let current = document(workspace::root(), &workspace::target())?;

    let libraries = json_files_in(&released)?;
    ensure!(
        !libraries.is_empty(),
        "{} holds no library",
        released.display()
    );

    let mut broken = Vec::new();
    for name in &libraries {
        let mut command = workspace::cargo();
        command.args(["semver-checks", "--release-type", "minor"]);
        command.arg("--baseline-rustdoc").arg(released.join(name));
        command.arg("--current-rustdoc").arg(current.join(name));

        if workspace::run(&mut command).is_err() {
            broken.push(name.trim_end_matches(".json"));
        }
    }

    ensure!(
        broken.is_empty(),
        "the check against {RELEASE} failed for: {}",
        broken.join(", ")
    );
    println!("{} libraries keep the API of {RELEASE}", libraries.len());
    Ok(())
}

/// Returns the folder with the release's JSON files.
fn document_release() -> Result<PathBuf> {
    let folder = workspace::target().join("api").join(RELEASE);
    let source = folder.join("source");
    fs::create_dir_all(&source)?;

    // The files get the time of the commit, so a second run finds their build fresh.
    let archive = folder.join("source.tar");
    let mut export = Command::new("git");
    export
        .args(["archive", RELEASE, "--output"])
        .arg(&archive)
        .current_dir(workspace::root());
    workspace::run(&mut export)
        .context("the check needs the release's commit, which a shallow clone lacks")?;
    tar::Archive::new(fs::File::open(&archive)?).unpack(&source)?;

    // In one target folder, cargo would take the release's crates and today's for the same.
    document(&source, &folder.join("target"))
}

/// Writes the JSON of every library in the workspace at `root`, and returns the folder that has it.
fn document(root: &Path, target: &Path) -> Result<PathBuf> {
    // A library that has been removed must not pass on the strength of an old file.
    let folder = target.join("doc");
    for name in json_files_in(&folder).unwrap_or_default() {
        fs::remove_file(folder.join(name))?;
    }

    let mut command = workspace::cargo();
    command.args([
        "doc",
        "--locked",
        "--workspace",
        "--lib",
        "--no-deps",
        "--all-features",
    ]);
    command.arg("--target-dir").arg(target).current_dir(root);
    command.env("RUSTDOC", workspace::root().join("xtask/data/rustdoc-json"));
    // Cargo does not notice another RUSTDOC, and would keep the HTML of an earlier run.
    command.env(
        "RUSTDOCFLAGS",
        format!("--cfg api_check_{}", std::process::id()),
    );
    workspace::run(&mut command)?;
    Ok(folder)
}

fn json_files_in(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name.ends_with(".json") && !name.starts_with('.') {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}
