//! Lists one folder, on disk or on a server.

use std::{
    fs::{self, DirEntry},
    io,
    path::Path,
};

use artifact_transfer::{Client, Error, Expected, Source};
use artifact_types::{Algorithm, Hasher, RelativePath};
use url::Url;

use super::page;
use crate::{
    paths::{REPODATA_FOLDER, TREEINFO_NAMES},
    reader::{Reader, Seen},
};

/// nginx takes about 15 MB for Fedora's 75,000 packages in one folder.
const MAX_PAGE_SIZE: u64 = 256 << 20;

/// What one folder holds. The names are sorted.
#[derive(Default)]
pub(crate) struct Entries {
    /// The names of the files, each followed by a slash. A compose has half a million of them.
    file_names: String,
    pub(crate) folders: Vec<String>,
    pub(crate) skipped: Vec<Skipped>,
}

/// An entry that cannot be part of a compose.
pub(crate) struct Skipped {
    pub(crate) name: String,
    pub(crate) reason: &'static str,
}

enum Kind {
    File,
    Folder,
    Skipped(&'static str),
}

impl Entries {
    pub(crate) fn files(&self) -> impl Iterator<Item = &str> {
        self.file_names.split_terminator('/')
    }

    pub(crate) fn has_file(&self, name: &str) -> bool {
        self.files().any(|file| file == name)
    }

    pub(crate) fn has_folder(&self, name: &str) -> bool {
        self.folders.iter().any(|folder| folder == name)
    }

    /// Tells whether this is an OS tree or a repository.
    pub(crate) fn is_tree(&self) -> bool {
        // Servers hide `.treeinfo`, and a tree that only boots an installer has no repodata.
        let has_boot_loader = self.has_folder("EFI") || self.has_folder("isolinux");

        self.has_folder(REPODATA_FOLDER)
            || (self.has_folder("images") && has_boot_loader)
            || TREEINFO_NAMES.iter().any(|name| self.has_file(name))
    }

    pub(super) fn has_same_names(&self, other: &Self) -> bool {
        self.folders == other.folders && self.file_names == other.file_names
    }

    fn add(&mut self, name: String, mut kind: Kind) {
        if name.contains(char::REPLACEMENT_CHARACTER) || name.parse::<RelativePath>().is_err() {
            kind =
                Kind::Skipped("its name is not UTF-8, or has a backslash or a control character");
        }

        match kind {
            Kind::File => {
                self.file_names.push_str(&name);
                self.file_names.push('/');
            }
            Kind::Folder => self.folders.push(name),
            Kind::Skipped(reason) => self.skipped.push(Skipped { name, reason }),
        }
    }
}

/// Returns the entries of `folder`, or `None` if it is not there or its server does not list it.
///
/// On disk, a link counts only if it stays below `boundary`, which must have no link in it.
pub(crate) fn list(
    reader: &Reader,
    folder: &Source,
    boundary: Option<&Path>,
) -> Result<Option<Entries>, Error> {
    let outcome = list_anywhere(&reader.client, folder, boundary);
    match &outcome {
        Ok(entries) => reader.note(folder, || seen(entries.as_ref())),
        Err(_) => reader.note_gap(),
    }
    outcome
}

/// Sums up a listing by its names, whatever became of each.
pub(crate) fn seen(entries: Option<&Entries>) -> Seen {
    let Some(entries) = entries else {
        return Seen::NoListing;
    };

    let mut names: Vec<&str> = entries.files().collect();
    names.extend(entries.folders.iter().map(String::as_str));
    names.extend(entries.skipped.iter().map(|skipped| skipped.name.as_str()));
    names.sort_unstable();

    let mut hasher = Hasher::new(Algorithm::Sha256);
    for name in names {
        hasher.update(name.as_bytes());
        hasher.update(b"/");
    }
    Seen::Folder(hasher.finish())
}

fn list_anywhere(
    client: &Client,
    folder: &Source,
    boundary: Option<&Path>,
) -> Result<Option<Entries>, Error> {
    let Some(path) = folder.as_path() else {
        return list_on_server(client, folder);
    };

    match list_on_disk(path, boundary) {
        Ok(entries) => Ok(Some(entries)),
        Err(cause) => {
            let name = folder.to_string();
            let error = Error::Read { name, cause };
            if error.is_not_found() {
                Ok(None)
            } else {
                Err(error)
            }
        }
    }
}

fn list_on_disk(folder: &Path, boundary: Option<&Path>) -> io::Result<Entries> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        found.push((name, kind_on_disk(&entry, boundary)?));
    }
    found.sort_unstable_by(|(left, _), (right, _)| left.cmp(right));

    let mut entries = Entries::default();
    for (name, kind) in found {
        entries.add(name, kind);
    }
    Ok(entries)
}

fn kind_on_disk(entry: &DirEntry, boundary: Option<&Path>) -> io::Result<Kind> {
    let mut file_type = entry.file_type()?;

    if file_type.is_symlink() {
        let Ok(target) = entry.path().canonicalize() else {
            return Ok(Kind::Skipped("it is a link that leads nowhere"));
        };
        // A copy that is served would give away whatever such a link points at.
        if boundary.is_some_and(|boundary| !target.starts_with(boundary)) {
            return Ok(Kind::Skipped("it is a link that leads out of the compose"));
        }
        file_type = target.metadata()?.file_type();
    }

    if file_type.is_dir() {
        Ok(Kind::Folder)
    } else if file_type.is_file() {
        Ok(Kind::File)
    } else {
        Ok(Kind::Skipped("it is neither a file nor a folder"))
    }
}

fn list_on_server(client: &Client, folder: &Source) -> Result<Option<Entries>, Error> {
    // This puts a slash at the end, without which a server redirects.
    let source = folder.follow("")?;
    let mut expected = Expected::default();
    expected.limit = Some(MAX_PAGE_SIZE);

    let page = match client.read(&source, &expected) {
        Ok(page) => page,
        Err(error) if means_no_listing(&error) => return Ok(None),
        Err(error) => return Err(error),
    };
    let Ok(url) = Url::parse(&source.to_string()) else {
        return Ok(None);
    };
    let Some(links) = page::parse(&String::from_utf8_lossy(&page), &url) else {
        return Ok(None);
    };

    let mut entries = Entries::default();
    for link in links {
        let kind = if link.is_folder {
            Kind::Folder
        } else {
            Kind::File
        };
        entries.add(link.name, kind);
    }
    Ok(Some(entries))
}

/// A server that is only down for a moment must not pass for one without listings: the copy would
/// lose files in silence.
fn means_no_listing(error: &Error) -> bool {
    match error {
        Error::Status {
            status: 408 | 425 | 429,
            ..
        } => false,
        Error::Status { status, .. } => matches!(status, 300..=499 | 501),
        Error::Protocol { .. } | Error::WebPage { .. } => true,
        _ => false,
    }
}
