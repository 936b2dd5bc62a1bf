//! Packs a commit, with the files that `git archive` would select and the conversions that it would
//! make.
//!
//! Stored records rely on the very bytes: a replay must give the same SHA-256 on any machine and
//! with any later release. So the order, the headers and the compression here are a part of the
//! record's format.

use std::{
    ffi::OsStr,
    fs::File,
    io::{self, BufWriter, Read, Write},
    os::unix::ffi::OsStrExt,
};

use artifact_transfer::Client;
use gix::{
    attrs::{StateRef, search::Outcome},
    bstr::ByteSlice,
    index::entry::Mode,
    objs::tree::EntryKind,
    worktree::stack::state::attributes::Source,
};
use liblzma::write::XzEncoder;
use tar::{Builder, EntryType, Header};

use super::{
    commit::{Commit, Entry},
    error::{GitResult, in_repository},
    substitution::Placeholders,
};
use crate::{Error, tarball::MAX_UNPACKED_SIZE};

const XZ_LEVEL: u32 = 6;
const EXPORT_IGNORE: &str = "export-ignore";
const EXPORT_SUBST: &str = "export-subst";

impl Commit {
    /// Makes a temporary `.tar.xz` with everything below the folder `prefix`. `tag` is for
    /// `export-subst`, and `pkg_info` is the text of a `PKG-INFO` to add.
    pub(crate) fn archive(
        &self,
        prefix: &str,
        tag: Option<&str>,
        pkg_info: Option<&str>,
        client: &Client,
    ) -> Result<File, Error> {
        let file = client.temporary_file()?;
        let outcome = self.write_archive(&file, prefix, tag, pkg_info, client);

        // A cancelled run is no fault of the repository.
        client.check_cancelled()?;
        outcome.map_err(in_repository(&self.url))?;
        Ok(file)
    }

    fn write_archive(
        &self,
        file: &File,
        prefix: &str,
        tag: Option<&str>,
        pkg_info: Option<&str>,
        client: &Client,
    ) -> GitResult<()> {
        let mut tar = TarWriter {
            builder: Builder::new(XzEncoder::new(BufWriter::new(file), XZ_LEVEL)),
            prefix,
            time: self.time.max(0).cast_unsigned(),
            content_size: 0,
        };
        self.write_entries(&mut tar, tag, client)?;
        if let Some(text) = pkg_info {
            tar.add(b"PKG-INFO", EntryKind::Blob, text.as_bytes())?;
        }

        let encoder = tar.builder.into_inner()?;
        Ok(encoder.finish()?.flush()?)
    }

    fn write_entries(
        &self,
        tar: &mut TarWriter<'_, impl Write>,
        tag: Option<&str>,
        client: &Client,
    ) -> GitResult<()> {
        // The walk has the limits, so it goes before anything else that reads the whole tree.
        let entries = self.entries()?;

        // Attributes come from the commit's own `.gitattributes` files, and from nowhere else.
        let repository = self.repository();
        let index = repository.index_from_tree(&self.tree()?)?;
        let mut attributes = repository.attributes_only(&index, Source::IdMapping)?;
        let mut filters = gix::filter::Pipeline::new(repository, (*attributes).clone())?;
        let mut matches = attributes.selected_attribute_matches([EXPORT_IGNORE, EXPORT_SUBST]);
        let placeholders = Placeholders::of(self, tag)?;

        tar.add(b"", EntryKind::Tree, b"")?;
        let mut ignored_folder: Option<&[u8]> = None;
        let mut unwritten_folders: Vec<&[u8]> = Vec::new();

        for Entry { path, kind, id } in &entries {
            // Packing may take minutes, and the temporary repository goes only once this returns.
            client.check_cancelled()?;

            if ignored_folder.is_some_and(|folder| is_below(path, folder)) {
                continue;
            }

            // As in git, a folder is written once a file is met in it, even one that is left out.
            unwritten_folders.retain(|folder| is_below(path, folder));
            if *kind != EntryKind::Tree {
                for folder in unwritten_folders.drain(..) {
                    tar.add(folder, EntryKind::Tree, b"")?;
                }
            }

            attributes
                .at_entry(path.as_bstr(), Some(index_mode(*kind)))?
                .matching_attributes(&mut matches);
            if is_set(&matches, EXPORT_IGNORE) {
                ignored_folder = Some(path);
                continue;
            }

            match kind {
                EntryKind::Tree => unwritten_folders.push(path),
                // A submodule becomes an empty folder.
                EntryKind::Commit => tar.add(path, *kind, b"")?,
                EntryKind::Link => tar.add(path, *kind, &repository.find_blob(*id)?.data)?,
                EntryKind::Blob | EntryKind::BlobExecutable => {
                    let blob = repository.find_blob(*id)?;
                    let mut content = Vec::new();
                    filters
                        .convert_to_worktree(&blob.data, path.as_bstr(), Default::default())?
                        .read_to_end(&mut content)?;
                    if is_set(&matches, EXPORT_SUBST) {
                        content = placeholders.fill(&content)?;
                    }
                    tar.add(path, *kind, &content)?;
                }
            }
        }
        Ok(())
    }
}

