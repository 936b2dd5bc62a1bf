//! Writes this week's bundle of a mirror to a disk, as a difference from the last one there.
//!
//! `cargo run --example weekly_disk -- /srv/mirror /media/disk`

use std::{env, error::Error, path::PathBuf};

use artifact_tree::{Client, ClientOptions, ExportOptions};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [mirror, disk] = &arguments[..] else {
        return Err("usage: weekly_disk MIRROR DISK".into());
    };

    let bundle_of = |week: u32| disk.join(format!("week-{week:04}.tar"));
    let mut week = 1;
    while bundle_of(week).exists() {
        week += 1;
    }

    let mut options = ExportOptions::default();
    if week > 1 {
        options = options.with_since(bundle_of(week - 1));
    }
    let client = Client::new(ClientOptions::default())?;
    let report = artifact_tree::export(mirror, &bundle_of(week), &options, &client)?;

    println!("{} has {} bytes", bundle_of(week).display(), report.bytes);
    Ok(())
}
