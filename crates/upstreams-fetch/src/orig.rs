//! Turns what a method has obtained into the orig tarball, and describes that for the record.

use std::fs::File;

use artifact_transfer::Client;
use upstreams_registry::record::{Repack, Requirement, Tarball};

use crate::{
    Error,
    exclusions::Exclusions,
    methods::{Found, Provider},
    output::measure,
    plan::Preparation,
    repack::{is_zip, repack},
    requirements,
    tarball::Archive,
};

pub(crate) struct Orig {
    pub(crate) file: File,
    pub(crate) tarball: Tarball,
    pub(crate) pkg_info: Option<String>,
    pub(crate) repack: Option<Repack>,
    pub(crate) requirements: Vec<Requirement>,
    pub(crate) warnings: Vec<String>,
}

impl Orig {
    /// Repacks the file if it has to, and reads the result to its end.
    pub(crate) fn make(
        found: Found,
        preparation: &Preparation<'_>,
        client: &Client,
    ) -> Result<Self, Error> {
        let (url, prefix, pkg_info) = match found.tarball.from {
            Provider::Server { url, .. } => (Some(url), None, None),
            Provider::Git { prefix, pkg_info } => (None, Some(prefix), pkg_info),
        };
        let name = url.clone().unwrap_or(preparation.plain_stem.clone());
        let exclusions = &preparation.exclusions;

        let mut file = found.tarball.file;
        let mut warnings = Vec::new();
        let mut description = None;
        if is_zip(&file) || has_excluded_files(&name, &file, exclusions, &mut warnings)? {
            let repacked = repack(&name, &file, exclusions, client)?;

            let mut done = Repack::default();
            done.original_sha256 = measure(client, &name, &file)?.checksum.hex();
            done.files_excluded = exclusions.excluded.clone();
            done.files_included = exclusions.included.clone();
            done.removed = repacked.removed;
            description = Some(done);
            file = repacked.file;
        }

        // As with uscan, the version gets its suffix only if something was left out.
        let stem = match &description {
            Some(repack) if repack.removed > 0 => &preparation.plan.stem,
            _ => &preparation.plain_stem,
        };

        let policy = &preparation.project.requirements;
        let archive = Archive::open(&name, &file, |path| {
            requirements::is_likely_read(policy, path)
        })?;
        let extracted = requirements::extract(policy, &|path| archive.read(path));
        warnings.extend(extracted.warnings);

        let measured = measure(client, &name, &file)?;
        let tarball = Tarball {
            file: format!("{stem}.orig.tar.{}", archive.compression),
            method: found.method,
            url,
            prefix,
            size: measured.size,
            sha256: measured.checksum.hex(),
            passed_over: found.passed_over,
        };
        Ok(Self {
            file,
            tarball,
            pkg_info,
            repack: description,
            requirements: extracted.requirements,
            warnings,
        })
    }
}

/// Also warns of each pattern that matches nothing, which is stale or mistyped.
fn has_excluded_files(
    name: &str,
    file: &File,
    exclusions: &Exclusions,
    warnings: &mut Vec<String>,
) -> Result<bool, Error> {
    if exclusions.excluded.is_empty() {
        return Ok(false);
    }

    let archive = Archive::open(name, file, |_| false)?;
    let paths = archive.paths();
    for pattern in exclusions.unused(&paths) {
        warnings.push(format!("no file matches {pattern} of Files-Excluded"));
    }
    Ok(paths.iter().any(|path| exclusions.excludes(path)))
}
