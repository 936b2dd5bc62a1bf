//! The file that a transfer writes.
//!
//! In a staging folder an unfinished file has one of two forms. `NAME` holds the start of the
//! content, and its length tells how much. `NAME.ranged` has holes, and the journal `NAME.ranges`
//! tells which parts are there. A finished file is always `NAME`.

use std::{
    fs::{self, File},
    io,
    ops::Range,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::OnceLock,
    time::{Duration, SystemTime},
};

use crate::{
    Error,
    local_file::{create_anew, open_leftover},
};

/// HTTP/2 and TLS deliver 16 KiB at a time. Writes are gathered to this size.
const WRITE_SIZE: usize = 256 << 10;

/// A piece this large is not worth copying to be gathered.
const DIRECT_WRITE_SIZE: usize = 64 << 10;

/// Gathered bytes wait no longer than this for their write, so that a kill loses little.
pub(super) const MAX_WRITE_DELAY: Duration = Duration::from_millis(200);

pub(crate) struct OutputFile {
    /// Made at the first write, so that a file that waits for its server holds no descriptor.
    file: OnceLock<File>,
    /// `None` for a temporary file, which has no name.
    staged: Option<PathBuf>,
    /// The path that messages name.
    shown: PathBuf,
    may_have_leftover: bool,
}

/// What an earlier run has left of a file.
pub(super) enum Leftover {
    Start,
    Ranges,
}

impl OutputFile {
    /// A file at `staged` that is meant to become `target`.
    pub(crate) fn staged(staged: PathBuf, target: PathBuf, may_have_leftover: bool) -> Self {
        Self {
            file: OnceLock::new(),
            staged: Some(staged),
            shown: target,
            may_have_leftover,
        }
    }

    /// A file without a name, so that nothing is left of it however the process ends.
    pub(crate) fn temporary(folder: Option<&Path>) -> Result<Self, Error> {
        let default_folder = std::env::temp_dir();
        let shown = match folder {
            Some(folder) => folder.to_owned(),
            None => format!(
                "{} (the temporary folder; set TMPDIR to choose another)",
                default_folder.display()
            )
            .into(),
        };

        let file = tempfile::tempfile_in(folder.unwrap_or(&default_folder))
            .map_err(Error::writing(&shown))?;
        Ok(Self {
            file: file.into(),
            staged: None,
            shown,
            may_have_leftover: false,
        })
    }

    pub(super) fn error(&self, cause: io::Error) -> Error {
        Error::Write {
            path: self.shown.clone(),
            cause,
        }
    }

    pub(super) fn is_staged(&self) -> bool {
        self.staged.is_some()
    }

    fn ranged_path(&self) -> Option<PathBuf> {
        Some(self.staged.as_ref()?.with_extension("ranged"))
    }

    pub(super) fn journal_path(&self) -> Option<PathBuf> {
        Some(self.staged.as_ref()?.with_extension("ranges"))
    }

    /// Opens what an earlier run has left, if anything.
    pub(super) fn open_leftover(&self) -> Option<Leftover> {
        if !self.may_have_leftover {
            return None;
        }

        if let Some(file) = open_leftover(self.staged.as_ref()?) {
            self.file.get_or_init(|| file);
            return Some(Leftover::Start);
        }
        let file = open_leftover(&self.ranged_path()?)?;
        self.file.get_or_init(|| file);
        Some(Leftover::Ranges)
    }

