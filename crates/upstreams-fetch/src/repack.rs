//! Makes a `.tar.xz` of a zip, or of a tarball without its excluded files.
//!
//! Stored records rely on the very bytes, as they do for an archive from git. So the order, the
//! headers and the compression here are a part of the record's format.

use std::{
    ffi::OsStr,
    fmt::Display,
    fs::File,
    io::{self, BufReader, BufWriter, Read, Seek, Write},
    ops::ControlFlow,
    os::unix::{ffi::OsStrExt, fs::FileExt},
};

use artifact_transfer::Client;
use liblzma::write::XzEncoder;
use tar::{Builder, EntryType, Header};
use zip::ZipArchive;

use crate::{Error, exclusions::Exclusions, tarball::MAX_UNPACKED_SIZE};

const XZ_LEVEL: u32 = 6;
const MAX_ZIP_MEMBERS: usize = 1_000_000;
const MAX_LINK_LENGTH: u64 = 4096;

pub(crate) struct Repacked {
    pub(crate) file: File,
    /// How many members were left out.
    pub(crate) removed: u64,
}

/// What is kept of a member's header. Owners are dropped.
struct Member {
    path: Vec<u8>,
    kind: EntryType,
    mode: u32,
    time: u64,
    size: u64,
    link_target: Vec<u8>,
}

pub(crate) fn is_zip(file: &File) -> bool {
    let mut magic = [0; 4];
    file.read_exact_at(&mut magic, 0).is_ok() && magic == *b"PK\x03\x04"
}

/// Lists the members of a zip. `name` stands for it in messages.
pub(crate) fn paths_in_zip(name: &str, file: &File) -> Result<Vec<String>, Error> {
    let mut zip =
        ZipArchive::new(BufReader::new(file)).map_err(|cause| cannot_repack(name, cause))?;

    let mut paths = Vec::new();
    for index in 0..zip.len().min(MAX_ZIP_MEMBERS) {
        let member = zip
            .by_index_raw(index)
            .map_err(|cause| cannot_repack(name, cause))?;
        paths.push(String::from_utf8_lossy(member.name_raw()).into_owned());
    }
    Ok(paths)
}

/// Repacks `original`, whose members keep their order. `name` stands for it in messages.
pub(crate) fn repack(
    name: &str,
    original: &File,
    exclusions: &Exclusions,
    client: &Client,
) -> Result<Repacked, Error> {
    let file = client.temporary_file()?;
    let outcome = write_tarball(original, &file, exclusions, client);

    client.check_cancelled()?;
    match outcome {
        Ok(removed) => Ok(Repacked { file, removed }),
        // An error of the system is about the temporary files, and any other about the content.
        Err(cause) if cause.raw_os_error().is_some() => Err(Error::temporary(cause)),
        Err(cause) => Err(cannot_repack(name, cause)),
    }
}

fn cannot_repack(name: &str, cause: impl Display) -> Error {
    Error::invalid(name, format_args!("cannot repack it: {cause}"))
}

/// Returns how many members were left out.
fn write_tarball(
    mut original: &File,
    output: &File,
    exclusions: &Exclusions,
    client: &Client,
) -> io::Result<u64> {
    let mut builder = Builder::new(XzEncoder::new(BufWriter::new(output), XZ_LEVEL));
    let mut removed = 0;
    let mut copy = |member: Member, content: &mut dyn Read| {
        client.check_cancelled().map_err(io::Error::other)?;
        if exclusions.excludes(&String::from_utf8_lossy(&member.path)) {
            removed += 1;
            return Ok(());
        }
        if member.kind.is_hard_link()
            && exclusions.excludes(&String::from_utf8_lossy(&member.link_target))
        {
            let path = String::from_utf8_lossy(&member.path);
            return Err(io::Error::other(format!(
                "{path} is a hard link to an excluded file; exclude it too"
            )));
        }
        append(&mut builder, &member, content)
    };

    original.rewind()?;
    if is_zip(original) {
        walk_zip(original, &mut copy)?;
    } else {
        walk_tarball(original, &mut copy)?;
    }

    builder.into_inner()?.finish()?.flush()?;
    Ok(removed)
}

