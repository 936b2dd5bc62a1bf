//! Lists the orig tarballs that no verified signature vouches for, and fails if there is one.
//!
//! Usage: `audit_records out/*.provenance.json`

use std::{env, process::ExitCode};

use upstreams_registry::{Input, Problems, record::Provenance};

fn main() -> Result<ExitCode, Problems> {
    let mut exit_code = ExitCode::SUCCESS;

    for path in env::args_os().skip(1) {
        let record = Provenance::read(&Input::open(path)?)?;
        if record.verification.covers_tarball {
            continue;
        }

        println!(
            "{} is not verified (signature mode {})",
            record.tarball.file, record.verification.mode
        );
        exit_code = ExitCode::FAILURE;
    }
    Ok(exit_code)
}
