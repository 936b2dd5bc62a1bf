//! Plans a local copy of a compose, and fetches it.

mod commit;

use std::path::{Path, PathBuf};

use artifact_transfer::{
    Error as TransferError, FillOptions, Item, Measured, Origin, OutputTree, Placed, Shard,
    ShardTree,
};
use artifact_types::RelativePath;
use productmd_model::DocumentKind;

use self::commit::Commit;
use crate::{
    Error, Failure, Filter, LoadedCompose, LocalizeReport, PlanReport, PlannedFile,
    locate::Reading,
    metadata_output::path_in,
    open::METADATA_FOLDER,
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
    /// Only this part of the files, beside other processes, and no metadata. A run without it completes the tree.
    pub shard: Option<Shard>,
}

/// Every file that localizing will fetch. Nothing has been written yet.
pub struct LocalizePlan {
    loaded: LoadedCompose,
    survey: Survey,
    output: PathBuf,
    fill: FillOptions,
    shard: Option<Shard>,
}

impl LoadedCompose {
    /// Reads the indexes of the compose, and plans a copy of it in `output/compose`.
    pub fn plan(
        mut self,
        output: impl AsRef<Path>,
        options: &LocalizeOptions,
    ) -> Result<LocalizePlan, Error> {
        let (output, mut fill) = (output.as_ref().to_owned(), options.fill.clone());
        fill.reuse = fill
            .reuse
            .iter()
            .filter_map(|folder| self.earlier_root(folder))
            .collect();
        let excluded = options.filter.apply(&mut self.compose, &self.client)?;
        let own_files = fill.skip_existing.then(|| output.join(COMPOSE_FOLDER));
        let caches = own_files.into_iter().chain(fill.reuse.clone()).collect();
        let surveyor = Surveyor {
            excluded,
            caches,
            verify: fill.verify,
            ..Surveyor::new(&self, Reading::Urls, fill.workers)
        };
        let mut survey = surveyor.run();
        for path in metadata_paths()?
            .iter()
            .filter(|path| survey.plan.get(path).is_some())
        {
            survey.failures.push(Failure::new(
                path,
                "conflict: an artifact has the path of the metadata",
            ));
        }
        let withheld = self.withheld.iter().chain(&survey.withheld);
        survey.failures.extend(
            withheld.filter_map(|withheld| withheld.failure_over(&output.join(COMPOSE_FOLDER))),
        );
        if options.require_checksums {
            let unknown = survey.plan.items().iter().filter(|item| {
                (!item.is_optional || survey.promised.contains(&item.path))
                    && survey.lacks_checksum(item)
            });
            let failures: Vec<Failure> = unknown
                .map(|item| Failure::new(&item.path, "no checksum is known for it"))
                .collect();
            survey.failures.extend(failures);
        }
        if let Some(shard) = options.shard {
            survey.plan = survey.plan.shard(shard);
        }
        Ok(LocalizePlan {
            loaded: self,
            survey,
            output,
            fill,
            shard: options.shard,
        })
    }

    /// On the first day there is no earlier compose, and the same command must work.
    fn earlier_root(&self, folder: &Path) -> Option<PathBuf> {
        let root = [folder.join(COMPOSE_FOLDER), folder.to_owned()]
            .into_iter()
            .find(|root| root.is_dir());
        if root.is_none() {
            self.client.warn(format_args!(
                "there is no folder {} to reuse files from",
                folder.display()
            ));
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
        PlanReport {
            files,
            bytes: self.survey.plan.bytes(),
            errors: self.survey.failures.clone(),
        }
    }

    /// Fetches the files. If none fails and this is no shard, it then writes the `.treeinfo` files and the 1.2 metadata.
    pub fn execute(mut self) -> Result<LocalizeReport, Error> {
        let (errors, shard) = (
            std::mem::take(&mut self.survey.failures),
            self.shard.map(|shard| shard.to_string()),
        );
        let mut report = LocalizeReport {
            errors,
            shard,
            ..LocalizeReport::default()
        };
        if report.errors.is_empty() || !self.fill.fail_fast {
            let folder = path_in(&RelativePath::root(), COMPOSE_FOLDER)?;
            match self.shard {
                Some(shard) => self.fill_shard(&folder, shard, &mut report),
                None => self.fill_and_commit(&folder, &mut report),
            }?;
        }
        report.failed = report.errors.len() as u64;
        Ok(report)
    }

    fn fill_shard(
        mut self,
        folder: &RelativePath,
        shard: Shard,
        report: &mut LocalizeReport,
    ) -> Result<(), Error> {
        let tree = ShardTree::open(&self.output, folder, shard, &self.loaded.client)?;
        self.spare_complete_tree(tree.root())?;
        self.tally(tree.fill(&self.survey.plan, &self.fill), report);
        Ok(tree.finish()?)
    }

    fn fill_and_commit(
        mut self,
        folder: &RelativePath,
        report: &mut LocalizeReport,
    ) -> Result<(), Error> {
        let tree = OutputTree::open(&self.output, folder, &self.loaded.client)?;
        self.spare_complete_tree(tree.root())?;
        let signatures =
            commit::signatures_of_replaced_repodata(&self.survey, &tree, &self.loaded.client);
        let measured = self.tally(tree.fill(&self.survey.plan, &self.fill), report);
        if report.errors.is_empty() {
            Commit {
                tree,
                compose: self.loaded.compose,
                survey: &self.survey,
                measured: &measured,
            }
            .run(signatures)?;
        }
        Ok(())
    }

    fn spare_complete_tree(&mut self, root: &Path) -> Result<(), Error> {
        let marker = path_in(&metadata_folder()?, DocumentKind::ComposeInfo.file_name())?;
        self.fill.hold_replacements |= marker.under(root).exists();
        Ok(())
    }

    fn tally(
        &self,
        outcomes: Vec<Result<Option<Placed>, TransferError>>,
        report: &mut LocalizeReport,
    ) -> Vec<Option<Measured>> {
        let tally = |(item, outcome): (&Item, Result<Option<Placed>, TransferError>)| {
            if matches!(outcome, Ok(None)) && self.survey.promised.contains(&item.path) {
                self.loaded.client.warn(format_args!(
                    "the source lacks {}, which its tree names",
                    item.path
                ));
            }
            let Placed {
                origin, measured, ..
            } = outcome.unwrap_or_else(|error| {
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
                    report.downloaded += 1;
                    report.downloaded_bytes += measured.size;
                }
            }
            let is_unchecked = !self.fill.verify && origin == Origin::Fetched;
            report.unverified += u64::from(is_unchecked || self.survey.lacks_checksum(item));
            Some(measured)
        };
        self.survey
            .plan
            .items()
            .iter()
            .zip(outcomes)
            .map(tally)
            .collect()
    }
}