/// A pattern that ends in `/` matches only folders, and submodules count as such.
fn index_mode(kind: EntryKind) -> Mode {
    match kind {
        EntryKind::Tree | EntryKind::Commit => Mode::DIR,
        EntryKind::Link | EntryKind::Blob | EntryKind::BlobExecutable => Mode::FILE,
    }
}

fn is_set(matches: &Outcome, attribute: &str) -> bool {
    let mut assignments = matches.iter_selected().map(|found| found.assignment);
    assignments.any(|assignment| {
        assignment.name.as_str() == attribute && assignment.state == StateRef::Set
    })
}

fn is_below(path: &[u8], folder: &[u8]) -> bool {
    path.strip_prefix(folder)
        .is_some_and(|rest| rest.starts_with(b"/"))
}

/// Writes tar members that have nothing of this machine in their headers.
struct TarWriter<'a, W: Write> {
    builder: Builder<W>,
    prefix: &'a str,
    time: u64,
    content_size: u64,
}

impl<W: Write> TarWriter<'_, W> {
    /// For a link, `content` is its target.
    fn add(&mut self, path: &[u8], kind: EntryKind, content: &[u8]) -> io::Result<()> {
        self.content_size += content.len() as u64;
        if self.content_size > MAX_UNPACKED_SIZE {
            return Err(io::Error::other(format!(
                "its files are over the limit of {} GiB",
                MAX_UNPACKED_SIZE >> 30
            )));
        }

        let mut header = self.header(kind);
        let entry_type = header.entry_type();
        let mut name = [self.prefix.as_bytes(), b"/", path].concat();
        if entry_type.is_dir() && !path.is_empty() {
            name.push(b'/');
        }
        let name = OsStr::from_bytes(&name);

        let body = if entry_type.is_file() { content } else { b"" };
        header.set_size(body.len() as u64);

        // The literal form keeps the target as it is spelled, and fails only for a long one.
        if entry_type.is_symlink() && header.set_link_name_literal(content).is_err() {
            return self
                .builder
                .append_link(&mut header, name, OsStr::from_bytes(content));
        }
        self.builder.append_data(&mut header, name, body)
    }

    fn header(&self, kind: EntryKind) -> Header {
        let (entry_type, mode) = match kind {
            EntryKind::Tree | EntryKind::Commit => (EntryType::Directory, 0o755),
            EntryKind::Link => (EntryType::Symlink, 0o777),
            EntryKind::BlobExecutable => (EntryType::Regular, 0o755),
            EntryKind::Blob => (EntryType::Regular, 0o644),
        };

        let mut header = Header::new_gnu();
        header.set_entry_type(entry_type);
        header.set_mode(mode);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(self.time);
        header
    }
}
