//! The ways to get one file into a tree: keep it, link it, reuse it, or fetch it.

use std::{
    fs::{self, File, Metadata},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use super::{
    guidance::Guidance,
    options::FillOptions,
    reuse::EarlierTrees,
    staging::{ExistingFile, StagedFile, Staging},
};
use crate::{
    Error, Expected, Item, Measured, Origin, Placed, Source,
    job::Job,
    local_file::remove_if_present,
    source_state::Validator,
    transfer::{
        BatchShare, Freshness, Meter, OutputFile, Receiver, Sink, download, local_source,
        measure_local, read_local,
    },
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
        Ok(Some((
            placed,
            Original {
                path: existing.path,
                measured,
            },
        )))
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
            && item
                .expected
                .size
                .is_none_or(|size| size == original.measured.size)
        {
            let staged = self.stage_link(&original.path, item)?;
            return Ok(Some(Ready::new(
                staged,
                Origin::Linked,
                original.measured.clone(),
            )));
        }

        if let Some(reused) = self.reuse(item, share) {
            return Ok(Some(reused));
        }

        let expected = self.expected_of(item);
        let Some(source) = local_source(&item.source, &expected) else {
            return Ok(None);
        };
        if self
            .condition_for(item)
            .is_some_and(|validator| validator.matches_file(source))
        {
            return Ok(self.unchanged(item));
        }

        let fetch = self.begin_fetch(item, &expected)?;
        let mut receiver = Receiver::new(source, &expected, fetch.sink(), self.meter(item, share));
        let result = read_local(source, &mut receiver);
        self.end_fetch(item, fetch, result, receiver.freshness)
            .map(Some)
    }

    /// Stages the item from its server. It runs on the client's runtime.
    pub(super) async fn download(
        &self,
        item: &Item,
        share: &mut BatchShare,
    ) -> Result<Ready, Error> {
        self.job.check()?;

        let expected = self.expected_of(item);
        let fetch = self.begin_fetch(item, &expected)?;
        let mut receiver = Receiver::new(
            &item.source,
            &expected,
            fetch.sink(),
            self.meter(item, share),
        );
        receiver.freshness.condition = self.condition_for(item).cloned();

        let result = download(&mut receiver).await;
        if result.as_ref().is_err_and(Error::is_not_modified)
            && let Some(unchanged) = self.unchanged(item)
        {
            return Ok(unchanged);
        }
        self.end_fetch(item, fetch, result, receiver.freshness)
    }

    /// What the source of a file without a checksum had when the tree got it.
    fn condition_for(&self, item: &Item) -> Option<&Validator> {
        let state = self.guidance.earlier_states.get(&item.path)?;
        state.validator.as_ref()
    }

    /// Keeps a file whose source has not changed.
    fn unchanged(&self, item: &Item) -> Option<Ready> {
        let state = self.guidance.earlier_states.get(&item.path)?;
        self.guidance
            .note_validator(&item.path, state.validator.clone()?);

        let measured = Measured {
            size: state.size,
            checksum: state.sha256.clone(),
        };
        Some(Ready {
            staged: None,
            placed: Placed {
                origin: Origin::Existing,
                measured,
            },
        })
    }

    fn expected_of(&self, item: &Item) -> Expected {
        if self.options.verify {
            return item.expected.clone();
        }
        Expected {
            size: None,
            checksum: None,
            limit: item.expected.size,
            ..item.expected.clone()
        }
    }

    fn begin_fetch(&self, item: &Item, expected: &Expected) -> Result<Fetch, Error> {
        // With the checksum in the name, yesterday's half of a file is not taken for today's.
        let kind = format!("file {:?}", expected.checksum);
        let staged = self.staging.path_for(&item.path, &kind)?;

        if self.options.hold_replacements
            && let Some(folder) = &self.staging.handed_over
            && let Some(name) = staged.file_name()
        {
            // An earlier run of this shard may have fetched it already.
            let _ = fs::rename(folder.join(name), &staged);
        }

        let is_on_other_mount = !staged.starts_with(&self.staging.folder);
        let may_have_leftover = self.may_have_leftovers || is_on_other_mount;
        let target = item.path.under(&self.staging.root);
        let file = OutputFile::staged(staged.clone(), target, may_have_leftover);
        Ok(Fetch {
            staged,
            file: Arc::new(file),
            is_resumable: expected.checksum.is_some(),
        })
    }

    fn end_fetch(
        &self,
        item: &Item,
        fetch: Fetch,
        result: Result<Measured, Error>,
        freshness: Freshness,
    ) -> Result<Ready, Error> {
        let measured = match result {
            Ok(measured) => measured,
            Err(error) => {
                fetch.clean_up_after(&error);
                return Err(error);
            }
        };

        // A server's clock may be ahead, and a time in the future upsets clients and `make`.
        if self.guidance.keeps_source_times
            && let Some(modified) = freshness.modified
            && modified < SystemTime::now()
        {
            fetch.file.set_modified(modified);
        }
        if item.expected.checksum.is_none()
            && let Some(validator) = freshness.validator
        {
            self.guidance.note_validator(&item.path, validator);
        }
        Ok(Ready::new(fetch.staged, Origin::Fetched, measured))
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

    /// Gives a staged file its name, or holds it for the commit.
    pub(super) fn publish(&self, item: &Item, ready: &Ready) -> Result<Original, Error> {
        let measured = ready.placed.measured.clone();
        let mut path = item.path.under(&self.staging.root);
        let Some(staged) = &ready.staged else {
            return Ok(Original { path, measured });
        };

        let mut existing = None;
        if self.options.hold_replacements {
            existing = self.staging.existing(&item.path)?;
        }

        if let Some(existing) = &existing
            && self.has_content(existing, &measured)
        {
            // The old file is on disk for sure, and the new one may not be yet.
            self.keep_instead(existing, staged, ready.placed.origin)?;
        } else if existing.is_some() || self.guidance.waits_for_commit(&item.path) {
            path.clone_from(staged);
            self.staging.hold(StagedFile {
                staged: staged.clone(),
                path: item.path.clone(),
            });
        } else if let Err(error) = self.name_now(staged, item) {
            let _ = fs::remove_file(staged);
            return Err(error);
        }
        Ok(Original { path, measured })
    }

    fn name_now(&self, staged: &Path, item: &Item) -> Result<(), Error> {
        self.guidance.claim_paths()?;
        self.staging.publish(staged, &item.path)
    }

    /// Drops a staged file in favour of the equal one in the tree, which takes over its time.
    fn keep_instead(
        &self,
        existing: &ExistingFile,
        staged: &Path,
        origin: Origin,
    ) -> Result<(), Error> {
        // A file with several names may also be in a tree that was reused, and is not ours to touch.
        if self.guidance.keeps_source_times
            && origin == Origin::Fetched
            && existing.metadata.nlink() == 1
            && let Ok(time) = staged.metadata().and_then(|metadata| metadata.modified())
            && existing.metadata.modified().is_ok_and(|old| time < old)
            && let Ok(file) = File::open(&existing.path)
        {
            let _ = file.set_modified(time);
        }
        fs::remove_file(staged).map_err(Error::writing(&existing.path))
    }

    fn has_content(&self, existing: &ExistingFile, content: &Measured) -> bool {
        if existing.metadata.len() != content.size {
            return false;
        }
        let same = Expected::new(Some(content.size), Some(content.checksum.clone()));
        let source = Source::path(&existing.path);
        measure_local(&source, &same, Meter::silent(&self.job)).is_ok()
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

/// The staged file of an item that is being read from its source.
struct Fetch {
    staged: PathBuf,
    file: Arc<OutputFile>,
    is_resumable: bool,
}

impl Fetch {
    fn sink(&self) -> Sink {
        Sink::File(self.file.clone())
    }

    /// After a failure, the file stays only if the next run can go on from it.
    fn clean_up_after(&self, error: &Error) {
        let is_sound_so_far = matches!(
            error,
            Error::Connection { .. } | Error::Status { .. } | Error::Cancelled | Error::Interrupted
        );
        if !is_sound_so_far || !self.is_resumable || self.file.is_empty() {
            self.file.remove();
        }
    }
}
