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
    repack::{is_zip, paths_in_zip, repack},
    requirements,
    tarball::Archive,
};

/// The orig tarball in a temporary file, and the parts of the record that come from its content.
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
        let mut url = None;
        let mut prefix = None;
        let mut pkg_info = None;
        match found.tarball.from {
            Provider::Server(download) => url = Some(download.url),
            Provider::Git {
                prefix: folder,
                pkg_info: text,
            } => {
                prefix = Some(folder);
                pkg_info = text;
            }
        }
        let name = url.as_ref().unwrap_or(&preparation.plain_stem).clone();
        let exclusions = &preparation.exclusions;

        let mut file = found.tarball.file;
        let scan = Scan::of(&name, &file, exclusions)?;
        let mut warnings = scan.warnings;

        // dpkg-source takes no zip, so that is repacked even if nothing is left out.
        let mut description = None;
        if scan.has_excluded_files || is_zip(&file) {
            let repacked = repack(&name, &file, exclusions, client)?;

            let mut steps = Repack::default();
            steps.original_sha256 = measure(client, &name, &file)?.checksum.hex();
            steps.files_excluded = exclusions.excluded.clone();
            steps.files_included = exclusions.included.clone();
            steps.removed = repacked.removed;

            description = Some(steps);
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

/// How the patterns of `Files-Excluded` fit upstream's file.
#[derive(Default)]
struct Scan {
    has_excluded_files: bool,
    /// One for each pattern that matches nothing, and so is stale or mistyped.
    warnings: Vec<String>,
}

impl Scan {
    fn of(name: &str, file: &File, exclusions: &Exclusions) -> Result<Self, Error> {
        // Listing a tarball means unpacking it, which most packages are spared.
        if exclusions.excluded.is_empty() {
            return Ok(Self::default());
        }

        let paths = if is_zip(file) {
            paths_in_zip(name, file)?
        } else {
            Archive::open(name, file, |_| false)?.paths()
        };

        let mut warnings = Vec::new();
        for pattern in exclusions.unused(&paths) {
            warnings.push(format!("no file matches {pattern} of Files-Excluded"));
        }
        Ok(Self {
            has_excluded_files: paths.iter().any(|path| exclusions.excludes(path)),
            warnings,
        })
    }
}

#[cfg(test)]
mod tests {
    use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

    use super::*;

    #[test]
    fn a_pattern_that_matches_nothing_in_a_zip_is_warned_of() {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        let mut zip = ZipWriter::new(tempfile::tempfile().unwrap());
        zip.start_file("top/vendor/a", stored).unwrap();
        let file = zip.finish().unwrap();
        let exclusions = Exclusions::in_copyright("Files-Excluded: vendor gone").unwrap();

        let scan = Scan::of("demo.zip", &file, &exclusions).unwrap();

        assert!(scan.has_excluded_files);
        assert_eq!(scan.warnings, ["no file matches gone of Files-Excluded"]);
    }
}
