//! Lists the packages of each release in the folder that `mos release --root` manages.
//!
//! ```text
//! cargo run --example release_inventory -- /srv/mos [POLICY_FILE]
//! ```

use std::{env, error::Error, path::PathBuf};

use mos_release::{Client, ClientOptions, Input, Options, Policy, Releases};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = env::args_os().skip(1).map(PathBuf::from);
    let root = arguments
        .next()
        .ok_or("usage: release_inventory ROOT [POLICY_FILE]")?;
    let policy = match arguments.next() {
        Some(path) => Policy::read(&Input::open(path)?)?.value,
        None => Policy::default(),
    };

    // Opening would create a folder that is not there.
    if !Releases::exist(&root) {
        return Err(format!("there are no releases in {}", root.display()).into());
    }
    let client = Client::new(ClientOptions::default())?;
    let options = Options::by("inventory").with_dry_run(true);
    let releases = Releases::open(&root, policy.clone(), options, &client)?;

    for release in releases.list()? {
        for package in &release.packages {
            let place = policy.place_of(package);
            println!(
                "{place}  {}  {}  {}",
                package.name, package.version, package.arch
            );
        }
    }
    Ok(())
}
