//! Reads what source trees and packages say of themselves, and checks it.

pub(crate) mod deb;
pub(crate) mod rpm;

use std::path::{Path, PathBuf};

use mos_versioning::{Expectation, Policy, Report};

use crate::{Error, error::About};

/// Checks a Debian source tree, a `.dsc`, `.deb` or `.rpm`, or the packages of a `.changes` or in a folder.
pub fn lint(policy: &Policy, path: &Path, expected: &Expectation) -> Result<Report, Error> {
    let beside = |name: &str| Some(path.with_file_name(name));
    let metadata = match path.extension().and_then(|suffix| suffix.to_str()) {
        _ if path.metadata().about(path)?.is_dir() => match packages_in(path)? {
            packages if packages.is_empty() => deb::of_tree(path)?,
            packages => return lint_all(policy, &packages, expected),
        },
        Some("dsc") => deb::of_dsc(path, beside).about(path)?,
        Some("deb" | "udeb" | "ddeb") => deb::of_deb(path).about(path)?,
        Some("rpm") => rpm::Header::read(path)?.metadata(),
        Some("changes") => {
            let names = deb::packages_listed_in(path).about(path)?;
            return lint_all(
                policy,
                &Vec::from_iter(names.iter().map(|name| path.with_file_name(name))),
                expected,
            );
        }
        _ => {
            return Err("expected a source tree, or a .dsc, .deb, .changes or .rpm file")
                .about(path);
        }
    };
    Ok(policy.lint(&metadata, expected, &path.display().to_string()))
}

fn lint_all(policy: &Policy, paths: &[PathBuf], expected: &Expectation) -> Result<Report, Error> {
    let mut report = Report::default();
    paths
        .iter()
        .try_for_each(|path| lint(policy, path, expected).map(|own| report.append(own)))?;
    Ok(report)
}

/// The package files below a folder that is no source tree.
fn packages_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut found = Vec::new();
    if !["debian", "control"]
        .iter()
        .any(|name| folder.join(name).exists())
    {
        for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
            let path = entry.about(folder)?.into_path();
            let is_package = ["dsc", "deb", "udeb", "ddeb", "rpm"]
                .iter()
                .any(|own| path.extension() == Some(own.as_ref()));
            found.extend((is_package && path.is_file()).then_some(path));
        }
    }
    Ok(found)
}
