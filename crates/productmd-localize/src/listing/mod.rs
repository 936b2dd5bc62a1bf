//! Lists a folder with all that is below it, one level after the other.

mod folder;
#[cfg(fuzzing)]
mod fuzzing;
mod page;

use std::collections::{BTreeMap, BTreeSet};

use artifact_transfer::{Expected, Item, RECORD_FOLDER, STAGING_FOLDER, Source, parallel_map};
use artifact_types::{ErrorKind, RelativePath};

pub(crate) use self::folder::{Entries, list, seen};
#[cfg(fuzzing)]
pub use self::fuzzing::fuzz;
use crate::{reader::Reader, report::Failure};

/// Pungi's deepest folders are 6 levels down.
const MAX_DEPTH: usize = 24;

/// Fedora has about 1,000 folders and 600,000 files.
const MAX_FOLDERS: usize = 50_000;
const MAX_FILES: usize = 3_000_000;

/// How many folders are listed before the limits are looked at again.
const BATCH_SIZE: usize = 256;

const DISK_THREADS: usize = 2;

/// What our programs and rsync keep for themselves in a tree.
pub(crate) const PRIVATE_FOLDERS: [&str; 4] =
    [STAGING_FOLDER, RECORD_FOLDER, ".repo-spec", ".~tmp~"];

/// A file or a folder of the compose, and where it is read from.
#[derive(Clone)]
pub(crate) struct Place {
    pub(crate) path: RelativePath,
    pub(crate) source: Source,
}

impl Place {
    pub(crate) fn root(source: Source) -> Self {
        Self {
            path: RelativePath::root(),
            source,
        }
    }

    /// Returns the item for a file of which nothing is known but its place.
    pub(crate) fn into_item(self) -> Item {
        Item::new(self.path, self.source, Expected::default())
    }

    /// Returns the file or the folder that `reference` leads to, unless that leaves the compose.
    pub(crate) fn child(&self, reference: &str) -> Option<Self> {
        Some(Self {
            path: self.path.resolve(reference).ok()?,
            source: self.source.follow(reference).ok()?,
        })
    }
}

pub(crate) struct ListedFolder {
    pub(crate) place: Place,
    pub(crate) entries: Entries,
}

#[derive(Default)]
pub(crate) struct Listing {
    pub(crate) folders: BTreeMap<RelativePath, ListedFolder>,
    /// The folders that are known to exist, and that their server does not list.
    pub(crate) gaps: BTreeSet<RelativePath>,
    /// The folders that are links to a folder above them.
    pub(crate) loops: Vec<RelativePath>,
    pub(crate) failures: Vec<Failure>,
    file_count: usize,
}

pub(crate) struct Crawler<'a> {
    pub(crate) reader: &'a Reader,
    pub(crate) threads: usize,
    /// Links on disk must stay below this folder.
    pub(crate) boundary: &'a Source,
    /// Tells whether to list a folder, which its parent's entries have named.
    pub(crate) enters: &'a (dyn Fn(&RelativePath, &Entries) -> bool + Sync),
}

impl Crawler<'_> {
    /// Lists `starts` and what is below them. `hints` are folders that should be among those. They
    /// are asked for early, which saves a round trip for each level above them.
    pub(crate) fn crawl(&self, starts: &[Place], hints: &[Place]) -> Listing {
        let mut listing = Listing::default();
        let mut named: BTreeSet<RelativePath> =
            starts.iter().map(|start| start.path.clone()).collect();
        let mut asked = BTreeSet::new();

        // One hint goes first, since a server may have a home page at the top and listings below.
        let mut level: Vec<Place> = starts.iter().chain(hints.last()).cloned().collect();
        let mut hints = hints;

        while !level.is_empty() {
            level.retain(|place| asked.insert(place.path.clone()));
            let mut next_level = Vec::new();
            for batch in level.chunks(BATCH_SIZE) {
                next_level.extend(self.list_batch(batch, &mut listing));

                if let Err(failure) = check_limits(&listing, asked.len(), &next_level) {
                    listing.failures.push(failure);
                    return listing;
                }
            }

            named.extend(next_level.iter().map(|place| place.path.clone()));
            // The other hints are worth a request only once the server has listed anything.
            if !listing.folders.is_empty() {
                next_level.extend_from_slice(std::mem::take(&mut hints));
            }
            level = next_level;
        }

        // A hint may be wrong, so only a folder that a listing has named can be a gap.
        named.retain(|path| !listing.folders.contains_key(path) && !listing.loops.contains(path));
        listing.gaps = named;
        listing
    }

    /// Adds the folders to `listing`, and returns the folders in them.
    fn list_batch(&self, batch: &[Place], listing: &mut Listing) -> Vec<Place> {
        let boundary = self
            .boundary
            .as_path()
            .and_then(|path| path.canonicalize().ok());
        // Each thread keeps the memory that its largest folder took, and a disk gains little by more.
        let threads = match boundary {
            Some(_) => self.threads.min(DISK_THREADS),
            None => self.threads,
        };
        let results = parallel_map(batch, threads, |place| {
            self.reader.client.check_cancelled()?;
            list(self.reader, &place.source, boundary.as_deref())
        });

        let mut children = Vec::new();
        for (place, result) in batch.iter().zip(results) {
            match result {
                Ok(Some(entries)) if listing.is_loop(&place.path, &entries) => {
                    listing.loops.push(place.path.clone());
                }
                Ok(Some(entries)) => {
                    children.extend(self.children_to_enter(place, &entries));
                    listing.file_count += entries.files().count();
                    let place = place.clone();
                    listing
                        .folders
                        .insert(place.path.clone(), ListedFolder { place, entries });
                }
                Ok(None) => {}
                Err(error) => {
                    let message = format!("cannot list the folder: {error}");
                    listing
                        .failures
                        .push(Failure::of_kind(&place.path, error.kind(), message));
                }
            }
        }
        children
    }

    fn children_to_enter(&self, parent: &Place, entries: &Entries) -> Vec<Place> {
        entries
            .folders
            .iter()
            .filter(|name| !PRIVATE_FOLDERS.contains(&name.as_str()))
            .filter_map(|name| parent.child(name))
            .filter(|child| (self.enters)(&child.path, entries))
            .collect()
    }
}

impl Listing {
    /// A server shows a link such as `latest -> .` as a folder, which holds the same names as one
    /// above it. A folder with a single entry is let through, since `a/a/a` can be real.
    fn is_loop(&self, path: &RelativePath, entries: &Entries) -> bool {
        if entries.folders.len() < 2 && entries.files().next().is_none() {
            return false;
        }
        path.folders()
            .filter_map(|above| self.folders.get(&above))
            .any(|above| above.entries.has_same_names(entries))
    }
}

fn check_limits(listing: &Listing, asked: usize, next_level: &[Place]) -> Result<(), Failure> {
    let refuse = |path: &RelativePath, message: String| {
        Err(Failure::of_kind(path, ErrorKind::InvalidInput, message))
    };

    if asked + next_level.len() > MAX_FOLDERS || listing.file_count > MAX_FILES {
        let message =
            format!("the listings pass the limit of {MAX_FOLDERS} folders or {MAX_FILES} files");
        return refuse(&RelativePath::root(), message);
    }
    for place in next_level {
        if place.path.components().count() > MAX_DEPTH {
            let message = format!("the listings pass the limit of {MAX_DEPTH} levels of folders");
            return refuse(&place.path, message);
        }
    }
    Ok(())
}
