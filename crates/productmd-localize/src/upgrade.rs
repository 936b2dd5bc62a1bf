//! Writes the metadata of a compose as format 2.0, with URLs and, if asked, checksums.

use std::{
    collections::{HashMap, hash_map::Entry},
    panic,
    path::Path,
    thread,
};

use artifact_transfer::{Item, Measured, Plan};
use artifact_types::RelativePath;
use productmd_model::{Artifact, OutputVersion};
use rpm_md::Repomd;

use crate::{
    checksums::{expected_of, repeats_digest},
    discovery::{DiscoveryOptions, discover},
    error::Error,
    loaded::LoadedCompose,
    locate::{Locator, is_folder},
    measure::{IfMissing, measure_all},
    metadata_output,
    paths::path_in,
    report::ConversionReport,
    unlisted,
};

/// How a compose is upgraded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UpgradeOptions {
    /// Whether every artifact is read for its size and SHA-256. One that contradicts its metadata
    /// is an error.
    pub compute_checksums: bool,
    /// Whether a missing artifact then only gives a warning.
    pub allow_missing: bool,
    /// Whether the files that no metadata lists become extra files, with their checksums.
    pub include_unlisted: bool,
    /// How many files are read at once. The default is 4.
    pub workers: usize,
}

impl Default for UpgradeOptions {
    fn default() -> Self {
        Self {
            compute_checksums: false,
            allow_missing: false,
            include_unlisted: false,
            workers: 4,
        }
    }
}

impl UpgradeOptions {
    /// Sets whether every artifact is read for its size and SHA-256.
    #[must_use]
    pub fn with_compute_checksums(mut self, compute_checksums: bool) -> Self {
        self.compute_checksums = compute_checksums;
        self
    }

    /// Sets whether a missing artifact only gives a warning.
    #[must_use]
    pub fn with_allow_missing(mut self, allow_missing: bool) -> Self {
        self.allow_missing = allow_missing;
        self
    }

    /// Sets whether the files that no metadata lists become extra files.
    #[must_use]
    pub fn with_include_unlisted(mut self, include_unlisted: bool) -> Self {
        self.include_unlisted = include_unlisted;
        self
    }

    /// Sets how many files are read at once.
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }
}

/// The files to read for their checksums.
struct FilesToMeasure {
    /// Each file is here once, although sources are listed under every arch.
    items: Vec<Item>,
    /// For each artifact of the compose, in order, the position of its file in `items`.
    positions: Vec<Option<usize>>,
}

