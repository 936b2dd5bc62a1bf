//! The ways to get one file into a tree: keep it, link it, reuse it, or fetch it.

mod fetch;
mod naming;

use std::{
    fs::{self, File, Metadata},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{guidance::Guidance, options::FillOptions, reuse::EarlierTrees, staging::Staging};
use crate::{
    Error, Item, Measured, Origin, Placed, Source,
    job::Job,
    local_file::remove_if_present,
    transfer::{BatchShare, Meter, measure_local},
};

/// A verified file on disk, which equal ones can be linked to.
pub(super) struct Original {
    path: PathBuf,
    measured: Measured,
}

/// A verified file.
pub(super) struct Ready {
    /// Where it waits for its name, or `None` if the file in the tree stays.
    staged: Option<PathBuf>,
    pub(super) placed: Placed,
}

/// Places the files of one fill.
pub(super) struct Placer {
    pub(super) job: Job,
    pub(super) options: FillOptions,
    staging: Arc<Staging>,
    guidance: Arc<Guidance>,
    earlier_trees: EarlierTrees,
    may_have_leftovers: bool,
}

impl Placer {
    pub(super) fn new(
        job: Job,
        staging: Arc<Staging>,
        options: &FillOptions,
        guidance: Arc<Guidance>,
    ) -> Self {
        Self {
            job,
            options: options.clone(),
            earlier_trees: EarlierTrees::new(options.reuse.clone()),
            may_have_leftovers: staging.may_have_leftovers(),
            staging,
            guidance,
        }
    }

    fn meter<'a>(&'a self, item: &'a Item, share: &'a mut BatchShare) -> Meter<'a> {
        Meter::new(
            &self.job,
            item.path.as_str(),
            item.expected.size,
            Some(share),
        )
    }

    /// Returns the file at the item's place, if it is right and may stay. `known` is a file with the
    /// same content that has been verified already.
    pub(super) fn keep_existing(
        &self,
        item: &Item,
        known: Option<&Original>,
        share: &mut BatchShare,
    ) -> Result<Option<(Placed, Original)>, Error> {
        self.job.check()?;

        let may_skip = match item.expected.checksum {
            Some(_) => self.options.skip_existing || self.staging.has_shards,
            None => self.options.skip_existing && !self.options.verify,
        };
        let source_path = item.source.alternatives()[0].as_path();
        if !may_skip && source_path.is_none() {
            // A link on the way should fail the file before it is downloaded.
            self.staging.folders.exists(&item.path.parent())?;
            return Ok(None);
        }

        let Some(existing) = self.staging.existing(&item.path)? else {
            return Ok(None);
        };
        // A compose that is localized in place is its own source.
        let may_stay =
            may_skip || source_path.is_some_and(|path| is_same_file(path, &existing.metadata));
        let has_right_size = item
            .expected
            .size
            .is_none_or(|size| size == existing.metadata.len());
        if !may_stay || !has_right_size {
            return Ok(None);
        }

        let measured = match known {
            Some(known) if is_same_file(&known.path, &existing.metadata) => known.measured.clone(),
            _ => match self.verify(&existing.path, item, share) {
                Ok(measured) => measured,
                Err(_) => return Ok(None),
            },
        };
        let placed = Placed {
            origin: Origin::Existing,
            measured: measured.clone(),
        };
        let original = Original {
            path: existing.path,
            measured,
        };
        Ok(Some((placed, original)))
    }

    fn verify(&self, path: &Path, item: &Item, share: &mut BatchShare) -> Result<Measured, Error> {
        measure_local(&Source::path(path), &item.expected, self.meter(item, share))
    }

    /// Stages the item by the cheapest way that needs no server, or returns `None` if there is none.
    pub(super) fn stage_locally(
        &self,
        item: &Item,
        original: Option<&Original>,
        share: &mut BatchShare,
    ) -> Result<Option<Ready>, Error> {
        self.job.check()?;

        if let Some(original) = original
            && let Some(linked) = self.link(item, original)?
        {
            return Ok(Some(linked));
        }
        if let Some(reused) = self.reuse(item, share) {
            return Ok(Some(reused));
        }

        self.copy_local(item, share)
    }

    /// Stages the item as another name of `original`, unless it is stated to have another size.
    pub(super) fn link(&self, item: &Item, original: &Original) -> Result<Option<Ready>, Error> {
        let measured = original.measured.clone();
        if item.expected.size.is_some_and(|size| size != measured.size) {
            return Ok(None);
        }

        let staged = self.stage_link(&original.path, item)?;
        Ok(Some(Ready::new(staged, Origin::Linked, measured)))
    }

    /// Stages a hard link to `original`, or a copy where the file system has no link to give.
    fn stage_link(&self, original: &Path, item: &Item) -> Result<PathBuf, Error> {
        let staged = self.staging.path_for(&item.path, "link")?;

        // The commit may set the time of a root index, which must not reach another file.
        let may_link = !self.guidance.root_indexes.contains(&item.path);
        if let Err(cause) = link_or_copy(original, &staged, may_link) {
            let _ = fs::remove_file(&staged);
            let path = item.path.under(&self.staging.root);
            return Err(Error::Write { path, cause });
        }
        Ok(staged)
    }

    fn reuse(&self, item: &Item, share: &mut BatchShare) -> Option<Ready> {
        // Without a checksum, nothing shows that the earlier file is still the right one.
        let checksum = item.expected.checksum.as_ref()?;

        let in_this_tree = self.guidance.known_content.get(checksum).cloned();
        for earlier in in_this_tree
            .into_iter()
            .chain(self.earlier_trees.at_same_path(item))
        {
            if let Some(ready) = self.take_over(&earlier, item, share) {
                return Some(ready);
            }
        }
        let renamed = self.earlier_trees.renamed(&self.job, &item.expected)?;
        self.take_over(&renamed, item, share)
    }

    fn take_over(&self, earlier: &Path, item: &Item, share: &mut BatchShare) -> Option<Ready> {
        // The link is what gets verified, so the earlier tree may change meanwhile.
        let staged = self.stage_link(&earlier.canonicalize().ok()?, item).ok()?;
        let Ok(measured) = self.verify(&staged, item, share) else {
            let _ = fs::remove_file(&staged);
            return None;
        };
        Some(Ready::new(staged, Origin::Reused, measured))
    }
}

impl Ready {
    fn new(staged: PathBuf, origin: Origin, measured: Measured) -> Self {
        Self {
            staged: Some(staged),
            placed: Placed { origin, measured },
        }
    }
}

fn link_or_copy(original: &Path, copy: &Path, may_link: bool) -> io::Result<()> {
    remove_if_present(copy)?;
    if may_link && fs::hard_link(original, copy).is_ok() {
        return Ok(());
    }

    let mut reader = File::open(original)?;
    let mut writer = File::create_new(copy)?;
    io::copy(&mut reader, &mut writer)?;
    // Not every file system can set a time, and the copy is right without it.
    let _ = writer.set_modified(reader.metadata()?.modified()?);
    Ok(())
}

fn is_same_file(path: &Path, metadata: &Metadata) -> bool {
    path.metadata()
        .is_ok_and(|other| other.dev() == metadata.dev() && other.ino() == metadata.ino())
}
