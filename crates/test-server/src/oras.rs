//! Finds the oras that is written in Go.

use std::{env, path::PathBuf, process::Command};

/// Returns the first `oras` on `PATH` that is the Go program. A Python package has the same name.
pub fn go_oras() -> PathBuf {
    let folders = env::var_os("PATH").unwrap_or_default();

    for folder in env::split_paths(&folders) {
        let program = folder.join("oras");
        if let Ok(output) = Command::new(&program).arg("version").output()
            && String::from_utf8_lossy(&output.stdout).contains("Go version")
        {
            return program;
        }
    }
    panic!("the Go oras is not on PATH; conda-forge has it as `oras`");
}
