//! Looks into a tarball, without unpacking it anywhere.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Read, Seek},
    os::unix::fs::FileExt,
};

use artifact_types::RelativePath;

use crate::Error;

pub(crate) const LARGEST_DOWNLOAD: u64 = 4 << 30;
pub(crate) const LARGEST_CONTENT: u64 = 16 << 30;
const MOST_ENTRIES: usize = 1_000_000;
/// The `tar` crate holds long names and pax headers in memory, whatever their size.
const LARGEST_HEADERS: u64 = 1 << 20;
const LARGEST_NAMES: usize = 256 << 20;
const LARGEST_MEMBER: u64 = 1 << 20;
const LARGEST_CACHE: u64 = 32 << 20;
const MOST_LINKS: usize = 8;

/// The name of a tarball without its ending, unless dpkg-source cannot take its kind.
pub(crate) fn without_suffix(name: &str) -> Option<&str> {
    [".tar.gz", ".tgz", ".tar.xz", ".tar.bz2"].iter().find_map(|suffix| name.strip_suffix(suffix))
}

/// A tarball that was read to its end.
pub(crate) struct Archive<'a> {
    name: &'a str,
    file: &'a File,
    /// `gz`, `xz` or `bz2`, by the content.
    pub compression: &'static str,
    /// The one folder that holds everything, or else the root.
    top: RelativePath,
    members: HashMap<RelativePath, Member>,
}

enum Member {
    Unread(u64),
    Read(Vec<u8>),
    Link(RelativePath),
}

impl<'a> Archive<'a> {
    /// It keeps the small files that are `likely` to be asked for. Each other one costs a further pass.
    pub(crate) fn open(name: &'a str, file: &'a File, likely: impl Fn(&RelativePath) -> bool) -> Result<Self, Error> {
        let mut magic = [0; 5];
        file.read_at(&mut magic, 0).map_err(Error::temporary)?;
        let compression = match magic {
            [0x1f, 0x8b, ..] => "gz",
            [0xfd, b'7', b'z', b'X', b'Z'] => "xz",
            [b'B', b'Z', b'h', ..] => "bz2",
            _ => return Err(Error::invalid(name, "found other data, expected a tarball in gzip, xz or bzip2")),
        };
        let members =
            scan(file, likely).map_err(|cause| Error::invalid(name, format_args!("not a whole tarball: {cause}")))?;
        let first = members.keys().next().ok_or_else(|| Error::invalid(name, "found a tarball without files"))?;
        let folder = first.components().next().and_then(|folder| folder.parse::<RelativePath>().ok());
        let holds_all = |top: &RelativePath| members.keys().all(|path| path != top && path.strip_prefix(top).is_some());
        Ok(Self { name, file, compression, top: folder.filter(holds_all).unwrap_or_else(RelativePath::root), members })
    }

    /// The content of the file at `path` below the top folder, if there is one. The error is a sentence.
    pub(crate) fn read(&self, path: &RelativePath) -> Result<Option<Vec<u8>>, String> {
        let mut place = &self.top.join(path);
        for _ in 0..MOST_LINKS {
            match self.members.get(place) {
                None => return Ok(None),
                Some(Member::Link(target)) => place = target,
                Some(Member::Read(content)) => return Ok(Some(content.clone())),
                Some(Member::Unread(size)) if *size > LARGEST_MEMBER => {
                    return Err(format!("it is larger than the limit of {} MiB", LARGEST_MEMBER >> 20));
                }
                Some(Member::Unread(_)) => {
                    let mut members =
                        scan(self.file, |own| own == place).map_err(|cause| format!("{}: {cause}", self.name))?;
                    return Ok(if let Some(Member::Read(content)) = members.remove(place) {
                        Some(content)
                    } else {
                        None
                    });
                }
            }
        }
        Err(format!("it is a chain of more than {MOST_LINKS} links"))
    }
}

/// Fails once more bytes were read than `allowed` says.
struct Metered<'a, R> {
    inner: R,
    position: u64,
    allowed: &'a std::cell::Cell<u64>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.position += count as u64;
        if self.position > self.allowed.get() {
            return Err(io::Error::other(format!(
                "found headers or padding over the limit of {} MiB",
                LARGEST_HEADERS >> 20
            )));
        }
        Ok(count)
    }
}

fn scan(mut file: &File, keep: impl Fn(&RelativePath) -> bool) -> io::Result<HashMap<RelativePath, Member>> {
    file.rewind()?;
    let allowed = LARGEST_HEADERS.into();
    let mut archive =
        tar::Archive::new(Metered { inner: config_input::decompress(file)?, position: 0, allowed: &allowed });
    let (mut members, mut cached, mut names) = (HashMap::new(), 0, 0);
    for (count, entry) in archive.entries()?.enumerate() {
        let mut entry = entry?;
        let (kind, size) = (entry.header().entry_type(), entry.size());
        let end = entry.raw_file_position().saturating_add(size);
        names += entry.path_bytes().len() + entry.link_name_bytes().map_or(0, |target| target.len());
        if end > LARGEST_CONTENT || count >= MOST_ENTRIES || names > LARGEST_NAMES {
            let limits = format!(
                "{} GiB, {MOST_ENTRIES} entries or {} MiB of names",
                LARGEST_CONTENT >> 30,
                LARGEST_NAMES >> 20
            );
            return Err(io::Error::other(format!("it is over the limit of {limits}")));
        }
        allowed.set(end + LARGEST_HEADERS);
        let inside = |from: &RelativePath, name: &[u8]| from.resolve(std::str::from_utf8(name).ok()?).ok();
        let Some(path) = inside(&RelativePath::root(), &entry.path_bytes()) else { continue };
        let member = if kind.is_symlink() || kind.is_hard_link() {
            let from = if kind.is_symlink() { path.parent() } else { RelativePath::root() };
            entry.link_name_bytes().and_then(|target| inside(&from, &target)).map(Member::Link)
        } else if kind.is_file() && size <= LARGEST_MEMBER && cached < LARGEST_CACHE && keep(&path) {
            let mut content = Vec::new();
            cached += entry.read_to_end(&mut content)? as u64;
            Some(Member::Read(content))
        } else {
            kind.is_file().then_some(Member::Unread(size))
        };
        members.extend(member.map(|member| (path, member)));
    }
    // The compression's own checksum is at the very end.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok(members)
}