impl LoadedCompose {
    /// Writes the metadata as format 2.0 straight into `output`, all files or none.
    ///
    /// `url_for` gives each artifact its URL, as
    /// [`UrlMap::url_for`](productmd_model::UrlMap::url_for) does. If it returns `None`, the
    /// artifact keeps the URL that it has.
    ///
    /// # Errors
    ///
    /// - [`Error::Files`] if checksums are computed, and a file is missing or contradicts the
    ///   metadata, the repodata or a `.treeinfo`.
    /// - [`Error::Location`] if a URL is not valid, and [`Error::LoginInUrl`] if it holds a login.
    /// - [`Error::Incomplete`] if the input was a `.treeinfo`, or unlisted files are wanted and it
    ///   is not a whole compose on disk.
    /// - [`Error::ComposeChanged`] if the input was replaced in the meantime.
    /// - [`Error::Transfer`] if `output` cannot be written.
    pub fn upgrade(
        mut self,
        output: impl AsRef<Path>,
        options: &UpgradeOptions,
        url_for: impl FnMut(&Artifact<'_>) -> Option<String>,
    ) -> Result<ConversionReport, Error> {
        let output = output.as_ref();
        // A checksum that is computed here would pass for the publisher's.
        if options.compute_checksums || options.include_unlisted {
            self.require_signed_files()?;
        }
        self.require_signed_metadata()?;
        let mut report = self.add_files_and_checksums(output, options)?;

        // The files were read from their old URLs, so the new ones come last.
        self.compose.assign_urls_with(url_for)?;
        metadata_output::check_no_logins(&self.compose)?;

        report.files = metadata_output::write(&self, output, OutputVersion::V2_0)?;
        Ok(report)
    }

    fn add_files_and_checksums(
        &mut self,
        output: &Path,
        options: &UpgradeOptions,
    ) -> Result<ConversionReport, Error> {
        let unlisted = unlisted::find(self, Some(output))?;
        let included: &[RelativePath] = match &unlisted {
            _ if !options.include_unlisted => &[],
            Some(paths) => paths,
            None => {
                return Err(Error::Incomplete(
                    "unlisted files are only found in a whole compose on disk",
                ));
            }
        };
        unlisted::add_as_extra_files(&mut self.compose, included);

        let mut report = ConversionReport::default();
        if options.compute_checksums || !included.is_empty() {
            let files = self.files_to_measure(included, options)?;
            let results = self.measure_and_compare(&files.items, options)?;
            self.record_measurements(&files.positions, &results);

            report.checksummed = results.iter().flatten().count() as u64;
            report.missing = results.len() as u64 - report.checksummed;
        }

        if let Some(paths) = &unlisted {
            report.unlisted = Some(paths.iter().map(RelativePath::to_string).collect());
        }
        Ok(report)
    }

    /// Picks every file if checksums are asked for, and otherwise those in the sorted `included`.
    fn files_to_measure(
        &self,
        included: &[RelativePath],
        options: &UpgradeOptions,
    ) -> Result<FilesToMeasure, Error> {
        let locator = Locator::new(self, self.read_from(), options.workers);
        let mut items = Vec::new();
        let mut positions = Vec::new();
        let mut seen = HashMap::new();

        for artifact in self.compose.artifacts() {
            let location = artifact.location;
            let path = location.local_path();

            // A repository is measured by its `repomd.xml`, and a bundle has its checksums already.
            let has_file = !is_folder(&artifact) || artifact.is_repository();
            let is_wanted = options.compute_checksums || included.binary_search(path).is_ok();
            if !has_file || !is_wanted || !location.contents().is_empty() {
                positions.push(None);
                continue;
            }

            let position = match seen.entry((path, location.size(), location.checksum())) {
                Entry::Occupied(earlier) => *earlier.get(),
                Entry::Vacant(first) => {
                    let mut position = None;
                    if let Some(mut item) = file_of(&artifact, &locator)? {
                        item.expected.measures_sha256 = true;
                        position = Some(items.len());
                        items.push(item);
                    }
                    *first.insert(position)
                }
            };
            positions.push(position);
        }
        Ok(FilesToMeasure { items, positions })
    }

    /// Format 1.2 has the checksums of packages in the repodata, and those of boot files in
    /// `.treeinfo`. A file that contradicts them must not be given a new one.
    fn measure_and_compare(
        &self,
        items: &[Item],
        options: &UpgradeOptions,
    ) -> Result<Vec<Option<Measured>>, Error> {
        let workers = options.workers;
        let if_missing = if options.allow_missing {
            IfMissing::Warn
        } else {
            IfMissing::Fail
        };

        thread::scope(|scope| {
            // The indexes are parsed while the files are hashed.
            let discovery =
                scope.spawn(|| discover(self, self.read_from(), &DiscoveryOptions::new(workers)));
            let results = measure_all(&self.client, items, workers, if_missing)?;
            let inventory = match discovery.join() {
                Ok(inventory) => inventory,
                Err(payload) => panic::resume_unwind(payload),
            };

            // A second read tells a damaged file from an index that uses another algorithm.
            let doubtful = unlike_their_index(items, &results, &inventory.plan);
            measure_all(&self.client, &doubtful, workers, IfMissing::Fail)?;
            Ok(results)
        })
    }

    fn record_measurements(&mut self, positions: &[Option<usize>], results: &[Option<Measured>]) {
        for (artifact, position) in self.compose.artifacts_mut().zip(positions) {
            if let Some(position) = *position
                && let Some(measured) = &results[position]
            {
                artifact.location.set_size(measured.size);
                artifact.location.add_checksum(measured.checksum.clone());
            }
        }
    }
}

/// Returns what the indexes state for the files that were measured with another checksum.
fn unlike_their_index(items: &[Item], results: &[Option<Measured>], indexed: &Plan) -> Vec<Item> {
    let mut doubtful = Vec::new();
    for (item, result) in items.iter().zip(results) {
        // A file with a checksum in the metadata was verified when it was measured.
        if item.expected.checksum.is_none()
            && let Some(measured) = result
            && let Some(in_index) = indexed.get(&item.path)
            && let Some(checksum) = &in_index.expected.checksum
            && *checksum != measured.checksum
        {
            doubtful.push(in_index.clone());
        }
    }
    doubtful
}

/// Returns the file that the size and the checksum of `artifact` describe.
fn file_of(artifact: &Artifact<'_>, locator: &Locator<'_>) -> Result<Option<Item>, Error> {
    let mut located = locator.locate(artifact)?;
    let Some(repository) = located.base else {
        return Ok(located.files.pop());
    };

    // Writers put 0 as the size of a folder that they did not measure.
    let mut stated = expected_of(artifact.location);
    stated.size = None;
    if repeats_digest(artifact.location) {
        stated.checksum = None;
    }

    let path = path_in(artifact.location.local_path(), Repomd::PATH)?;
    match repository.item(Repomd::PATH, path, stated) {
        // Composes name repositories that were never made.
        Ok(repomd) if repomd.expected.checksum.is_none() => Ok(Some(repomd.optional())),
        Ok(repomd) => Ok(Some(repomd)),
        Err(_) => Ok(None),
    }
}
