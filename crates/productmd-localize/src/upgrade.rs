use std::{
    collections::{HashMap, hash_map::Entry},
    panic,
    path::Path,
    thread,
};

use artifact_transfer::{Item, Measured, Plan};
use artifact_types::RelativePath;
use productmd_model::{Artifact, Location, OutputVersion};
use rpm_md::Repomd;

use crate::{
    ConversionReport, Error, Failure, LoadedCompose,
    locate::{Locator, expected_of, repeats_digest},
    metadata_output,
    survey::Surveyor,
    unlisted,
};

/// How a compose is upgraded.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UpgradeOptions {
    /// Whether every artifact is read for its size and SHA-256. One that contradicts its metadata is an error.
    pub compute_checksums: bool,
    /// Whether a missing artifact is then only warned of.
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

impl LoadedCompose {
    /// Writes the metadata as format 2.0 straight into `output`.
    ///
    /// `url_for` gives each artifact its URL, as [`UrlMap::url_for`](productmd_model::UrlMap::url_for) does. With
    /// `None` an artifact keeps the one that it has.
    pub fn upgrade(
        mut self,
        output: impl AsRef<Path>,
        options: &UpgradeOptions,
        url_for: impl FnMut(&Artifact<'_>) -> Option<String>,
    ) -> Result<ConversionReport, Error> {
        let mut report = ConversionReport::default();
        let unlisted = self.prepare_upgrade(output.as_ref(), options, &mut report)?;
        report.unlisted = unlisted.map(|paths| paths.iter().map(RelativePath::to_string).collect());
        self.compose.assign_urls_with(url_for)?;
        report.files = metadata_output::write(
            output.as_ref(),
            &self.compose,
            OutputVersion::V2_0,
            &self.client,
        )?;
        Ok(report)
    }

    /// Adds what 2.0 states beyond 1.2, except for URLs. Returns the unlisted files.
    fn prepare_upgrade(
        &mut self,
        output: &Path,
        options: &UpgradeOptions,
        report: &mut ConversionReport,
    ) -> Result<Option<Vec<RelativePath>>, Error> {
        let unlisted = unlisted::find(self, Some(output))?;
        let mut included: &[RelativePath] = &[];
        if options.include_unlisted {
            included = unlisted.as_deref().ok_or(Error::Incomplete(
                "unlisted files are only found in a whole compose on disk",
            ))?;
            unlisted::add_as_extra_files(&mut self.compose, included);
        }
        if options.compute_checksums || !included.is_empty() {
            let is_wanted = |path: &RelativePath| {
                options.compute_checksums || included.binary_search(path).is_ok()
            };
            self.compute_checksums(is_wanted, options, report)?;
        }
        Ok(unlisted)
    }

    fn compute_checksums(
        &mut self,
        is_wanted: impl Fn(&RelativePath) -> bool,
        options: &UpgradeOptions,
        report: &mut ConversionReport,
    ) -> Result<(), Error> {
        let locator = Locator::new(self, self.reading(), options.workers);
        let (mut items, mut positions) = (Vec::new(), HashMap::new());
        // For each artifact, the item that it is measured by. Sources are listed under every arch, and read once.
        let mut item_of = Vec::new();
        for artifact in self.compose.artifacts() {
            let is_file = artifact.category.is_none() || artifact.is_repository();
            if !(is_file
                && artifact.location.contents().is_empty()
                && is_wanted(artifact.location.local_path()))
            {
                item_of.push(None);
                continue;
            }
            let key = (
                artifact.location.local_path(),
                artifact.location.size(),
                artifact.location.checksum(),
            );
            let position = match positions.entry(key) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    let item = to_measure(&artifact, &locator)?;
                    let position = item.is_some().then_some(items.len());
                    items.extend(item);
                    *new.insert(position)
                }
            };
            item_of.push(position);
        }
        let (indexed, measured) = thread::scope(|scope| {
            let survey = scope.spawn(|| {
                Surveyor::new(self, self.reading(), options.workers)
                    .run()
                    .plan
            });
            let measured = self.measure(&items, options.workers, options.allow_missing, report);
            (
                survey
                    .join()
                    .unwrap_or_else(|payload| panic::resume_unwind(payload)),
                measured,
            )
        });
        let measured = measured?;
        self.hold_to_indexes(&items, &measured, &indexed, options.workers)?;
        for (artifact, position) in self.compose.artifacts_mut().zip(item_of) {
            if let Some(Measured { size, checksum, .. }) =
                position.and_then(|position| measured[position].clone())
            {
                let location: &mut Location = artifact.location;
                location.set_size(size);
                location.add_checksum(checksum);
            }
        }
        Ok(())
    }

    /// Format 1.2 has the checksums of packages in the repodata, and those of boot files in `.treeinfo`. A file that
    /// contradicts them must not be given a new one.
    fn hold_to_indexes(
        &self,
        items: &[Item],
        measured: &[Option<Measured>],
        indexed: &Plan,
        workers: usize,
    ) -> Result<(), Error> {
        let is_in_doubt = |(item, measured): (&Item, &Option<Measured>)| {
            let stated = indexed
                .get(&item.path)
                .filter(|_| item.expected.checksum.is_none())?;
            // Reading it again tells a damaged file from an index with another algorithm.
            (*stated.expected.checksum.as_ref()? != measured.as_ref()?.checksum)
                .then(|| stated.clone())
        };
        let in_doubt: Vec<Item> = items.iter().zip(measured).filter_map(is_in_doubt).collect();
        self.measure(&in_doubt, workers, false, &mut ConversionReport::default())
            .map(drop)
    }

    pub(crate) fn measure(
        &self,
        items: &[Item],
        workers: usize,
        allow_missing: bool,
        report: &mut ConversionReport,
    ) -> Result<Vec<Option<Measured>>, Error> {
        let results = self
            .client
            .measure_all(items, workers, |item| (&item.source, &item.expected));
        let mut failures = Vec::new();
        let judge = |(item, result): (&Item, Result<Measured, artifact_transfer::Error>)| {
            match &result {
                Ok(_) => report.checksummed += 1,
                Err(error) if error.is_not_found() && (allow_missing || item.is_optional) => {
                    self.client.warn(format_args!(
                        "{} is missing, so no checksum is computed for it",
                        item.path
                    ));
                    report.missing += 1;
                }
                Err(error) => failures.push(Failure::new(&item.path, error)),
            }
            result.ok()
        };
        let measured = items.iter().zip(results).map(judge).collect();
        if failures.is_empty() {
            Ok(measured)
        } else {
            Err(Error::Files(failures))
        }
    }
}

fn to_measure(artifact: &Artifact<'_>, locator: &Locator<'_>) -> Result<Option<Item>, Error> {
    let mut located = locator.locate(artifact)?;
    let mut item = match located.base {
        None => located.files.pop(),
        Some(base) => {
            let mut stated = expected_of(artifact.location);
            stated.size = None;
            stated.checksum = stated
                .checksum
                .filter(|_| !repeats_digest(artifact.location));
            let path = metadata_output::path_in(artifact.location.local_path(), Repomd::PATH)?;
            let repomd = base
                .file(Repomd::PATH, stated)
                .ok()
                .map(|(source, expected)| Item::new(path, source, expected));
            // Composes name repositories that were never made.
            repomd.map(|item| {
                if item.expected.checksum.is_none() {
                    item.optional()
                } else {
                    item
                }
            })
        }
    };
    item.iter_mut()
        .for_each(|item| item.expected.measures_sha256 = true);
    Ok(item)
}
