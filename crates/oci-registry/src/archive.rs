//! Takes files out of layers that are tar archives.
//!
//! A layer is fetched and verified whole before anything is taken from it. Its members are then
//! copied one after the other into a temporary file, the spool, and each becomes a range of that
//! file. No name from the archive ever reaches the file system.

use std::{
    collections::HashSet,
    fs::File,
    io::{self, Cursor, Read, Write},
    ops::{ControlFlow, Range},
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Client, Expected, Source};
use artifact_types::{Algorithm, Checksum, Hasher, RelativePath};
use config_input::TarMember;
use tar::EntryType;

use crate::{ArtifactFile, Descriptor, Error, Repository};

const MAX_UNPACKED_SIZE: u64 = 64 << 30;
const BUFFER_SIZE: usize = 128 << 10;
const TAR_HEADER_SIZE: u64 = 512;
/// Where both POSIX and GNU headers have the word `ustar`.
const TAR_MAGIC: Range<usize> = 257..262;

/// A layer that is fetched when the first of its files is read, and dropped after the last.
pub(crate) struct LazyArchive {
    repository: Repository,
    layer: Descriptor,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Members of other sizes are not unpacked. `None` in it stands for any size.
    wanted_sizes: HashSet<Option<u64>>,
    /// How many sources have been given out and not read yet.
    pending_readers: usize,
    members: Option<Vec<ArtifactFile>>,
}

impl State {
    fn wants(&self, size: u64) -> bool {
        self.wanted_sizes.contains(&None) || self.wanted_sizes.contains(&Some(size))
    }
}

impl LazyArchive {
    pub(crate) fn new(repository: &Repository, layer: &Descriptor) -> Arc<Self> {
        Arc::new(Self {
            repository: repository.clone(),
            layer: layer.clone(),
            state: Mutex::default(),
        })
    }

    /// Returns a source for the member that is `expected`, or else for the one at `path`.
    pub(crate) fn member(self: &Arc<Self>, path: &RelativePath, expected: &Expected) -> Source {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.pending_readers += 1;
        if state.wanted_sizes.insert(expected.size) {
            // What was unpacked before lacks the members of this size.
            state.members = None;
        }

        let name = format!("{path} in {}", self.repository.blob(&self.layer.digest));
        let archive = self.clone();
        let path = path.clone();
        let expected = expected.clone();
        Source::deferred(name, move || Ok(archive.find(&path, &expected)?))
    }

    fn find(&self, path: &RelativePath, expected: &Expected) -> Result<Source, Error> {
        // The lock is held while unpacking, so that parallel readers fetch the layer only once.
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if state.members.is_none() {
            let members = unpack(&self.repository, &self.layer, &|size| state.wants(size))?;
            state.members = Some(members);
        }

        let members = state.members.as_deref().unwrap_or_default();
        let found = ArtifactFile::best_match(members, path, expected).cloned();

        // The spool's disk space is freed once the last source that points into it is dropped.
        state.pending_readers = state.pending_readers.saturating_sub(1);
        if state.pending_readers == 0 {
            state.members = None;
        }

        match found {
            Some(file) => Ok(file.source),
            None => Err(self.missing_member(path, expected)),
        }
    }

    fn missing_member(&self, path: &RelativePath, expected: &Expected) -> Error {
        let cause = match expected.size {
            Some(size) => format!("the layer has no file {path} of {size} bytes"),
            None => format!("the layer has no file {path}"),
        };
        Error::malformed(self.repository.blob(&self.layer.digest), cause)
    }
}

/// Returns the regular files of a layer. A layer that is no archive after all is itself the file.
pub(crate) fn unpack(
    repository: &Repository,
    layer: &Descriptor,
    is_wanted_size: &dyn Fn(u64) -> bool,
) -> Result<Vec<ArtifactFile>, Error> {
    let client = repository.client();
    let blob = repository.blob(&layer.digest);
    let file = client.open(&blob, &layer.expected())?;

    // A cancellation comes out of the tar reader as an I/O error, and is no fault of the layer.
    let explain = |error: io::Error| match client.check_cancelled() {
        Ok(()) => Error::malformed(&blob, format!("cannot unpack the layer: {error}")),
        Err(interrupted) => interrupted.into(),
    };

    let Some(archive) = open_tar(&file).map_err(explain)? else {
        let title = layer.title().and_then(|title| title.parse().ok());
        return Ok(vec![ArtifactFile {
            path: title.unwrap_or_else(RelativePath::root),
            source: Source::file(blob.to_string(), file),
            expected: layer.expected(),
        }]);
    };

    let archive = Cancellable {
        reader: archive,
        client,
    };
    let spool = Spool::fill(archive, client, is_wanted_size).map_err(explain)?;
    Ok(spool.into_files(&blob))
}

