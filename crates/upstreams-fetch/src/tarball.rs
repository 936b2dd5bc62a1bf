//! Looks into a tarball, without unpacking it anywhere.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Read, Seek},
    ops::ControlFlow,
    os::unix::fs::FileExt,
};

use artifact_types::RelativePath;

use crate::Error;

pub(crate) const LARGEST_DOWNLOAD: u64 = 4 << 30;
pub(crate) const LARGEST_CONTENT: u64 = 16 << 30;
const LARGEST_PADDING: u64 = 1 << 20;
pub(crate) const LARGEST_NAMES: usize = 256 << 20;
const LARGEST_MEMBER: u64 = 1 << 20;
const LARGEST_CACHE: u64 = 32 << 20;
const MOST_LINKS: usize = 8;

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
    pub(crate) fn open(
        name: &'a str,
        file: &'a File,
        likely: impl Fn(&RelativePath) -> bool,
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
        let members = scan(file, likely)
            .map_err(|cause| Error::invalid(name, format_args!("not a whole tarball: {cause}")))?;
        let first = members
            .keys()
            .next()
            .ok_or_else(|| Error::invalid(name, "found a tarball without files"))?;
        let folder = first
            .components()
            .next()
            .and_then(|folder| folder.parse::<RelativePath>().ok());
        let holds_all = |top: &RelativePath| {
            members
                .keys()
                .all(|path| path != top && path.strip_prefix(top).is_some())
        };
        Ok(Self {
            name,
            file,
            compression,
            top: folder.filter(holds_all).unwrap_or_else(RelativePath::root),
            members,
        })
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
                    return Err(format!(
                        "it is larger than the limit of {} MiB",
                        LARGEST_MEMBER >> 20
                    ));
                }
                Some(Member::Unread(_)) => {
                    let mut members = scan(self.file, |own| own == place)
                        .map_err(|cause| format!("{}: {cause}", self.name))?;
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

fn scan(
    mut file: &File,
    keep: impl Fn(&RelativePath) -> bool,
) -> io::Result<HashMap<RelativePath, Member>> {
    file.rewind()?;
    let (mut archive, mut members, mut cached, mut names) =
        (config_input::decompress(file)?, HashMap::new(), 0, 0);
    config_input::walk_tar(&mut archive, LARGEST_CONTENT, |entry| {
        let (kind, size) = (entry.header().entry_type(), entry.size());
        names +=
            entry.path_bytes().len() + entry.link_name_bytes().map_or(0, |target| target.len());
        if names > LARGEST_NAMES {
            return Err(io::Error::other(format!(
                "its names are over the limit of {} MiB",
                LARGEST_NAMES >> 20
            )));
        }
        let inside =
            |from: &RelativePath, name: &[u8]| from.resolve(std::str::from_utf8(name).ok()?).ok();
        let Some(path) = inside(&RelativePath::root(), &entry.path_bytes()) else {
            return Ok(ControlFlow::Continue(()));
        };
        let member = if kind.is_symlink() || kind.is_hard_link() {
            let from = if kind.is_symlink() {
                path.parent()
            } else {
                RelativePath::root()
            };
            entry
                .link_name_bytes()
                .and_then(|target| inside(&from, &target))
                .map(Member::Link)
        } else if kind.is_file() && size <= LARGEST_MEMBER && cached < LARGEST_CACHE && keep(&path)
        {
            let mut content = Vec::new();
            cached += entry.read_to_end(&mut content)? as u64;
            Some(Member::Read(content))
        } else {
            kind.is_file().then_some(Member::Unread(size))
        };
        members.extend(member.map(|member| (path, member)));
        Ok(ControlFlow::<()>::Continue(()))
    })?;
    // The compression's own checksum is at the very end.
    if io::copy(&mut archive.take(LARGEST_PADDING + 1), &mut io::sink())? > LARGEST_PADDING {
        return Err(io::Error::other(format!(
            "found padding over the limit of {} MiB",
            LARGEST_PADDING >> 20
        )));
    }
    Ok(members)
}
