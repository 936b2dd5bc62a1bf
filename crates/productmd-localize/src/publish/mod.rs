//! Takes a compose on disk into a registry.

mod layout;

use std::{collections::BTreeMap, fs::File};

use artifact_transfer::{Expected, Item, Source};
use artifact_types::RelativePath;
use oci_attach::{Core, PushReport};
use oci_registry::{Blob, Reference};
use productmd_model::{Compose, DocumentKind, ExtraFile, OutputVersion};

use self::layout::Layout;
use crate::{ConversionReport, Error, LoadedCompose, locate::Reading, survey::Surveyor, unlisted};

/// Marks the bundles of files that the compose's own metadata did not list. Localizing takes the files and drops the
/// entries, so that the metadata comes back as it was.
const UNLISTED_KEY: &str = "x-unlisted";

/// How a compose is published.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PublishOptions {
    /// How many files are read or uploaded at once. The default is 8.
    pub workers: usize,
}

impl Default for PublishOptions {
    fn default() -> Self {
        Self { workers: 8 }
    }
}

impl LoadedCompose {
    /// Verifies a whole compose on disk, and uploads every file in it that the registry lacks. The 2.0 metadata gets
    /// the tag last. A tag that has other content is refused before anything is uploaded.
    pub fn publish(
        mut self,
        to: &Reference,
        options: &PublishOptions,
    ) -> Result<PushReport, Error> {
        let incomplete =
            Error::Incomplete("only a whole compose on disk can be published; localize it first");
        let unlisted = unlisted::find(&self, None)?.ok_or(incomplete)?;
        let files = self.measure_every_file(&unlisted, options.workers)?;
        let layout = Layout::new(&self.compose, files, &unlisted);
        layout.relocate(&mut self.compose, to)?;
        let documents = self
            .compose
            .kinds()
            .map(|kind| Ok((kind, self.spool(kind)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        let core = Core::new(documents, &self.client)?;
        core.check(&self.registries, to)?;
        let pushed = layout.push(&self.registries.for_push(to), options.workers)?;
        let mut report = core.push(&self.registries, to)?;
        report.uploaded += pushed.uploaded;
        report.uploaded_bytes += pushed.uploaded_bytes;
        report.skipped += pushed.skipped;
        Ok(report)
    }

    /// Pushes the metadata files as they are, as the core of a compose whose artifacts are elsewhere.
    pub fn push_metadata(&self, to: &Reference) -> Result<PushReport, Error> {
        if self
            .compose
            .artifacts()
            .any(|artifact| artifact.category.is_none() && !artifact.location.is_remote())
        {
            self.client
                .warn("the metadata has relative URLs, which lead nowhere in a registry; upgrade it with a base URL");
        }
        let open = |(kind, source): &(DocumentKind, Source)| {
            Ok((
                *kind,
                Source::file(
                    source.to_string(),
                    self.client.open(source, &Expected::default())?,
                ),
            ))
        };
        let documents = self
            .sources
            .iter()
            .map(open)
            .collect::<Result<Vec<_>, Error>>()?;
        Ok(Core::new(documents, &self.client)?.push(&self.registries, to)?)
    }

    fn measure_every_file(
        &self,
        unlisted: &[RelativePath],
        workers: usize,
    ) -> Result<BTreeMap<RelativePath, Blob>, Error> {
        let mut survey = Surveyor::new(self, Reading::LocalPaths, workers).run();
        if !survey.failures.is_empty() {
            return Err(Error::Files(survey.failures));
        }
        for path in unlisted {
            let (source, expected) = self.root.file(path.as_str(), Expected::default())?;
            survey.plan.add(Item::new(path.clone(), source, expected))?;
        }
        let mut items = survey.plan.items().to_vec();
        items.retain(|item| {
            !item.is_optional || item.source.as_path().is_none_or(|path| path.exists())
        });
        items
            .iter_mut()
            .for_each(|item| item.expected.measures_sha256 = true);
        let measured = self.measure(&items, workers, false, &mut ConversionReport::default())?;
        let blob = |(item, measured): (Item, Option<artifact_transfer::Measured>)| {
            Some((item.path, layout::blob(item.source, measured?)))
        };
        Ok(items.into_iter().zip(measured).filter_map(blob).collect())
    }

    fn spool(&self, kind: DocumentKind) -> Result<Source, Error> {
        let write = || {
            let file: File = tempfile::tempfile()?;
            self.compose
                .write(kind, OutputVersion::V2_0, &file)
                .map(|()| file)
        };
        Ok(Source::file(
            kind.file_name(),
            write().map_err(|cause| Error::Metadata {
                path: kind.to_string(),
                cause,
            })?,
        ))
    }
}

/// Takes out the entries that publishing has added.
pub(crate) fn drop_unlisted_bundles(compose: &mut Compose) {
    let is_added = |file: &ExtraFile| file.unknown.get(UNLISTED_KEY).is_some();
    let Some(files) = compose
        .extra_files
        .as_mut()
        .filter(|files| files.iter().any(|(_, _, file)| is_added(file)))
    else {
        return;
    };
    let is_added_file = files.iter().all(|(_, _, file)| {
        file.unknown
            .get(UNLISTED_KEY)
            .is_some_and(|mark| mark == "document")
    });
    files.retain(|_, _, file| !is_added(file));
    if is_added_file {
        compose.extra_files = None;
    }
}