    /// The open file, which is made now if it has not been.
    pub(super) fn file(&self) -> Result<&File, Error> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let path = self.staged.as_deref().unwrap_or(Path::new(""));
        let file = create_anew(path).map_err(|cause| self.error(cause))?;
        Ok(self.file.get_or_init(|| file))
    }

    /// Another handle on the file, to read it from its start.
    pub(crate) fn reader(&self) -> Result<File, Error> {
        // All writes name their offset, so the position is still at the start.
        self.file()?.try_clone().map_err(|cause| self.error(cause))
    }

    /// Not every file system can set a time, and the file is right without it.
    pub(crate) fn set_modified(&self, time: SystemTime) {
        if let Some(file) = self.file.get() {
            let _ = file.set_modified(time);
        }
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<(), Error> {
        self.file()?
            .write_all_at(bytes, offset)
            .map_err(|cause| self.error(cause))
    }

    pub(super) fn truncate(&self, length: u64) -> Result<(), Error> {
        match self.file.get() {
            Some(file) => file.set_len(length).map_err(|cause| self.error(cause)),
            None => Ok(()),
        }
    }

    /// Reserves the file's blocks in one go, so that ranges do not fragment it. The length stays,
    /// since it tells a later run how much is there.
    pub(super) fn preallocate(&self, size: u64) -> Result<(), Error> {
        let file = self.file()?;
        #[cfg(target_os = "linux")]
        if !is_in_memory(file) {
            // Not every file system can, and a full disk shows soon enough in a write.
            let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, size);
        }
        Ok(())
    }

    /// Has the kernel start writing `range` to disk, so that little is left for the commit's flush.
    pub(super) fn start_writeback(&self, range: Range<u64>) {
        #[cfg(target_os = "linux")]
        if let Some(file) = self.file.get() {
            let length = std::num::NonZeroU64::new(range.end - range.start);
            let _ = rustix::fs::fadvise(file, range.start, length, rustix::fs::Advice::DontNeed);
        }
    }

    /// Gives the file the name of one with holes.
    pub(super) fn mark_as_ranged(&self) -> Result<(), Error> {
        self.file()?;
        if let Some(staged) = &self.staged
            && let Some(ranged) = self.ranged_path()
        {
            fs::rename(staged, ranged).map_err(|cause| self.error(cause))?;
        }
        Ok(())
    }

    /// Cuts a file with holes to its first `length` bytes, and gives it its plain name back.
    pub(super) fn mark_as_contiguous(&self, length: u64) -> Result<(), Error> {
        self.truncate(length)?;
        if let Some(staged) = &self.staged
            && let Some(ranged) = self.ranged_path()
        {
            fs::rename(ranged, staged).map_err(|cause| self.error(cause))?;
        }
        if let Some(journal) = self.journal_path() {
            let _ = fs::remove_file(journal);
        }
        Ok(())
    }

    /// Whether the file has been made or opened, and holds nothing.
    pub(crate) fn is_empty(&self) -> bool {
        let metadata = self.file.get().and_then(|file| file.metadata().ok());
        metadata.is_some_and(|metadata| metadata.len() == 0)
    }

    /// Removes the unfinished file, in either form.
    pub(crate) fn remove(&self) {
        if self.file.get().is_none() && !self.may_have_leftover {
            return;
        }
        let paths = [self.staged.clone(), self.ranged_path(), self.journal_path()];
        for path in paths.into_iter().flatten() {
            let _ = fs::remove_file(path);
        }
    }
}

/// tmpfs cannot fragment, and would hold the download up while it sets every page aside.
#[cfg(target_os = "linux")]
fn is_in_memory(file: &File) -> bool {
    const TMPFS_MAGIC: rustix::fs::FsWord = 0x0102_1994;

    rustix::fs::fstatfs(file).is_ok_and(|file_system| file_system.f_type == TMPFS_MAGIC)
}

/// Writes consecutive bytes to a file, in large pieces.
#[derive(Default)]
pub(super) struct GatheringWriter {
    /// Where the gathered bytes will go. All before it has been written.
    offset: u64,
    gathered: Vec<u8>,
}

impl GatheringWriter {
    pub(super) fn starting_at(offset: u64) -> Self {
        Self {
            offset,
            gathered: Vec::new(),
        }
    }

    pub(super) fn written_up_to(&self) -> u64 {
        self.offset
    }

    pub(super) fn has_gathered(&self) -> bool {
        !self.gathered.is_empty()
    }

    /// `bytes_left` is how many more will follow, if that is known.
    pub(super) fn write(
        &mut self,
        file: &OutputFile,
        bytes: &[u8],
        bytes_left: Option<u64>,
    ) -> Result<(), Error> {
        let is_last = bytes_left == Some(0);
        if self.gathered.is_empty() && (is_last || bytes.len() >= DIRECT_WRITE_SIZE) {
            file.write_at(bytes, self.offset)?;
            self.offset += bytes.len() as u64;
            return Ok(());
        }

        // Growing the buffer step by step would copy most bytes twice.
        if self.gathered.capacity() == 0 {
            let more = bytes_left.unwrap_or(0).min(WRITE_SIZE as u64) as usize;
            self.gathered.reserve_exact(bytes.len() + more);
        }
        self.gathered.extend_from_slice(bytes);

        if self.gathered.len() >= WRITE_SIZE {
            self.flush(file)?;
        }
        Ok(())
    }

    pub(super) fn flush(&mut self, file: &OutputFile) -> Result<(), Error> {
        if self.has_gathered() {
            file.write_at(&self.gathered, self.offset)?;
            self.offset += self.gathered.len() as u64;
            self.gathered.clear();
        }
        Ok(())
    }
}
