//! Finds the trees in a folder, locks them against writers, and lists their files.

use std::{
    collections::{BTreeMap, HashSet},
    path::Path,
    time::UNIX_EPOCH,
};

use artifact_transfer::{
    Client, Expected, RECORD_FOLDER, Record, RecordedFile, RelativePath, Role, Source, Tree,
};

use crate::{Error, Manifest, ManifestFile, listing::Listing};

/// The owner of all files that a bundle has brought. The records that came with them say the same.
pub(crate) const IMPORT_OWNER: &str = "import";

/// The trees in one folder. Nobody can write to them while this value lives.
pub(crate) struct Inventory {
    pub(crate) outputs: Vec<Output>,
    pub(crate) manifest: Manifest,
    /// The files that no run has put there, by their path in the folder.
    pub(crate) unknown: Vec<String>,
    _lock: Tree,
}

/// A folder that has records.
pub(crate) struct Output {
    /// Its path in the folder that was given.
    pub(crate) path: RelativePath,
    pub(crate) tree: Tree,
}

/// An entry of one record, which may be overruled by that of another for the same path.
struct Candidate {
    file: ManifestFile,
    is_in_use: bool,
    committed: u64,
}

impl Inventory {
    pub(crate) fn take(folder: &Path, client: &Client) -> Result<Self, Error> {
        let lock = Tree::lock_for_reading(folder, client)?;
        let listing = Listing::of(folder)?;

        // Writers lock their folders in the order of the paths too, so neither waits for ever.
        let mut outputs = Vec::new();
        for path in listing.outputs {
            let tree = Tree::lock_for_reading(&path.under(folder), client)?;
            outputs.push(Output { path, tree });
        }

        let mut builder = Builder::new(folder);
        for output in &outputs {
            for owner in output.tree.owners()? {
                builder.add_owner(output, &owner, client)?;
            }
        }
        if builder.manifest.trees.is_empty() {
            return Err(no_record(folder));
        }

        let mut unknown = listing.files;
        // A run that was waited for may have pruned what the listing saw.
        unknown.retain(|path| !builder.knows(path) && folder.join(path).symlink_metadata().is_ok());
        unknown.sort();

        Ok(Self {
            outputs,
            manifest: builder.finish(),
            unknown,
            _lock: lock,
        })
    }

    /// Says that files without a record are not copied.
    pub(crate) fn warn_of_unknown_files(&self, client: &Client) {
        if let Some(first) = self.unknown.first() {
            client.warn(format_args!(
                "{} file(s) that no record lists are left out, such as {first}",
                self.unknown.len()
            ));
        }
    }
}

fn no_record(folder: &Path) -> Error {
    let absolute = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    let mut above = absolute.ancestors().skip(1);
    let advice = match above.find(|above| above.join(RECORD_FOLDER).is_dir()) {
        Some(output) => format!("give {}, which has one", output.display()),
        None => "run the program that writes the tree once more, to its end".to_owned(),
    };

    Error::NoRecord {
        folder: folder.to_owned(),
        advice,
    }
}

/// Merges records into one manifest.
struct Builder<'a> {
    folder: &'a Path,
    manifest: Manifest,
    candidates: BTreeMap<RelativePath, Candidate>,
    /// What unfinished runs have put there, and the linked folders that hold listed files.
    tolerated: HashSet<RelativePath>,
}

impl<'a> Builder<'a> {
    fn new(folder: &'a Path) -> Self {
        Self {
            folder,
            manifest: Manifest::new(),
            candidates: BTreeMap::new(),
            tolerated: HashSet::new(),
        }
    }

    fn add_owner(&mut self, output: &Output, owner: &str, client: &Client) -> Result<(), Error> {
        let record = output.tree.committed_record(owner)?;
        for path in output.tree.unfinished_paths(owner)? {
            self.tolerated.insert(output.path.join(&path));
        }
        if owner == IMPORT_OWNER || !record.exists() {
            return Ok(());
        }

        let root = output.path.join(&record.folder);
        for file in record.files() {
            self.add_file(&root, file, &record);
        }
        for path in &record.root_indexes {
            self.manifest.root_indexes.push(root.join(path));
        }
        for marker in &record.markers {
            let mut marker = marker.clone();
            marker.path = root.join(&marker.path);
            marker.vouches_for = marker.vouches_for.map(|folder| root.join(&folder));
            self.manifest.markers.push(marker);
        }
        self.add_record_itself(output.path.join(&record.path()), &record, client)
    }

    fn add_file(&mut self, root: &RelativePath, file: &RecordedFile, record: &Record) {
        let path = root.join(&file.path);
        let Some(sha256) = file.sha256.clone() else {
            self.tolerated.insert(path);
            return;
        };

        // No index names a retired file, so the user may well have deleted it.
        let is_in_use = file.retired.is_none();
        if !is_in_use && !path.under(self.folder).exists() {
            return;
        }

        let mut role = file.role;
        if role == Role::Listed {
            self.tolerated.extend(path.folders());
            role = Role::Content;
        }

        let since_1970 = file
            .modified()
            .and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        self.offer(Candidate {
            file: ManifestFile {
                path,
                role,
                size: file.size,
                sha256,
                modified: since_1970.and_then(|time| time.as_nanos().try_into().ok()),
            },
            is_in_use,
            committed: record.committed,
        });
    }

    /// The record travels with its tree, so that the copy can be checked and passed on.
    fn add_record_itself(
        &mut self,
        path: RelativePath,
        record: &Record,
        client: &Client,
    ) -> Result<(), Error> {
        let source = Source::path(path.under(self.folder));
        let measured = client.measure(&source, &Expected::default())?;

        self.manifest.trees.insert(path.clone(), record.committed);
        self.offer(Candidate {
            file: ManifestFile {
                path,
                role: Role::RootIndex,
                size: measured.size,
                sha256: measured.checksum,
                modified: Some(record.committed),
            },
            is_in_use: true,
            committed: record.committed,
        });
        Ok(())
    }

    /// Suites share a pool, and one may have put new bytes where another's retired file was.
    fn offer(&mut self, new: Candidate) {
        let rank = |candidate: &Candidate| (candidate.is_in_use, candidate.committed);
        let known = self.candidates.get(&new.file.path);
        if known.is_none_or(|known| rank(known) < rank(&new)) {
            self.candidates.insert(new.file.path.clone(), new);
        }
    }

    fn knows(&self, path: &str) -> bool {
        self.candidates.contains_key(path) || self.tolerated.contains(path)
    }

    fn finish(mut self) -> Manifest {
        // A file that was never verified is left out, even if it is an index.
        let candidates = &self.candidates;
        let manifest = &mut self.manifest;
        manifest
            .root_indexes
            .retain(|path| candidates.contains_key(path));
        manifest
            .markers
            .retain(|marker| candidates.contains_key(&marker.path));

        for candidate in self.candidates.into_values() {
            self.manifest.files.push(candidate.file);
        }
        self.manifest
    }
}
