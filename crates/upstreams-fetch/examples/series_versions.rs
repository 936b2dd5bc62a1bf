//! Prints the Debian version of every project in an OpenStack series.
//!
//! Usage: `series_versions RELEASES_CHECKOUT [SERIES]`

use std::{
    env,
    error::Error,
    io::{self, Write},
};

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

    let mut output = io::stdout().lock();
    for outcome in upstreams.resolve_whole_series(series.as_deref())? {
        match outcome.result {
            Ok(release) => writeln!(output, "{} {}", release.project, release.debian_version)?,
            Err(_) if outcome.skipped => {}
            Err(error) => eprintln!("{} ({}): {error}", outcome.project, error.kind()),
        }
    }
    Ok(())
}
