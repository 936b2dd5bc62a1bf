//! Prints the Debian version of every project in an OpenStack series.
//!
//! Usage: `series_versions RELEASES_CHECKOUT [SERIES]`

use std::{env, error::Error};

use upstreams_fetch::{Client, ClientOptions, Registry, Services, Upstreams};

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = env::args().skip(1);
    let checkout = arguments
        .next()
        .ok_or("usage: series_versions RELEASES_CHECKOUT [SERIES]")?;
    let series = arguments.next();

    let client = Client::new(ClientOptions::default())?;
    let services = Services::default().with_releases(checkout);
    let upstreams = Upstreams::new(Registry::default(), services, &client)?;

    for outcome in upstreams.resolve_whole_series(series.as_deref())? {
        match outcome.result {
            Ok(release) => println!("{} {}", release.project, release.debian_version),
            Err(_) if outcome.skipped => {}
            Err(error) => eprintln!("{} ({}): {error}", outcome.project, error.kind()),
        }
    }
    Ok(())
}
