//! Mirrors some packages of an RPM repository with all that they need, or explains why it cannot.
//!
//! ```text
//! cargo run --example mirror_rpm_subset -- https://mirror.example.com/9/os mirror bash curl
//! ```

use std::{env, error::Error, process::ExitCode};

use repo_mirror::{
    Client, ClientOptions, CloneOptions, Kind, Mirror, PackageRequest, Repositories, Repository,
    Requirements,
};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [url, destination, names @ ..] = &arguments[..] else {
        return Err("usage: mirror_rpm_subset URL FOLDER PACKAGE…".into());
    };

    let mut requirements = Requirements::new();
    for name in names {
        requirements = requirements.with_package(PackageRequest::try_new(name)?);
    }
    let repositories = Repositories::new([Repository::new("subset", Kind::Rpm, url)?])?;
    let client = Client::new(ClientOptions::default())?;
    let mirror = Mirror::new(repositories, &client)
        .with_requirements(requirements)
        .with_destination(destination);

    let unmet = mirror.unmet_requests()?;
    if !unmet.is_empty() {
        println!("{}", serde_json::to_string_pretty(&unmet)?);
        return Ok(ExitCode::FAILURE);
    }

    for report in mirror.clone_repositories(&CloneOptions::default())? {
        println!(
            "{}",
            report.describe(false, |bytes| format!("{bytes} bytes"))
        );
    }
    Ok(ExitCode::SUCCESS)
}
