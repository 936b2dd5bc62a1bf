//! Looks into a tarball, without unpacking it anywhere.
//!
//! One pass proves that the tarball is whole, lists its members, and keeps the small files that
//! will probably be asked for. Any other file that is asked for costs a further pass.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Read, Seek},
    ops::ControlFlow,
    os::unix::fs::FileExt,
};

use artifact_types::RelativePath;

use crate::Error;

pub(crate) const MAX_DOWNLOAD_SIZE: u64 = 4 << 30;
pub(crate) const MAX_UNPACKED_SIZE: u64 = 16 << 30;
/// The names of all members are held in memory.
pub(crate) const MAX_NAME_BYTES: usize = 256 << 20;
const MAX_PADDING: u64 = 1 << 20;
/// The largest file that can be read from a tarball.
const MAX_MEMBER_SIZE: u64 = 1 << 20;
const MAX_CACHED_BYTES: usize = 32 << 20;
const MAX_LINKS: usize = 8;

/// The name of a tarball without its ending, unless dpkg-source cannot take its kind.
pub(crate) fn without_suffix(name: &str) -> Option<&str> {
    [".tar.gz", ".tgz", ".tar.xz", ".tar.bz2"]
        .iter()
        .find_map(|suffix| name.strip_suffix(suffix))
}

/// A tarball that was read to its end.
pub(crate) struct Archive<'a> {
    name: &'a str,
    file: &'a File,
    /// `gz`, `xz` or `bz2`, by the content and not by the name.
    pub(crate) compression: &'static str,
    /// The one folder that holds everything, or else the root.
    top: RelativePath,
    members: HashMap<RelativePath, Member>,
}

enum Member {
    Unread { size: u64 },
    Cached(Vec<u8>),
    Link(RelativePath),
}

impl<'a> Archive<'a> {
    /// `name` stands for the file in messages. `should_cache` picks the files to keep in memory.
    pub(crate) fn open(
        name: &'a str,
        file: &'a File,
        should_cache: impl Fn(&RelativePath) -> bool,
    ) -> Result<Self, Error> {
        let mut magic = [0; 5];
        file.read_at(&mut magic, 0).map_err(Error::temporary)?;
        let compression = match magic {
            [0x1f, 0x8b, ..] => "gz",
            [0xfd, b'7', b'z', b'X', b'Z'] => "xz",
            [b'B', b'Z', b'h', ..] => "bz2",
            _ => {
                return Err(Error::invalid(
                    name,
                    "found other data, expected a tarball in gzip, xz or bzip2",
                ));
            }
        };

        let members = match scan(file, should_cache) {
            Ok(members) => members,
            Err(cause) => {
                return Err(Error::invalid(
                    name,
                    format_args!("not a whole tarball: {cause}"),
                ));
            }
        };
        if members.is_empty() {
            return Err(Error::invalid(name, "found a tarball without files"));
        }

        let top = top_folder(&members).unwrap_or_else(RelativePath::root);
        Ok(Self {
            name,
            file,
            compression,
            top,
            members,
        })
    }

    /// The names of the files and links, with the top folder.
    pub(crate) fn paths(&self) -> Vec<String> {
        self.members.keys().map(RelativePath::to_string).collect()
    }

    /// The content of the file at `path` below the top folder, if there is one. The error is a
    /// sentence.
    pub(crate) fn read(&self, path: &RelativePath) -> Result<Option<Vec<u8>>, String> {
        let mut path = &self.top.join(path);
        for _ in 0..MAX_LINKS {
            match self.members.get(path) {
                None => return Ok(None),
                Some(Member::Link(target)) => path = target,
                Some(Member::Cached(content)) => return Ok(Some(content.clone())),
                Some(Member::Unread { size }) => return self.read_in_further_pass(path, *size),
            }
        }
        Err(format!("it is a chain of more than {MAX_LINKS} links"))
    }

    fn read_in_further_pass(
        &self,
        path: &RelativePath,
        size: u64,
    ) -> Result<Option<Vec<u8>>, String> {
        if size > MAX_MEMBER_SIZE {
            return Err(format!(
                "it is larger than the limit of {} MiB",
                MAX_MEMBER_SIZE >> 20
            ));
        }

        let mut members = scan(self.file, |member| member == path)
            .map_err(|cause| format!("{}: {cause}", self.name))?;
        match members.remove(path) {
            Some(Member::Cached(content)) => Ok(Some(content)),
            _ => Ok(None),
        }
    }
}

/// The folder that holds all members, if there is one.
fn top_folder(members: &HashMap<RelativePath, Member>) -> Option<RelativePath> {
    let any_path = members.keys().next()?;
    let top: RelativePath = any_path.components().next()?.parse().ok()?;

    let holds_all = members
        .keys()
        .all(|path| *path != top && path.strip_prefix(&top).is_some());
    holds_all.then_some(top)
}

/// Reads the whole tarball, and lists its files and links.
fn scan(
    mut file: &File,
    should_cache: impl Fn(&RelativePath) -> bool,
) -> io::Result<HashMap<RelativePath, Member>> {
    file.rewind()?;
    let mut unpacked = config_input::decompress(file)?;
    let mut listing = Listing::default();

    config_input::walk_tar(&mut unpacked, MAX_UNPACKED_SIZE, |entry| {
        listing.add(entry, &should_cache)?;
        Ok(ControlFlow::<()>::Continue(()))
    })?;

    // The compression's own checksum is at the very end.
    let padding = io::copy(&mut unpacked.take(MAX_PADDING + 1), &mut io::sink())?;
    if padding > MAX_PADDING {
        return Err(io::Error::other(format!(
            "found padding over the limit of {} MiB",
            MAX_PADDING >> 20
        )));
    }
    Ok(listing.members)
}

#[derive(Default)]
struct Listing {
    members: HashMap<RelativePath, Member>,
    name_bytes: usize,
    cached_bytes: usize,
}

impl Listing {
    /// Folders, devices, and whatever leads out of the tarball are left out.
    fn add(
        &mut self,
        entry: &mut tar::Entry<'_, impl Read>,
        should_cache: impl Fn(&RelativePath) -> bool,
    ) -> io::Result<()> {
        let link_target = entry.link_name_bytes().unwrap_or_default().into_owned();
        self.name_bytes += entry.path_bytes().len() + link_target.len();
        if self.name_bytes > MAX_NAME_BYTES {
            return Err(io::Error::other(format!(
                "its names are over the limit of {} MiB",
                MAX_NAME_BYTES >> 20
            )));
        }

        let Some(path) = resolve_inside(&RelativePath::root(), &entry.path_bytes()) else {
            return Ok(());
        };
        let kind = entry.header().entry_type();
        let size = entry.size();

        let member = if kind.is_symlink() {
            resolve_inside(&path.parent(), &link_target).map(Member::Link)
        } else if kind.is_hard_link() {
            // Unlike a symbolic link, it names its target from the root.
            resolve_inside(&RelativePath::root(), &link_target).map(Member::Link)
        } else if !kind.is_file() {
            None
        } else if size <= MAX_MEMBER_SIZE
            && self.cached_bytes < MAX_CACHED_BYTES
            && should_cache(&path)
        {
            let mut content = Vec::new();
            self.cached_bytes += entry.read_to_end(&mut content)?;
            Some(Member::Cached(content))
        } else {
            Some(Member::Unread { size })
        };

        if let Some(member) = member {
            self.members.insert(path, member);
        }
        Ok(())
    }
}

fn resolve_inside(folder: &RelativePath, name: &[u8]) -> Option<RelativePath> {
    let name = std::str::from_utf8(name).ok()?;
    folder.resolve(name).ok()
}
