use std::path::{Path, PathBuf};

use artifact_transfer::{Error as TransferError, FillOptions, Item, Measured, Origin, OutputTree, Placed};
use artifact_types::RelativePath;
use productmd_model::{ArtifactKind, ComposeInfo, Document, DocumentKind, OutputVersion};

use crate::{
    Error, Failure, Filter, LoadedCompose, LocalizeReport, PlanReport, PlannedFile,
    generated_treeinfo::os_trees,
    locate::{Reading, repeats_digest},
    metadata_output::{self, path_in},
    open::{METADATA_FOLDER, TREEINFO_NAMES},
    publish::drop_unlisted_bundles,
    survey::{Survey, Surveyor},
};

const COMPOSE_FOLDER: &str = "compose";

/// How a compose is localized.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LocalizeOptions {
    /// Which part of it is wanted.
    pub filter: Filter,
    /// How its files are fetched. A folder to reuse may be an earlier output, or the `compose` folder in it.
    pub fill: FillOptions,
    /// Whether an artifact that no checksum is known for is an error.
    pub require_checksums: bool,
}

/// Every file that localizing will fetch. Nothing has been written yet.
pub struct LocalizePlan {
    loaded: LoadedCompose,
    survey: Survey,
    output: PathBuf,
    fill: FillOptions,
}

impl LoadedCompose {
    /// Reads the indexes of the compose, and plans a copy of it in `output/compose`.
    pub fn plan(mut self, output: impl AsRef<Path>, options: &LocalizeOptions) -> Result<LocalizePlan, Error> {
        let (output, mut fill) = (output.as_ref().to_owned(), options.fill.clone());
        fill.reuse = fill.reuse.iter().filter_map(|folder| self.earlier_root(folder)).collect();
        let excluded = options.filter.apply(&mut self.compose, &self.client)?;
        let own_files = fill.skip_existing.then(|| output.join(COMPOSE_FOLDER));
        let caches = own_files.into_iter().chain(fill.reuse.clone()).collect();
        let surveyor =
            Surveyor { excluded, caches, verify: fill.verify, ..Surveyor::new(&self, Reading::Urls, fill.workers) };
        let mut survey = surveyor.run();
        for path in metadata_paths()?.iter().filter(|path| survey.plan.get(path).is_some()) {
            survey.failures.push(Failure::new(path, "conflict: an artifact has the path of the metadata"));
        }
        let withheld = self.withheld.iter().chain(&survey.withheld);
        survey.failures.extend(withheld.filter_map(|withheld| withheld.failure_over(&output.join(COMPOSE_FOLDER))));
        if options.require_checksums {
            let unknown = survey.plan.items().iter().filter(|item| {
                (!item.is_optional || survey.promised.contains(&item.path)) && survey.lacks_checksum(item)
            });
            let failures: Vec<Failure> =
                unknown.map(|item| Failure::new(&item.path, "no checksum is known for it")).collect();
            survey.failures.extend(failures);
        }
        Ok(LocalizePlan { loaded: self, survey, output, fill })
    }

    /// On the first day there is no earlier compose, and the same command must work.
    fn earlier_root(&self, folder: &Path) -> Option<PathBuf> {
        let root = [folder.join(COMPOSE_FOLDER), folder.to_owned()].into_iter().find(|root| root.is_dir());
        if root.is_none() {
            self.client.warn(format_args!("there is no folder {} to reuse files from", folder.display()));
        }
        root
    }
}

impl Survey {
    pub(crate) fn lacks_checksum(&self, item: &Item) -> bool {
        item.expected.checksum.is_none() && !self.roots_of_trust.contains(&item.path)
    }
}

fn metadata_folder() -> Result<RelativePath, Error> {
    path_in(&RelativePath::root(), METADATA_FOLDER)
}

/// Every name that a metadata file may have, and their folder.
fn metadata_paths() -> Result<Vec<RelativePath>, Error> {
    let folder = metadata_folder()?;
    DocumentKind::ALL
        .iter()
        .flat_map(|kind| kind.file_names())
        .chain(&["."])
        .map(|name| path_in(&folder, name))
        .collect()
}

impl LocalizePlan {
    /// What [`execute`](Self::execute) would fetch.
    pub fn report(&self) -> PlanReport {
        let describe = |item: &Item| PlannedFile {
            path: item.path.to_string(),
            source: item.source.to_string(),
            size: item.expected.size,
            checksum: item.expected.checksum.as_ref().map(ToString::to_string),
            optional: item.is_optional,
        };
        let mut files: Vec<PlannedFile> = self.survey.plan.items().iter().map(describe).collect();
        files.sort_by(|left, right| left.path.cmp(&right.path));
        PlanReport { files, bytes: self.survey.plan.bytes(), errors: self.survey.failures.clone() }
    }

