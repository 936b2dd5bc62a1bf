//! Reads a file of a tree while it is compared with its entry in the manifest.

use std::{
    fs::File,
    io::{self, Read},
    mem,
    path::Path,
};

use artifact_types::{Algorithm, Hasher};

use crate::{Error, ManifestFile};

/// Reads a file in pieces. The last piece comes only if the whole file is right, so that a copy of a
/// damaged file is never completed.
pub(crate) struct VerifyingReader<'a> {
    entry: &'a ManifestFile,
    file: File,
    hasher: Hasher,
    bytes_left: u64,
}

impl<'a> VerifyingReader<'a> {
    pub(crate) fn open(entry: &'a ManifestFile, folder: &Path) -> Result<Self, Error> {
        let path = entry.path.under(folder);

        // Opening a pipe that has taken the file's place would wait for ever.
        let size = match path.metadata() {
            Ok(metadata) if metadata.is_file() => metadata.len(),
            Ok(_) => return Err(damaged(entry, "it is no regular file")),
            Err(error) => return Err(damaged(entry, error)),
        };
        if size != entry.size {
            let cause = format!("it has {size} bytes, expected {}", entry.size);
            return Err(damaged(entry, cause));
        }

        Ok(Self {
            entry,
            file: File::open(&path).map_err(Error::reading(&path))?,
            hasher: Hasher::new(Algorithm::Sha256),
            bytes_left: size,
        })
    }

    pub(crate) fn is_done(&self) -> bool {
        self.bytes_left == 0
    }

    /// Appends the next bytes to `buffer`, at most `limit` of them.
    pub(crate) fn read_piece(&mut self, buffer: &mut Vec<u8>, limit: u64) -> Result<(), Error> {
        let start = buffer.len();
        let wanted = self.bytes_left.min(limit);
        buffer.reserve(wanted as usize);

        match (&self.file).take(wanted).read_to_end(buffer) {
            Ok(count) if count as u64 == wanted => {}
            Ok(_) => return Err(damaged(self.entry, io::ErrorKind::UnexpectedEof)),
            Err(error) => return Err(damaged(self.entry, error)),
        }
        self.hasher.update(&buffer[start..]);
        self.bytes_left -= wanted;

        if self.is_done() {
            self.check_checksum()?;
        }
        Ok(())
    }

    fn check_checksum(&mut self) -> Result<(), Error> {
        let hasher = mem::replace(&mut self.hasher, Hasher::new(Algorithm::Sha256));
        let found = hasher.finish();
        let expected = &self.entry.sha256;
        if found != *expected {
            let cause = format!("it has the checksum {found}, expected {expected}");
            return Err(damaged(self.entry, cause));
        }
        Ok(())
    }
}

fn damaged(entry: &ManifestFile, cause: impl ToString) -> Error {
    Error::Damaged {
        path: entry.path.clone(),
        cause: cause.to_string(),
    }
}
