//! Finishes a tree whose files are all there: the `.treeinfo` files, then the metadata.

use artifact_transfer::{Client, Error as TransferError, Expected, Measured, OutputTree};
use artifact_types::RelativePath;
use productmd_model::{
    ArtifactKind, Compose, ComposeInfo, Document, DocumentKind, Location, OutputVersion,
};

use super::metadata_folder;
use crate::{
    Error,
    generated_treeinfo::os_trees,
    locate::repeats_digest,
    metadata_output::{self, path_in},
    open::TREEINFO_NAMES,
    publish::drop_unlisted_bundles,
    survey::Survey,
};

pub(super) struct Commit<'a> {
    pub(super) tree: OutputTree,
    pub(super) compose: Compose,
    pub(super) survey: &'a Survey,
    /// What each item of the plan turned out to be; `None` if it is absent.
    pub(super) measured: &'a [Option<Measured>],
}

/// The signature of an earlier `repomd.xml` has to go if the source has none for the new one.
pub(super) fn signatures_of_replaced_repodata(
    survey: &Survey,
    tree: &OutputTree,
    client: &Client,
) -> Vec<RelativePath> {
    let is_replaced = |signature: &RelativePath| {
        let repomd = survey
            .plan
            .get(&signature.parent().resolve("repomd.xml").ok()?)?;
        let earlier = std::fs::read(repomd.path.under(tree.root())).ok();
        Some(earlier != client.read(&repomd.source, &Expected::default()).ok())
    };
    let paths = survey.plan.items().iter().map(|item| &item.path);
    paths
        .filter(|path| path.file_name() == "repomd.xml.asc" && is_replaced(path) == Some(true))
        .cloned()
        .collect()
}

impl<'a> Commit<'a> {
    pub(super) fn run(mut self, earlier_signatures: Vec<RelativePath>) -> Result<(), Error> {
        drop_unlisted_bundles(&mut self.compose);
        self.state_what_was_measured();
        self.stage_treeinfos()?;
        self.stage_metadata()?;
        for signature in earlier_signatures {
            if self.measure_of()(&signature).is_none() {
                self.tree.remove_at_commit(signature);
            }
        }
        Ok(self.tree.commit()?)
    }

    fn measure_of(&self) -> impl Fn(&RelativePath) -> Option<&'a Measured> + use<'a> {
        let Self {
            survey, measured, ..
        } = *self;
        move |path| measured[survey.plan.position(path)?].as_ref()
    }

    /// Format 1.2 has a size and a checksum for each image and extra file.
    fn state_what_was_measured(&mut self) {
        let measure_of = self.measure_of();
        let is_measured = |kind| matches!(kind, ArtifactKind::Image | ArtifactKind::ExtraFile);
        for location in self
            .compose
            .artifacts_mut()
            .filter(|found| is_measured(found.kind))
            .map(|found| found.location)
        {
            let Some(Measured { size, checksum, .. }) = measure_of(location.local_path()) else {
                continue;
            };
            if self.survey.rewritten.contains(location.local_path()) || repeats_digest(location) {
                *location = Location::new(location.local_path().clone());
            }
            if location.size().is_none() {
                location.set_size(*size);
            }
            if location.checksums().next().is_none() {
                location.add_checksum(checksum.clone());
            }
        }
    }

    fn stage_treeinfos(&mut self) -> Result<(), Error> {
        let (Some(info), measure_of) = (&self.compose.info, self.measure_of()) else {
            return Ok(());
        };
        let earlier = metadata_folder()?
            .under(self.tree.root())
            .join(ComposeInfo::KIND.file_name());
        let is_same_compose =
            ComposeInfo::open(earlier).is_ok_and(|earlier| earlier.compose.id == info.compose.id);
        for os_tree in os_trees(info) {
            let path = path_in(os_tree.path, TREEINFO_NAMES[0])?;
            let target = path.under(self.tree.root());
            // What the server withholds today may be what it gave yesterday.
            let is_withheld = self
                .survey
                .withheld
                .iter()
                .any(|withheld| withheld.path == path);
            if measure_of(&path).is_some() || (is_withheld && is_same_compose && target.exists()) {
                continue;
            }
            let treeinfo = os_tree.treeinfo(|file| Some(measure_of(file)?.checksum.clone()));
            self.tree.stage(&path, |writer| {
                write!(writer, "{treeinfo}").map_err(|cause| TransferError::Write {
                    path: target,
                    cause,
                })
            })?;
        }
        Ok(())
    }

    fn stage_metadata(&mut self) -> Result<(), Error> {
        let folder = metadata_folder()?;
        metadata_output::stage(&mut self.tree, &folder, &self.compose, OutputVersion::V1_2)?;
        // What an earlier compose left here would be read as part of this one.
        let is_written = |name: &str| self.compose.kinds().any(|kind| kind.file_name() == name);
        let names = DocumentKind::ALL.iter().flat_map(|kind| kind.file_names());
        for name in names.filter(|name| self.compose.info.is_some() && !is_written(name)) {
            self.tree.remove_at_commit(path_in(&folder, name)?);
        }
        Ok(())
    }
}