    /// Fetches the files. If none fails, it then writes the `.treeinfo` files and the 1.2 metadata.
    pub fn execute(mut self) -> Result<LocalizeReport, Error> {
        let mut report =
            LocalizeReport { errors: std::mem::take(&mut self.survey.failures), ..LocalizeReport::default() };
        if report.errors.is_empty() || !self.fill.fail_fast {
            let folder = path_in(&RelativePath::root(), COMPOSE_FOLDER)?;
            let mut tree = OutputTree::open(&self.output, &folder, &self.loaded.client)?;
            let marker = path_in(&metadata_folder()?, DocumentKind::ComposeInfo.file_name())?;
            self.fill.hold_replacements |= marker.under(tree.root()).exists();
            let stale_signatures = self.signatures_of_replaced_repodata(tree.root());
            let outcomes = tree.fill(&self.survey.plan, &self.fill);
            let measured = self.tally(outcomes, &mut report);
            if report.errors.is_empty() {
                stale_signatures
                    .into_iter()
                    .filter(|(index, _)| measured[*index].is_none())
                    .for_each(|(_, path)| tree.remove_at_commit(path));
                self.commit(tree, &measured)?;
            }
        }
        report.failed = report.errors.len() as u64;
        Ok(report)
    }

    /// The signature of an earlier `repomd.xml` has to go if the source has none for the new one.
    fn signatures_of_replaced_repodata(&self, root: &Path) -> Vec<(usize, RelativePath)> {
        let (plan, client) = (&self.survey.plan, &self.loaded.client);
        let is_replaced = |signature: &RelativePath| {
            let repomd = plan.get(&signature.parent().resolve("repomd.xml").ok()?)?;
            Some(std::fs::read(repomd.path.under(root)).ok() != client.read(&repomd.source, &Default::default()).ok())
        };
        let signatures = plan.items().iter().map(|item| item.path.clone()).enumerate();
        signatures.filter(|(_, path)| path.file_name() == "repomd.xml.asc" && is_replaced(path) == Some(true)).collect()
    }

    fn tally(
        &self,
        outcomes: Vec<Result<Option<Placed>, TransferError>>,
        report: &mut LocalizeReport,
    ) -> Vec<Option<Measured>> {
        let tally = |(item, outcome): (&Item, Result<Option<Placed>, TransferError>)| {
            if matches!(outcome, Ok(None)) && self.survey.promised.contains(&item.path) {
                self.loaded.client.warn(format_args!("the source lacks {}, which its tree names", item.path));
            }
            let Placed { origin, measured, .. } = outcome.unwrap_or_else(|error| {
                if !matches!(error, TransferError::Cancelled) {
                    report.errors.push(Failure::new(&item.path, error));
                }
                None
            })?;
            match origin {
                Origin::Linked => report.linked += 1,
                Origin::Reused => report.reused += 1,
                Origin::Existing => report.skipped += 1,
                _ => {
                    (report.downloaded, report.downloaded_bytes) =
                        (report.downloaded + 1, report.downloaded_bytes + measured.size)
                }
            }
            let is_unchecked = !self.fill.verify && origin == Origin::Fetched;
            report.unverified += u64::from(is_unchecked || self.survey.lacks_checksum(item));
            Some(measured)
        };
        self.survey.plan.items().iter().zip(outcomes).map(tally).collect()
    }

    fn commit(self, mut tree: OutputTree, measured: &[Option<Measured>]) -> Result<(), Error> {
        let Self { loaded: LoadedCompose { mut compose, .. }, survey, .. } = self;
        drop_unlisted_bundles(&mut compose);
        let measure_of = |path: &RelativePath| measured[survey.plan.position(path)?].as_ref();
        for artifact in
            compose.artifacts_mut().filter(|found| matches!(found.kind, ArtifactKind::Image | ArtifactKind::ExtraFile))
        {
            let location = artifact.location;
            let Some(Measured { size, checksum, .. }) = measure_of(location.local_path()) else { continue };
            if survey.rewritten.contains(location.local_path()) || repeats_digest(location) {
                *location = productmd_model::Location::new(location.local_path().clone());
            }
            if location.size().is_none() {
                location.set_size(*size);
            }
            if location.checksums().next().is_none() {
                location.add_checksum(checksum.clone());
            }
        }
        let folder = metadata_folder()?;
        let earlier = ComposeInfo::open(folder.under(tree.root()).join(DocumentKind::ComposeInfo.file_name())).ok();
        let is_same_compose =
            earlier.zip(compose.identity()).is_some_and(|(earlier, own)| earlier.compose.id == own.id);
        for os_tree in compose.info.iter().flat_map(os_trees) {
            let path = path_in(os_tree.path, TREEINFO_NAMES[0])?;
            // What the server withholds today may be what it gave yesterday.
            let is_kept = survey.withheld.iter().any(|withheld| withheld.path == path)
                && is_same_compose
                && path.under(tree.root()).exists();
            if measure_of(&path).is_none() && !is_kept {
                let text = os_tree.treeinfo(|file| Some(measure_of(file)?.checksum.clone())).to_string();
                let shown = path.under(tree.root());
                tree.stage(&path, |writer| {
                    writer.write_all(text.as_bytes()).map_err(|cause| TransferError::Write { path: shown, cause })
                })?;
            }
        }
        metadata_output::stage(&mut tree, &folder, &compose, OutputVersion::V1_2)?;
        // What an earlier compose left here would be read as part of this one.
        if compose.info.is_some() {
            let is_written = |name: &str| compose.kinds().any(|kind| kind.file_name() == name);
            for name in DocumentKind::ALL.iter().flat_map(|kind| kind.file_names()).filter(|name| !is_written(name)) {
                tree.remove_at_commit(path_in(&folder, name)?);
            }
        }
        Ok(tree.commit()?)
    }
}
