//! Reads packages and environments from files.
//!
//! Each file is first copied into the store's staging folder, and it is the copy that is checked.
//! So the original may change meanwhile without harm.

mod control;
mod deb;
mod dsc;
mod environment;
mod package;
mod relations;

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use walkdir::WalkDir;

pub(crate) use self::environment::read_environment;
pub use self::{
    environment::{Environment, EnvironmentOptions},
    package::{Package, Placement},
};
use crate::{
    Error,
    error::About,
    staging::{StagedFile, Staging},
};

/// Stages and reads the packages at `paths`, and those that they list or hold.
pub(crate) fn read_packages(staging: &Staging, paths: &[PathBuf]) -> Result<Vec<Package>, Error> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(packages_below(path)?);
        } else {
            files.push(path.clone());
        }
    }

    // All results are collected first, so that the error does not depend on the threads'
    // timing.
    let results: Vec<_> = files
        .par_iter()
        .map(|path| read_file(staging, path))
        .collect();
    let mut packages = Vec::new();
    for result in results {
        packages.extend(result?);
    }

    staging.sync(packages.iter().flat_map(|package| &package.files))?;
    Ok(packages)
}

fn read_file(staging: &Staging, path: &Path) -> Result<Vec<Package>, Error> {
    if extension(path) != "changes" {
        let copy = staging.copy(path, None)?;
        return Ok(vec![read_package(staging, copy, path)?]);
    }

    // A .changes also lists tarballs and build logs, which are no packages.
    let mut packages = Vec::new();
    let upload = dsc::stage_changes(staging, path)?;
    for listed in &upload.files {
        if is_package(&listed.original) {
            let mut package = read_package(staging, listed.copy.clone(), &listed.original)?;
            upload.describe(&mut package, &listed.original);
            packages.push(package);
        }
    }
    if packages.is_empty() {
        return Err(Error::file(path, "it lists no package"));
    }
    Ok(packages)
}

/// Reads one package. `file` is the staged copy of the file at `path`.
pub(crate) fn read_package(
    staging: &Staging,
    file: StagedFile,
    path: &Path,
) -> Result<Package, Error> {
    match extension(path) {
        "dsc" => dsc::read(staging, file, path),
        extension if is_package(path) => deb::read(file, extension).about(path),
        _ => Err(Error::file(
            path,
            "a suite takes only .deb, .udeb, .ddeb, .dsc and .changes files",
        )),
    }
}

fn packages_below(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut found = Vec::new();
    for entry in WalkDir::new(folder) {
        // walkdir's own text would name the path a second time.
        let entry = entry.map_err(|error| match error.io_error() {
            Some(cause) => Error::file(error.path().unwrap_or(folder), cause),
            None => Error::file(folder, &error),
        })?;
        if !entry.file_type().is_dir() && is_package(entry.path()) {
            found.push(entry.into_path());
        }
    }
    if found.is_empty() {
        return Err(Error::file(folder, "found no .deb, .udeb or .dsc below it"));
    }

    // Comparing bytes is much quicker than comparing paths component by component.
    found.sort_by(|left, right| left.as_os_str().cmp(right.as_os_str()));
    Ok(found)
}

fn extension(path: &Path) -> &str {
    path.extension()
        .unwrap_or_default()
        .to_str()
        .unwrap_or_default()
}

fn is_package(path: &Path) -> bool {
    matches!(extension(path), "deb" | "udeb" | "ddeb" | "dsc")
}
