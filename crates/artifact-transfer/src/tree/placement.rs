//! The ways to get one file into a tree: keep it, link it, reuse it, or fetch it.

use std::{
    fs::{self, File, Metadata},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    options::FillOptions,
    reuse::EarlierTrees,
    staging::{StagedFile, Staging},
};
use crate::{
    Error, Expected, Item, Measured, Origin, Placed, Source,
    job::Job,
    local_file::remove_if_present,
    transfer::{
        BatchShare, Meter, OutputFile, Receiver, Sink, download, local_source, measure_local,
        read_local,
    },
};

/// A verified file on disk, which equal ones can be linked to.
pub(super) struct Original {
    path: PathBuf,
    measured: Measured,
}

/// A verified file in the staging folder.
pub(super) struct Ready {
    staged: PathBuf,
    pub(super) placed: Placed,
}

/// Places the files of one fill.
pub(super) struct Placer {
    pub(super) job: Job,
    pub(super) options: FillOptions,
    staging: Arc<Staging>,
    earlier_trees: EarlierTrees,
    may_have_leftovers: bool,
}

impl Placer {
    pub(super) fn new(job: Job, staging: Arc<Staging>, options: &FillOptions) -> Self {
        Self {
            job,
            options: options.clone(),
            earlier_trees: EarlierTrees::new(options.reuse.clone()),
            may_have_leftovers: staging.may_have_leftovers(),
            staging,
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
            let target = item.path.under(&self.staging.root);
            let staged = self
                .stage_link(&original.path, item)
                .map_err(Error::writing(target))?;
            let placed = Placed {
                origin: Origin::Linked,
                measured: original.measured.clone(),
            };
            return Ok(Some(Ready { staged, placed }));
        }

        if let Some(reused) = self.reuse(item, share) {
            return Ok(Some(reused));
        }

        let expected = self.expected_of(item);
        let Some(source) = local_source(&item.source, &expected) else {
            return Ok(None);
        };
        let fetch = self.begin_fetch(item, &expected);
        let mut receiver = Receiver::new(source, &expected, fetch.sink(), self.meter(item, share));
        fetch.end(read_local(source, &mut receiver)).map(Some)
    }

    /// Stages the item from its server. It runs on the client's runtime.
    pub(super) async fn download(
        &self,
        item: &Item,
        share: &mut BatchShare,
    ) -> Result<Ready, Error> {
        self.job.check()?;

        let expected = self.expected_of(item);
        let fetch = self.begin_fetch(item, &expected);
        let mut receiver = Receiver::new(
            &item.source,
            &expected,
            fetch.sink(),
            self.meter(item, share),
        );
        fetch.end(download(&mut receiver).await)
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

    fn begin_fetch(&self, item: &Item, expected: &Expected) -> Fetch {
        // With the checksum in the name, yesterday's half of a file is not taken for today's.
        let staged = self
            .staging
            .path_for(&format!("file {:?} {}", expected.checksum, item.path));

        if self.options.hold_replacements
            && let Some(folder) = &self.staging.handed_over
            && let Some(name) = staged.file_name()
        {
            // An earlier run of this shard may have fetched it already.
            let _ = fs::rename(folder.join(name), &staged);
        }

        let target = item.path.under(&self.staging.root);
        let file = OutputFile::staged(staged.clone(), target, self.may_have_leftovers);
        Fetch {
            staged,
            file: Arc::new(file),
            is_resumable: expected.checksum.is_some(),
        }
    }

    /// Stages a hard link to `original`, or a copy where the file system has no link to give.
    fn stage_link(&self, original: &Path, item: &Item) -> io::Result<PathBuf> {
        let staged = self.staging.path_for(&format!("link {}", item.path));
        remove_if_present(&staged)?;
        if fs::hard_link(original, &staged).is_ok() {
            return Ok(staged);
        }

        let mut reader = File::open(original)?;
        if let Err(error) = io::copy(&mut reader, &mut File::create_new(&staged)?) {
            let _ = fs::remove_file(&staged);
            return Err(error);
        }
        Ok(staged)
    }

    fn reuse(&self, item: &Item, share: &mut BatchShare) -> Option<Ready> {
        // Without a checksum, nothing shows that the earlier file is still the right one.
        item.expected.checksum.as_ref()?;

        for earlier in self.earlier_trees.at_same_path(item) {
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
        Some(Ready {
            staged,
            placed: Placed {
                origin: Origin::Reused,
                measured,
            },
        })
    }

    /// Gives a staged file its name, or holds it for the commit if it replaces other content.
    pub(super) fn publish(&self, item: &Item, ready: &Ready) -> Result<Original, Error> {
        let measured = ready.placed.measured.clone();

        if self.options.hold_replacements && self.replaces_content(item, &measured)? {
            self.staging.hold(StagedFile {
                staged: ready.staged.clone(),
                path: item.path.clone(),
            });
            return Ok(Original {
                path: ready.staged.clone(),
                measured,
            });
        }

        if let Err(error) = self.staging.publish(&ready.staged, &item.path) {
            let _ = fs::remove_file(&ready.staged);
            return Err(error);
        }
        Ok(Original {
            path: item.path.under(&self.staging.root),
            measured,
        })
    }

    fn replaces_content(&self, item: &Item, new: &Measured) -> Result<bool, Error> {
        let Some(existing) = self.staging.existing(&item.path)? else {
            return Ok(false);
        };
        if existing.metadata.len() != new.size {
            return Ok(true);
        }

        let same = Expected::new(Some(new.size), Some(new.checksum.clone()));
        Ok(measure_local(
            &Source::path(existing.path),
            &same,
            Meter::silent(&self.job),
        )
        .is_err())
    }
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
    fn end(self, result: Result<Measured, Error>) -> Result<Ready, Error> {
        let error = match result {
            Ok(measured) => {
                return Ok(Ready {
                    staged: self.staged,
                    placed: Placed {
                        origin: Origin::Fetched,
                        measured,
                    },
                });
            }
            Err(error) => error,
        };

        let is_sound_so_far = matches!(
            error,
            Error::Connection { .. } | Error::Status { .. } | Error::Cancelled | Error::Interrupted
        );
        if !is_sound_so_far || !self.is_resumable || self.file.is_empty() {
            self.file.remove();
        }
        Err(error)
    }
}
