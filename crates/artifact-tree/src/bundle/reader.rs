//! Reads the table of contents of a bundle, and its manifest.

use std::{
    collections::HashMap,
    fs::File,
    io::Read,
    ops::Range,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use artifact_transfer::{Algorithm, Checksum, Source};
use tar::{Archive, EntryType};

use super::{
    BLOCK_SIZE, CHECKSUMS, END_SIZE, FILES, MANIFEST, SIGNATURE, checksum_list,
    rules::{self, Violation},
};
use crate::{
    Error, Manifest,
    manifest::{MAX_MANIFEST_SIZE, parse_versioned},
};

/// tar programs pad their output to at most a few blocks of 10 KiB.
const MAX_TRAILER_SIZE: u64 = 1 << 20;

/// An open bundle, of which all but the content of its files has been checked.
pub(super) struct Bundle {
    pub(super) path: PathBuf,
    file: Arc<File>,
    /// The manifest as it is stored, and signed.
    pub(super) manifest_bytes: Vec<u8>,
    pub(super) signature: Option<Vec<u8>>,
    /// Where each content is, by its SHA-256.
    pub(super) contents: HashMap<Checksum, Range<u64>>,
}

impl Bundle {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        let mut bundle = Self {
            path: path.to_owned(),
            file: Arc::new(open_regular(path)?),
            manifest_bytes: Vec::new(),
            signature: None,
            contents: HashMap::new(),
        };

        let mut documents = bundle.read_members()?;
        let Some(manifest_bytes) = documents.remove(MANIFEST) else {
            return Err(bundle.damaged(format_args!("it has no {MANIFEST}")));
        };
        bundle.manifest_bytes = manifest_bytes;
        bundle.signature = documents.remove(SIGNATURE);

        let checksums = checksum_list(&bundle.manifest_bytes, bundle.signature.as_deref());
        if documents.get(CHECKSUMS).map(Vec::as_slice) != Some(checksums.as_bytes()) {
            return Err(bundle.damaged(format_args!(
                "{MANIFEST} or its signature does not have the checksum in {CHECKSUMS}"
            )));
        }
        Ok(bundle)
    }

    /// Notes where the contents are, and returns the other members by their names.
    fn read_members(&mut self) -> Result<HashMap<String, Vec<u8>>, Error> {
        let file = self.file.clone();
        let size = file.metadata().map_err(Error::reading(&self.path))?.len();
        let mut archive = Archive::new(&*file);
        let entries = archive
            .entries_with_seek()
            .map_err(Error::reading(&self.path))?;

        let mut documents = HashMap::new();
        let mut end = 0;
        // Raw, since a member that only lengthens the next one's name could be of any size.
        for entry in entries.raw(true) {
            let entry = entry.map_err(|_| {
                self.damaged(format_args!("the tar header at byte {end} is not valid"))
            })?;
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            let name = name.trim_start_matches("./");

            let start = entry.raw_file_position();
            let content = start..start.saturating_add(entry.size());
            if content.end > size {
                return Err(self.damaged(format_args!("it is cut short in {name}")));
            }
            end = content.end.next_multiple_of(BLOCK_SIZE);
            self.check_is_zero(content.end..end)?;

            // Somebody may have unpacked the bundle to scan it, and packed it again.
            if matches!(
                entry.header().entry_type(),
                EntryType::Directory | EntryType::XHeader
            ) {
                continue;
            }
            if [MANIFEST, SIGNATURE, CHECKSUMS].contains(&name) {
                documents.insert(name.to_owned(), self.read(name, content)?);
            } else {
                self.contents.insert(self.digest_in(name)?, content);
            }
        }

        if size < end + END_SIZE || size > end + MAX_TRAILER_SIZE {
            return Err(self.damaged(format_args!(
                "it does not end as a tar does, after byte {end}"
            )));
        }
        self.check_is_zero(end..size)?;
        Ok(documents)
    }

    fn digest_in(&self, name: &str) -> Result<Checksum, Error> {
        let digits = name.strip_prefix(FILES).unwrap_or_default();
        Checksum::from_hex(Algorithm::Sha256, digits)
            .map_err(|_| self.damaged(format_args!("it has the unknown member {name:?}")))
    }

    /// No checksum covers the padding, and a medium that has changed it cannot be trusted.
    fn check_is_zero(&self, range: Range<u64>) -> Result<(), Error> {
        let start = range.start;
        let padding = self.read("the padding", range)?;
        match padding.iter().position(|&byte| byte != 0) {
            Some(position) => Err(self.damaged(format_args!(
                "byte {} is wrong, between two members",
                start + position as u64
            ))),
            None => Ok(()),
        }
    }

    fn read(&self, name: &str, range: Range<u64>) -> Result<Vec<u8>, Error> {
        if range.end - range.start > MAX_MANIFEST_SIZE {
            return Err(self.damaged(too_large(name)));
        }

        let mut bytes = vec![0; (range.end - range.start) as usize];
        match self.file.read_exact_at(&mut bytes, range.start) {
            Ok(()) => Ok(bytes),
            Err(error) => Err(self.damaged(format_args!("{name} cannot be read: {error}"))),
        }
    }

    /// The content with this SHA-256, if the bundle has it.
    pub(super) fn content(&self, sha256: &Checksum, name: &str) -> Option<Source> {
        let range = self.contents.get(sha256)?.clone();
        Some(Source::part(name, self.file.clone(), range))
    }

    pub(super) fn damaged(&self, cause: impl ToString) -> Error {
        Error::bad_bundle(&self.path, cause)
    }
}

/// Reads the manifest of a bundle, or one that has been taken out of its bundle.
pub(super) fn read_manifest(path: &Path) -> Result<Manifest, Error> {
    let file = open_regular(path)?;

    // JSON starts with a brace, and a tar with the name of its first member.
    let mut first_byte = [0];
    let is_json = file.read_exact_at(&mut first_byte, 0).is_ok() && first_byte == *b"{";
    if !is_json {
        return parse_manifest(&Bundle::open(path)?.manifest_bytes, path);
    }

    let mut bytes = Vec::new();
    file.take(MAX_MANIFEST_SIZE + 1)
        .read_to_end(&mut bytes)
        .map_err(Error::reading(path))?;
    if bytes.len() as u64 > MAX_MANIFEST_SIZE {
        return Err(Error::bad_bundle(path, too_large(MANIFEST)));
    }
    parse_manifest(&bytes, path)
}

/// Parses the manifest of `bundle`, and checks it by the [`rules`].
pub(super) fn parse_manifest(bytes: &[u8], bundle: &Path) -> Result<Manifest, Error> {
    let damaged = |cause| Error::bad_bundle(bundle, format_args!("its manifest: {cause}"));
    let manifest = parse_versioned(bytes, &bundle.display().to_string(), damaged)?;

    match rules::check(&manifest) {
        Ok(()) => Ok(manifest),
        Err(Violation { path, cause }) => Err(damaged(format!("{path}: {cause}"))),
    }
}

fn too_large(name: &str) -> String {
    format!(
        "{name} is over the limit of {} GiB",
        MAX_MANIFEST_SIZE >> 30
    )
}

/// Members are read at their offsets, which a pipe does not allow.
fn open_regular(path: &Path) -> Result<File, Error> {
    if !path.metadata().map_err(Error::reading(path))?.is_file() {
        return Err(Error::bad_bundle(path, "it is not a regular file"));
    }
    File::open(path).map_err(Error::reading(path))
}