fn walk_tarball(
    file: &File,
    mut visit: impl FnMut(Member, &mut dyn Read) -> io::Result<()>,
) -> io::Result<()> {
    config_input::walk_tar(
        config_input::decompress(file)?,
        MAX_UNPACKED_SIZE,
        |entry| {
            let header = entry.header();
            let kind = match header.entry_type() {
                kind @ (EntryType::Directory | EntryType::Symlink | EntryType::Link) => kind,
                EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                    EntryType::Regular
                }
                // Such as the comment in which `git archive` names its commit.
                _ => return Ok(ControlFlow::<()>::Continue(())),
            };

            let member = Member {
                path: entry.path_bytes().into_owned(),
                kind,
                mode: header.mode()? & 0o777,
                time: header.mtime()?,
                size: entry.size(),
                link_target: entry.link_name_bytes().unwrap_or_default().into_owned(),
            };
            visit(member, entry)?;
            Ok(ControlFlow::Continue(()))
        },
    )?;
    Ok(())
}

fn walk_zip(
    file: &File,
    mut visit: impl FnMut(Member, &mut dyn Read) -> io::Result<()>,
) -> io::Result<()> {
    let mut zip = ZipArchive::new(BufReader::new(file))?;
    let mut total_size = 0u64;

    for index in 0..zip.len() {
        let mut entry = zip.by_index(index)?;
        total_size = total_size.saturating_add(entry.size());
        if total_size > MAX_UNPACKED_SIZE || index == MAX_ZIP_MEMBERS {
            let gibibytes = MAX_UNPACKED_SIZE >> 30;
            return Err(io::Error::other(format!(
                "it is over the limit of {gibibytes} GiB or {MAX_ZIP_MEMBERS} members"
            )));
        }

        // A zip from Windows has no modes, and one from elsewhere may have any.
        let is_executable =
            entry.is_dir() || entry.unix_mode().is_some_and(|mode| mode & 0o100 != 0);
        let mut member = Member {
            path: entry.name_raw().to_vec(),
            kind: EntryType::Regular,
            mode: if is_executable { 0o755 } else { 0o644 },
            time: entry
                .last_modified()
                .and_then(seconds_in_utc)
                .unwrap_or_default(),
            size: entry.size(),
            link_target: Vec::new(),
        };
        if entry.is_dir() {
            member.kind = EntryType::Directory;
        } else if entry.is_symlink() {
            member.kind = EntryType::Symlink;
            (&mut entry)
                .take(MAX_LINK_LENGTH)
                .read_to_end(&mut member.link_target)?;
        }
        visit(member, &mut entry)?;
    }
    Ok(())
}

/// A zip's times have no zone. UTC gives the same bytes on every machine.
fn seconds_in_utc(time: zip::DateTime) -> Option<u64> {
    let text = format!(
        "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z",
        time.year(),
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second()
    );
    let timestamp: jiff::Timestamp = text.parse().ok()?;
    u64::try_from(timestamp.as_second()).ok()
}

/// The builder refuses a path that is absolute or has `..`.
fn append(
    builder: &mut Builder<impl Write>,
    member: &Member,
    content: &mut dyn Read,
) -> io::Result<()> {
    let path = OsStr::from_bytes(&member.path);
    let mut header = Header::new_gnu();
    header.set_entry_type(member.kind);
    header.set_mode(member.mode);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(member.time);
    header.set_size(0);

    if member.kind.is_dir() {
        return builder.append_data(&mut header, path, io::empty());
    }
    if !member.kind.is_file() {
        // The literal form keeps the target as it is spelled, and fails only for a long one.
        return match header.set_link_name_literal(&member.link_target) {
            Ok(()) => builder.append_data(&mut header, path, io::empty()),
            Err(_) => {
                builder.append_link(&mut header, path, OsStr::from_bytes(&member.link_target))
            }
        };
    }

    header.set_size(member.size);
    let mut stated = content.take(member.size);
    builder.append_data(&mut header, path, &mut stated)?;

    // Reading past the end also makes a zip check the member's CRC.
    if stated.limit() > 0 || stated.into_inner().read(&mut [0])? > 0 {
        return Err(io::Error::other(format!(
            "{} does not have its stated size",
            path.display()
        )));
    }
    Ok(())
}
