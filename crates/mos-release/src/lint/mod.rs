//! Reads the metadata of source trees and packages, and checks it against the policy.

pub(crate) mod deb;
pub(crate) mod rpm;

use std::path::{Path, PathBuf};

use mos_versioning::{Expectation, Policy, Report};
use walkdir::WalkDir;

use crate::{
    Error,
    error::{About, walk_failure},
};

/// Checks the version, maintainer and changelog of packages.
///
/// `path` is a Debian source tree, a `.dsc`, `.deb` or `.rpm`, a `.changes`, or a folder of
/// packages.
///
/// # Errors
///
/// Returns [`Error::File`] if a file cannot be read or is no package. Departures from the policy
/// are findings, not errors.
pub fn lint(policy: &Policy, path: &Path, expected: &Expectation) -> Result<Report, Error> {
    let is_folder = path.metadata().about(path)?.is_dir();
    let metadata = if is_folder {
        let packages = packages_below(path)?;
        if !packages.is_empty() {
            return lint_all(policy, &packages, expected);
        }
        deb::of_tree(path)?
    } else {
        match extension(path) {
            "dsc" => deb::of_dsc(path, |name| Some(path.with_file_name(name))).about(path)?,
            "deb" | "udeb" | "ddeb" => deb::of_deb(path).about(path)?,
            "rpm" => rpm::Header::read(path)?.metadata(),
            "changes" => {
                let packages = deb::packages_listed_in(path).about(path)?;
                return lint_all(policy, &packages, expected);
            }
            _ => {
                let cause = "expected a source tree, or a .dsc, .deb, .changes or .rpm file";
                return Err(Error::file(path, cause));
            }
        }
    };

    Ok(policy.lint(&metadata, expected, &path.display().to_string()))
}

fn lint_all(policy: &Policy, paths: &[PathBuf], expected: &Expectation) -> Result<Report, Error> {
    let mut report = Report::default();
    for path in paths {
        report.append(lint(policy, path, expected)?);
    }
    Ok(report)
}

fn packages_below(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    // Packages inside a source tree are its test data.
    let is_source_tree = folder.join("debian").exists() || folder.join("control").exists();
    if is_source_tree {
        return Ok(Vec::new());
    }

    let mut found = Vec::new();
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let path = entry.map_err(walk_failure(folder))?.into_path();
        if matches!(extension(&path), "dsc" | "deb" | "udeb" | "ddeb" | "rpm") && path.is_file() {
            found.push(path);
        }
    }
    Ok(found)
}

fn extension(path: &Path) -> &str {
    let extension = path.extension().and_then(|extension| extension.to_str());
    extension.unwrap_or_default()
}
