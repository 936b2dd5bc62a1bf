//! Holds the README and every page of docs/ against the programs.

mod examples;
mod flags;
mod links;
mod session;
mod steps;

use std::fs;

use super::repository;

/// Returns the path of each page, from the root of the repository.
fn pages() -> Vec<String> {
    let mut pages = vec!["README.md".to_owned()];
    for entry in fs::read_dir(repository("docs")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.ends_with(".md") {
            pages.push(format!("docs/{name}"));
        }
    }
    pages.sort();
    pages
}
