//! Prints the version that the next upload of a deb package must have.
//!
//! ```text
//! cargo run --example next_version -- 6.14.0-2.3ubuntu4 7.0 [POLICY_FILE]
//! ```

use std::{env, error::Error};

use mos_versioning::{Input, Policy};

fn main() -> Result<(), Box<dyn Error>> {
    const USAGE: &str = "usage: next_version LATEST_VERSION RELEASE [POLICY_FILE]";
    let mut arguments = env::args().skip(1);
    let latest = arguments.next().ok_or(USAGE)?;
    let release = arguments.next().ok_or(USAGE)?;

    let policy = match arguments.next() {
        Some(path) => Policy::read(&Input::open(path)?)?.value,
        None => Policy::default(),
    };

    let release = policy.release(&release)?;
    println!("{}", policy.version_after(&latest, &release)?);
    Ok(())
}
