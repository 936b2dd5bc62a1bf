//! Writes the tar of a bundle.
//!
//! All sizes are known at the start, and with them each member's place. So several threads can hash
//! and write at once.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::{FileExt, PermissionsExt},
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use artifact_transfer::{Client, Event, parallel_map};
use tar::{EntryType, Header};
use tempfile::NamedTempFile;

use super::{BLOCK_SIZE, END_SIZE, FILES};
use crate::{Error, ManifestFile, verifying_reader::VerifyingReader};

/// Small enough to stay in the processor's cache between reading, hashing and writing.
const PIECE_SIZE: u64 = 256 << 10;

/// More threads would make a disk seek, and the one output file takes a write at a time.
const MAX_THREADS: usize = 4;

/// A member whose content is at hand.
pub(super) struct Document<'a> {
    pub(super) name: &'static str,
    pub(super) bytes: &'a [u8],
}

/// A file of a tree, and where its member starts.
struct Placement<'a> {
    file: &'a ManifestFile,
    offset: u64,
}

/// Writes the bundle whole or not at all, and returns its size.
pub(super) fn write_bundle(
    bundle: &Path,
    documents: &[Document<'_>],
    folder: &Path,
    files: &[&ManifestFile],
    client: &Client,
) -> Result<u64, Error> {
    let absolute = std::path::absolute(bundle).map_err(Error::writing(bundle))?;
    let parent = absolute.parent().unwrap_or(&absolute);
    fs::create_dir_all(parent).map_err(Error::writing(bundle))?;

    // A temporary file is private by default. This mode leaves it to the umask.
    let output = tempfile::Builder::new()
        .permissions(PermissionsExt::from_mode(0o666))
        .tempfile_in(parent)
        .map_err(Error::writing(bundle))?;
    let writer = Writer {
        output: output.as_file(),
        bundle,
        client,
    };

    let mut end = 0;
    for document in documents {
        writer.write_document(document, end)?;
        end += member_size(document.bytes.len() as u64);
    }
    let mut placements = Vec::with_capacity(files.len());
    for &file in files {
        placements.push(Placement { file, offset: end });
        end += member_size(file.size);
    }
    writer.write_files(&placements, folder)?;
    writer.write_at(&[0; END_SIZE as usize], end)?;

    persist_durably(output, bundle, parent).map_err(Error::writing(bundle))?;
    Ok(end + END_SIZE)
}

/// The disk is likely to be pulled right after the export, so the name is flushed too.
fn persist_durably(output: NamedTempFile, path: &Path, folder: &Path) -> io::Result<()> {
    output.as_file().sync_all()?;
    output.persist(path)?;
    File::open(folder)?.sync_all()
}

fn member_size(content_size: u64) -> u64 {
    BLOCK_SIZE + content_size.next_multiple_of(BLOCK_SIZE)
}

struct Writer<'a> {
    output: &'a File,
    bundle: &'a Path,
    client: &'a Client,
}

impl Writer<'_> {
    fn write_document(&self, document: &Document<'_>, offset: u64) -> Result<(), Error> {
        let mut member = self.header(document.name, document.bytes.len() as u64)?;
        member.extend_from_slice(document.bytes);
        pad(&mut member);
        self.write_at(&member, offset)
    }

    fn write_files(&self, placements: &[Placement<'_>], folder: &Path) -> Result<(), Error> {
        self.client.notify(Event::Started {
            activity: "Exporting",
            files: placements.len() as u64,
            bytes: placements.iter().map(|placement| placement.file.size).sum(),
        });

        let has_failed = AtomicBool::new(false);
        let threads = thread::available_parallelism().map_or(1, usize::from);
        let results = parallel_map(placements, threads.min(MAX_THREADS), |placement| {
            if has_failed.load(Ordering::Relaxed) {
                return Ok(());
            }
            let result = self.write_file(placement, folder);
            has_failed.fetch_or(result.is_err(), Ordering::Relaxed);
            self.client.notify(Event::FileDone);
            result
        });

        self.client.notify(Event::Finished);
        results.into_iter().collect()
    }

    fn write_file(&self, placement: &Placement<'_>, folder: &Path) -> Result<(), Error> {
        let file = placement.file;
        let mut reader = VerifyingReader::open(file, folder)?;
        let mut buffer = self.header(&format!("{FILES}{}", file.sha256.hex()), file.size)?;

        let mut offset = placement.offset;
        loop {
            self.client.check_cancelled()?;
            let start = buffer.len();
            reader.read_piece(&mut buffer, PIECE_SIZE)?;
            self.client
                .notify(Event::Advanced((buffer.len() - start) as u64));

            // Every piece but the last is a multiple of the block size.
            pad(&mut buffer);
            self.write_at(&buffer, offset)?;
            if reader.is_done() {
                return Ok(());
            }
            offset += buffer.len() as u64;
            buffer.clear();
        }
    }

    /// It has no time and no owner, so that the same trees give the same bytes.
    fn header(&self, name: &str, size: u64) -> Result<Vec<u8>, Error> {
        let mut header = Header::new_gnu();
        header.set_path(name).map_err(Error::writing(self.bundle))?;
        header.set_entry_type(EntryType::Regular);
        header.set_size(size);
        header.set_mode(0o644);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(0);
        header.set_cksum();
        Ok(header.as_bytes().to_vec())
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<(), Error> {
        let written = self.output.write_all_at(bytes, offset);
        written.map_err(Error::writing(self.bundle))
    }
}

fn pad(buffer: &mut Vec<u8>) {
    buffer.resize(buffer.len().next_multiple_of(BLOCK_SIZE as usize), 0);
}