/// Returns `None` if the file is no tar archive. Media types are often wrong, so the bytes decide.
fn open_tar(file: &File) -> io::Result<Option<impl Read>> {
    let mut plain = config_input::decompress(file)?;

    // A plain file may start like a compressed one by chance, and then fails to decompress.
    let mut header = Vec::new();
    let header_read = plain
        .by_ref()
        .take(TAR_HEADER_SIZE)
        .read_to_end(&mut header);
    if header_read.is_err() || header.get(TAR_MAGIC) != Some(b"ustar") {
        return Ok(None);
    }

    Ok(Some(Cursor::new(header).chain(plain)))
}

/// Fails once the job is cancelled, also while the tar reader skips a member that nobody wants.
struct Cancellable<'a, R> {
    reader: R,
    client: &'a Client,
}

impl<R: Read> Read for Cancellable<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Not `ErrorKind::Interrupted`, which readers take as a request to try again.
        self.client.check_cancelled().map_err(io::Error::other)?;
        self.reader.read(buffer)
    }
}

/// A temporary file that holds the content of an archive's members, one after the other.
struct Spool {
    file: File,
    length: u64,
    members: Vec<Member>,
    buffer: Vec<u8>,
}

struct Member {
    path: RelativePath,
    range: Range<u64>,
    checksum: Checksum,
}

impl Spool {
    fn fill(
        archive: impl Read,
        client: &Client,
        is_wanted_size: &dyn Fn(u64) -> bool,
    ) -> io::Result<Self> {
        let mut spool = Self {
            file: client.temporary_file().map_err(io::Error::other)?,
            length: 0,
            members: Vec::new(),
            buffer: vec![0; BUFFER_SIZE],
        };

        config_input::walk_tar(archive, MAX_UNPACKED_SIZE, |entry| {
            match entry.header().entry_type() {
                EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse
                    if is_wanted_size(entry.size()) =>
                {
                    spool.add_file(entry, client)?
                }
                EntryType::Link => spool.add_hard_link(entry)?,
                // Symbolic links and devices never come out of a layer.
                _ => {}
            }
            Ok(ControlFlow::<()>::Continue(()))
        })?;

        Ok(spool)
    }

    fn add_file(&mut self, entry: &mut TarMember<'_, '_>, client: &Client) -> io::Result<()> {
        let path = member_path(&entry.path_bytes())?;
        let start = self.length;
        let mut hasher = Hasher::new(Algorithm::Sha256);

        // The holes of a sparse file are made up without reading the archive, hence a second check.
        let mut content = Cancellable {
            reader: &mut *entry,
            client,
        };
        loop {
            let count = content.read(&mut self.buffer)?;
            if count == 0 {
                break;
            }
            hasher.update(&self.buffer[..count]);
            self.file.write_all(&self.buffer[..count])?;
            self.length += count as u64;
        }

        // The `tar` crate ends a member of a truncated archive without an error.
        if self.length - start != entry.size() {
            return Err(io::Error::other(format!("{path} is cut short")));
        }

        self.members.push(Member {
            path,
            range: start..self.length,
            checksum: hasher.finish(),
        });
        Ok(())
    }

    fn add_hard_link(&mut self, entry: &TarMember<'_, '_>) -> io::Result<()> {
        let path = member_path(&entry.path_bytes())?;
        let target = member_path(&entry.link_name_bytes().unwrap_or_default())?;

        // A name may occur twice in an archive, and a link means the latest member before it.
        if let Some(original) = self.members.iter().rfind(|member| member.path == target) {
            self.members.push(Member {
                path,
                range: original.range.clone(),
                checksum: original.checksum.clone(),
            });
        }
        Ok(())
    }

    fn into_files(self, layer: &Source) -> Vec<ArtifactFile> {
        let file = Arc::new(self.file);

        let mut files = Vec::new();
        for member in self.members {
            let name = format!("{} in {layer}", member.path);
            let size = member.range.end - member.range.start;
            files.push(ArtifactFile {
                path: member.path,
                source: Source::part(name, file.clone(), member.range),
                expected: Expected::new(Some(size), Some(member.checksum)),
            });
        }
        files
    }
}

/// Parses a member's name. A leading slash is dropped, as tar does.
fn member_path(name: &[u8]) -> io::Result<RelativePath> {
    let name = String::from_utf8_lossy(name);
    name.trim_start_matches('/')
        .parse()
        .map_err(io::Error::other)
}
