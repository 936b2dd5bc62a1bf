//! Converts the `deb` lines of apt's `sources.list` into a file of repositories.
//!
//! ```text
//! cargo run --example from_sources_list -- /etc/apt/sources.list > repos.yaml
//! ```

use std::{env, error::Error, fs};

use repo_spec::{Kind, Repositories, Repository};

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os()
        .nth(1)
        .ok_or("usage: from_sources_list FILE")?;

    let mut repositories = Vec::new();
    for line in fs::read_to_string(path)?.lines() {
        let without_comment = line.split('#').next().unwrap_or_default();
        if let Some(entry) = without_comment.trim().strip_prefix("deb ") {
            let name = format!("source{}", repositories.len() + 1);
            repositories.push(parse_entry(name, entry.trim())?);
        }
    }

    print!("{}", Repositories::new(repositories)?.to_yaml());
    Ok(())
}

/// Parses `[OPTIONS] URI SUITE COMPONENT…`. Of the options, only `signed-by` is kept.
fn parse_entry(name: String, entry: &str) -> Result<Repository, Box<dyn Error>> {
    let (options, location) = match entry.strip_prefix('[') {
        Some(rest) => rest.split_once(']').ok_or("a [ is not closed")?,
        None => ("", entry),
    };

    let mut words = location.split_whitespace();
    let uri = words.next().ok_or("a line has no URI")?;
    let suite = words.next().ok_or("a line has no suite")?;
    let mut repository = Repository::new(name, Kind::Deb, uri)?
        .with_suite(suite)?
        .with_sections(words)?;

    for option in options.split_whitespace() {
        if let Some(keyring) = option.strip_prefix("signed-by=") {
            repository = repository.with_signed_by(keyring)?;
        }
    }
    Ok(repository)
}
