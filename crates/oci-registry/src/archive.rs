//! Layers that are tar archives. A layer is fetched and verified whole before anything is taken from it.

use std::{
    collections::HashSet,
    fs::File,
    io::{self, Cursor, Read, Write},
    ops::{ControlFlow, Range},
    sync::{Arc, Mutex, PoisonError},
};

use artifact_transfer::{Expected, Source};
use artifact_types::{Algorithm, Checksum, Hasher, RelativePath};
use tar::EntryType;

use crate::{ArtifactFile, Descriptor, Error, Repository};

const LARGEST_UNPACKED: u64 = 64 << 30;

/// A layer that is fetched when the first of its files is read, and let go of after the last.
pub(crate) struct LazyArchive {
    repository: Repository,
    layer: Descriptor,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Members of other sizes are not unpacked. `None` in it stands for any size.
    wanted_sizes: HashSet<Option<u64>>,
    readers: usize,
    members: Option<Vec<ArtifactFile>>,
}

impl LazyArchive {
    pub(crate) fn new(repository: &Repository, layer: &Descriptor) -> Arc<Self> {
        Arc::new(Self {
            repository: repository.clone(),
            layer: layer.clone(),
            state: Mutex::default(),
        })
    }

    /// The member that is `expected`, or else the one at `path`.
    pub(crate) fn member(self: &Arc<Self>, path: &RelativePath, expected: &Expected) -> Source {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if state.wanted_sizes.insert(expected.size) {
            state.members = None;
        }
        state.readers += 1;
        let name = format!("{path} in {}", self.repository.blob(&self.layer.digest));
        let (archive, path, expected) = (self.clone(), path.clone(), expected.clone());
        Source::deferred(name, move || Ok(archive.find(&path, &expected)?))
    }

    fn find(&self, path: &RelativePath, expected: &Expected) -> Result<Source, Error> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let is_wanted =
            |size| state.wanted_sizes.contains(&None) || state.wanted_sizes.contains(&Some(size));
        if state.members.is_none() {
            state.members = Some(unpack(&self.repository, &self.layer, &is_wanted)?);
        }
        let found =
            ArtifactFile::best_match(state.members.as_deref().unwrap_or_default(), path, expected)
                .map(|file| file.source.clone());
        state.readers = state.readers.saturating_sub(1);
        if state.readers == 0 {
            state.members = None;
        }
        let size = expected
            .size
            .map(|size| format!(" of {size} bytes"))
            .unwrap_or_default();
        found.ok_or_else(|| {
            Error::malformed(
                self.repository.blob(&self.layer.digest),
                format!("the layer has no file {path}{size}"),
            )
        })
    }
}

/// The regular files of a layer. One that turns out to be no archive is its own only file.
pub(crate) fn unpack(
    repository: &Repository,
    layer: &Descriptor,
    is_wanted: &dyn Fn(u64) -> bool,
) -> Result<Vec<ArtifactFile>, Error> {
    let blob = repository.blob(&layer.digest);
    let file = repository.client().open(&blob, &layer.expected())?;
    let unreadable =
        |error: io::Error| Error::malformed(&blob, format!("cannot unpack the layer: {error}"));
    let Some(archive) = open_tar(&file).map_err(unreadable)? else {
        let path = layer
            .title()
            .and_then(|title| title.parse().ok())
            .unwrap_or_else(RelativePath::root);
        return Ok(vec![ArtifactFile {
            path,
            source: Source::file(blob.to_string(), file),
            expected: layer.expected(),
        }]);
    };
    let spool = Arc::new(tempfile::tempfile().map_err(unreadable)?);
    let members = copy_members(archive, &spool, is_wanted).map_err(unreadable)?;
    let describe = |(path, range, checksum): Member| ArtifactFile {
        expected: Expected::new(Some(range.end - range.start), Some(checksum)),
        source: Source::part(format!("{path} in {blob}"), spool.clone(), range),
        path,
    };
    Ok(members.into_iter().map(describe).collect())
}

/// Media types are often wrong, so the bytes decide.
fn open_tar(file: &File) -> io::Result<Option<impl Read>> {
    let mut plain = config_input::decompress(file)?;
    let mut header = Vec::new();
    let is_tar = plain.by_ref().take(512).read_to_end(&mut header).is_ok()
        && header.get(257..262) == Some(b"ustar");
    Ok(is_tar.then(|| Cursor::new(header).chain(plain)))
}

type Member = (RelativePath, Range<u64>, Checksum);

fn copy_members(
    archive: impl Read,
    mut spool: &File,
    is_wanted: &dyn Fn(u64) -> bool,
) -> io::Result<Vec<Member>> {
    let (mut members, mut end, mut buffer) = (Vec::<Member>::new(), 0, vec![0; 128 << 10]);
    let parse = |name: &[u8]| {
        String::from_utf8_lossy(name)
            .trim_start_matches('/')
            .parse::<RelativePath>()
            .map_err(io::Error::other)
    };
    config_input::walk_tar(archive, LARGEST_UNPACKED, |entry| {
        match entry.header().entry_type() {
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse
                if is_wanted(entry.size()) =>
            {
                let (path, start, mut hasher) = (
                    parse(&entry.path_bytes())?,
                    end,
                    Hasher::new(Algorithm::Sha256),
                );
                while let count @ 1.. = entry.read(&mut buffer)? {
                    hasher.update(&buffer[..count]);
                    spool.write_all(&buffer[..count])?;
                    end += count as u64;
                }
                if end - start != entry.size() {
                    return Err(io::Error::other(format!("{path} is cut short")));
                }
                members.push((path, start..end, hasher.finish()));
            }
            EntryType::Link => {
                let (path, target) = (
                    parse(&entry.path_bytes())?,
                    parse(&entry.link_name_bytes().unwrap_or_default())?,
                );
                let original = members.iter().rfind(|member| member.0 == target).cloned();
                members.extend(original.map(|(_, range, checksum)| (path, range, checksum)));
            }
            // Symbolic links and devices never come out of a layer.
            _ => {}
        }
        Ok(ControlFlow::<()>::Continue(()))
    })?;
    Ok(members)
}
