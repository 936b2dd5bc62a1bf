//! Stages a file from its source, which is a server or a place on disk.

use std::{fs, path::PathBuf, sync::Arc, time::SystemTime};

use super::{Placer, Ready};
use crate::{
    Error, Expected, Item, Measured, Origin, Placed,
    source_state::Validator,
    transfer::{
        BatchShare, Freshness, OutputFile, Receiver, Sink, download, local_source, read_local,
    },
};

impl Placer {
    /// Stages the item from its source on disk, or returns `None` if it has none.
    pub(super) fn copy_local(
        &self,
        item: &Item,
        share: &mut BatchShare,
    ) -> Result<Option<Ready>, Error> {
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
    pub(crate) async fn download(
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
