//! Reads what source trees and packages say of themselves, and checks it.

pub(crate) mod deb;
pub(crate) mod rpm;

use std::path::Path;

use mos_versioning::{Expectation, Policy, Report};

use crate::{Error, error::About};

/// Checks a Debian source tree, a `.dsc`, `.deb` or `.rpm`, or the packages of a `.changes`.
pub fn lint(policy: &Policy, path: &Path, expected: &Expectation) -> Result<Report, Error> {
    let beside = |name: &str| Some(path.with_file_name(name));
    let metadata = match path.extension().and_then(|suffix| suffix.to_str()) {
        _ if path.metadata().about(path)?.is_dir() => deb::of_tree(path)?,
        Some("dsc") => deb::of_dsc(path, beside).about(path)?,
        Some("deb" | "udeb" | "ddeb") => deb::of_deb(path).about(path)?,
        Some("rpm") => rpm::Header::read(path)?.metadata(),
        Some("changes") => {
            let mut report = Report::default();
            for name in deb::packages_listed_in(path).about(path)? {
                report.append(lint(policy, &path.with_file_name(name), expected)?);
            }
            return Ok(report);
        }
        _ => return Err("expected a source tree, or a .dsc, .deb, .changes or .rpm file").about(path),
    };
    Ok(policy.lint(&metadata, expected, &path.display().to_string()))
}
