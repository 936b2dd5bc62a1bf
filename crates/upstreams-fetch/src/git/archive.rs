//! Packs a commit as `git archive` selects and converts it. Nothing of the machine gets into the bytes.

use std::{
    ffi::OsStr,
    fs::File,
    io::{self, BufWriter, Read, Write},
    os::unix::ffi::OsStrExt,
};

use gix::{
    bstr::ByteSlice, index::entry::Mode, objs::tree::EntryKind,
    worktree::stack::state::attributes::Source,
};
use liblzma::write::XzEncoder;
use tar::{Builder, EntryType, Header};

use super::{Commit, Fallible, commit::Entry, explain, substitution::Placeholders};
use crate::{Error, tarball::LARGEST_CONTENT};

/// A part of the provenance format: another level gives other bytes, and a replay would fail.
const XZ_LEVEL: u32 = 6;

impl Commit {
    /// A temporary `.tar.xz` with everything below the folder `prefix`. `tag` is for `export-subst`.
    pub(crate) fn archive(&self, prefix: &str, tag: Option<&str>) -> Result<File, Error> {
        let file = tempfile::tempfile().map_err(Error::temporary)?;
        let write = || {
            let builder = Builder::new(XzEncoder::new(BufWriter::new(&file), XZ_LEVEL));
            let mut packer = Packer {
                builder,
                prefix,
                time: self.time.max(0).cast_unsigned(),
                size: 0,
            };
            self.pack(&mut packer, tag)?;
            Ok(packer.builder.into_inner()?.finish()?.flush()?)
        };
        write().map_err(explain(&self.url))?;
        Ok(file)
    }

    fn pack(&self, packer: &mut Packer<'_, impl Write>, tag: Option<&str>) -> Fallible<()> {
        // The walk has the limits, so it goes before anything else that reads the whole tree.
        let entries = self.entries()?;
        let index = self.repository.index_from_tree(&self.tree()?)?;
        let mut attributes = self.repository.attributes_only(&index, Source::IdMapping)?;
        let mut filters = gix::filter::Pipeline::new(&self.repository, (*attributes).clone())?;
        let mut states = attributes.selected_attribute_matches(["export-ignore", "export-subst"]);
        let placeholders = Placeholders::of(self, tag)?;

        packer.add(b"", EntryKind::Tree, b"")?;
        let (mut ignored, mut waiting) = (None, Vec::<&[u8]>::new());
        for Entry { path, kind, id } in &entries {
            if ignored.is_some_and(|folder| is_below(path, folder)) {
                continue;
            }
            let is_folder = matches!(kind, EntryKind::Tree | EntryKind::Commit);
            let mode = if is_folder { Mode::DIR } else { Mode::FILE };
            attributes
                .at_entry(path.as_bstr(), Some(mode))?
                .matching_attributes(&mut states);
            let is_set: Vec<bool> = states
                .iter_selected()
                .map(|found| found.assignment.state == gix::attrs::StateRef::Set)
                .collect();
            // As in git, a folder is written once a file is met in it, even one that is left out.
            waiting.retain(|folder| is_below(path, folder));
            if *kind != EntryKind::Tree {
                waiting
                    .drain(..)
                    .try_for_each(|folder| packer.add(folder, EntryKind::Tree, b""))?;
            }
            match kind {
                _ if is_set[0] => ignored = Some(path),
                EntryKind::Tree => waiting.push(path),
                EntryKind::Commit => packer.add(path, *kind, b"")?,
                EntryKind::Link => {
                    packer.add(path, *kind, &self.repository.find_blob(*id)?.data)?
                }
                EntryKind::Blob | EntryKind::BlobExecutable => {
                    let (blob, mut content) = (self.repository.find_blob(*id)?, Vec::new());
                    filters
                        .convert_to_worktree(&blob.data, path.as_bstr(), Default::default())?
                        .read_to_end(&mut content)?;
                    packer.add(
                        path,
                        *kind,
                        &if is_set[1] {
                            placeholders.fill(&content)?
                        } else {
                            content
                        },
                    )?;
                }
            }
        }
        Ok(())
    }
}

fn is_below(path: &[u8], folder: &[u8]) -> bool {
    path.strip_prefix(folder)
        .is_some_and(|rest| rest.starts_with(b"/"))
}

struct Packer<'a, W: Write> {
    builder: Builder<W>,
    prefix: &'a str,
    time: u64,
    size: u64,
}

impl<W: Write> Packer<'_, W> {
    fn add(&mut self, path: &[u8], kind: EntryKind, content: &[u8]) -> io::Result<()> {
        self.size += content.len() as u64;
        if self.size > LARGEST_CONTENT {
            return Err(io::Error::other(format!(
                "its files are over the limit of {} GiB",
                LARGEST_CONTENT >> 30
            )));
        }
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
        let ending: &[u8] = if entry_type.is_dir() && !path.is_empty() {
            b"/"
        } else {
            b""
        };
        let name = [self.prefix.as_bytes(), b"/", path, ending].concat();
        let (name, body) = (
            OsStr::from_bytes(&name),
            if entry_type.is_file() { content } else { b"" },
        );
        header.set_size(body.len() as u64);
        // The literal form keeps the target as it is spelled, and fails only for a long one.
        if entry_type.is_symlink() && header.set_link_name_literal(content).is_err() {
            return self
                .builder
                .append_link(&mut header, name, OsStr::from_bytes(content));
        }
        self.builder.append_data(&mut header, name, body)
    }
}
