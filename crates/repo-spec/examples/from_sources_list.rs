//! Converts apt's sources or dnf's `.repo` files into a file of repositories, with the security
//! suites at a higher priority.
//!
//! ```text
//! cargo run --example from_sources_list -- /etc/apt > repos.yaml
//! ```

use std::{env, error::Error, path::PathBuf};

use repo_spec::{Repositories, Variables};

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    if paths.is_empty() {
        return Err("usage: from_sources_list FILE_OR_FOLDER…".into());
    }

    let arches = [env::consts::ARCH.to_owned()];
    let found = Repositories::open(&paths, &Variables::new(), &arches)?;
    for warning in &found.warnings {
        eprintln!("warning: {warning}");
    }

    let mut repositories = Vec::new();
    for repository in &found.value {
        let mut repository = repository.clone();
        if repository.release_folder().ends_with("-security") {
            repository = repository.with_priority(990)?;
        }
        repositories.push(repository);
    }

    print!("{}", Repositories::new(repositories)?.to_yaml());
    Ok(())
}
