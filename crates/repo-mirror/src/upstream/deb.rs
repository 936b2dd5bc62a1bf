//! Reads the `Packages` and `Sources` indexes of an apt suite.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, Read, Seek},
};

use apt_format::ListedFile;
use artifact_transfer::{Error as TransferError, Expected, Source, parallel_map};
use artifact_types::RelativePath;
use repo_spec::Repository;

use super::{
    origin::{Origin, PARALLEL_READS, is_stale_or_absent},
    suite_root::SuiteRoot,
    wanted_indexes::{SUFFIXES, WantedIndexes},
};
use crate::{Error, error::Within, mirror::Mirror};

/// An index is held in memory.
const MAX_TEXT_SIZE: u64 = 1 << 30;

/// An apt suite whose indexes have been read.
pub(crate) struct Suite {
    pub(crate) root: SuiteRoot,
    pub(crate) indexes: Vec<Index>,
    /// The first index that the job asks for and `Release` does not list.
    pub(super) unlisted_index: Option<String>,
    /// The files that were fetched to read the indexes, by their path from the suite's folder. They
    /// are kept in memory, since a job may have more of them than it may have open files.
    fetched: BTreeMap<RelativePath, Source>,
}

/// One `Packages` or `Sources`.
pub(crate) struct Index {
    /// The path from the suite's folder, without the suffix of a compression.
    pub(crate) path: RelativePath,
    /// The arch of its folder, unless it is for all arches or for sources.
    pub(crate) arch: Option<String>,
    pub(crate) text: String,
}

impl Index {
    pub(crate) fn new(path: RelativePath, text: String) -> Self {
        let arch = match path.parent().file_name().strip_prefix("binary-") {
            None | Some("all") => None,
            Some(arch) => Some(arch.to_owned()),
        };
        Self { path, arch, text }
    }

    pub(crate) fn has_sources(&self) -> bool {
        self.path.file_name() == "Sources"
    }
}

/// An index, and the form in which it was fetched.
struct FetchedIndex {
    index: Index,
    stored_path: RelativePath,
    /// The bytes of that form, if a mirror will copy it and would have to download it again.
    stored: Option<Vec<u8>>,
}

/// A file of a suite, with all that is needed to fetch it later and on another thread.
struct SuiteFile {
    origin: Origin,
    path: RelativePath,
    by_hash: Option<RelativePath>,
    expected: Expected,
}

impl Suite {
    pub(super) fn load(
        root: SuiteRoot,
        mirror: &Mirror,
        repository: &Repository,
        origin: &Origin,
    ) -> Result<Self, Error> {
        let wanted = WantedIndexes::of(&root, mirror, repository)?;
        let paths = [&wanted.needed[..], &wanted.dispensable].concat();

        // A whole mirror copies these very files, and should not download them twice.
        let keeps_stored = !mirror.is_subset() && origin.root.as_path().is_none();
        let outcomes = parallel_map(&paths, PARALLEL_READS, |path| {
            let path = path.parse().within(&repository.name)?;
            fetch_index(&root, origin, &path, keeps_stored)
        });

        let mut indexes = Vec::new();
        let mut fetched = BTreeMap::new();
        for (path, outcome) in paths.iter().zip(outcomes) {
            if let Err(Error::Transfer(error)) = &outcome
                && is_stale_or_absent(error)
                && wanted.dispensable.contains(path)
            {
                continue;
            }

            let file = outcome?;
            if let Some(bytes) = file.stored {
                let name = origin.name_of(&root.folder.join(&file.stored_path));
                fetched.insert(file.stored_path, Source::bytes(name, bytes));
            }
            indexes.push(file.index);
        }

        Ok(Self {
            root,
            indexes,
            unlisted_index: wanted.unlisted.into_iter().next(),
            fetched,
        })
    }

    pub(super) fn of_indexes(root: SuiteRoot, indexes: Vec<Index>) -> Self {
        Self {
            root,
            indexes,
            unlisted_index: None,
            fetched: BTreeMap::new(),
        }
    }

    /// Where a mirror gets a file that `Release` lists. What was fetched already is not fetched
    /// again.
    pub(crate) fn source_of(
        &self,
        origin: &Origin,
        stored_path: &RelativePath,
        listed: &ListedFile,
    ) -> Source {
        if let Some(source) = self.fetched.get(stored_path) {
            return source.clone();
        }

        let file = SuiteFile::new(&self.root, origin, stored_path, Some(listed));
        let name = origin.name_of(&file.path);
        Source::deferred(name.clone(), move || Ok(Source::file(&name, file.open()?)))
    }
}

/// A `Release` may list forms that are not served, as Debian's does, or that are stale. So each is
/// tried in turn.
fn fetch_index(
    root: &SuiteRoot,
    origin: &Origin,
    path: &RelativePath,
    keeps_stored: bool,
) -> Result<FetchedIndex, Error> {
    let mut last_error = Error::invalid(path, "it is not listed");
    let mut has_wrong_form = false;

    for suffix in SUFFIXES {
        let stored_path: RelativePath = format!("{path}{suffix}").parse().within(path)?;
        let listed = root.release.files.get(&stored_path);
        if listed.is_none() && root.has_release() {
            continue;
        }

        let suite_file = SuiteFile::new(root, origin, &stored_path, listed);
        match suite_file.open() {
            Ok(file) => {
                let name = origin.name_of(&suite_file.path);
                let text = unpack(&file).within(&name)?;
                let mut stored = None;
                if keeps_stored {
                    stored = Some(read_from_start(&file).within(&name)?);
                }
                return Ok(FetchedIndex {
                    index: Index::new(path.clone(), text),
                    stored_path,
                    stored,
                });
            }
            Err(error) if is_stale_or_absent(&error) => {
                // A form with wrong bytes says more than one that is absent, so its error is kept.
                if !has_wrong_form {
                    has_wrong_form = error.is_mismatch();
                    last_error = error.into();
                }
            }
            Err(error) => return Err(error.into()),
        }
    }
    Err(last_error)
}

impl SuiteFile {
    fn new(
        root: &SuiteRoot,
        origin: &Origin,
        stored_path: &RelativePath,
        listed: Option<&ListedFile>,
    ) -> Self {
        let mut file = Self {
            origin: origin.clone(),
            path: root.folder.join(stored_path),
            by_hash: None,
            expected: Expected::default(),
        };
        if let Some(listed) = listed {
            file.expected = Expected::new(Some(listed.size), Some(listed.checksum.clone()));
            if root.is_by_hash() {
                file.by_hash = Some(listed.by_hash(&file.path));
            }
        }
        file
    }

    fn open(&self) -> Result<File, TransferError> {
        if let Some(file) = self.origin.open_cached(&self.path, &self.expected) {
            return Ok(file);
        }

        // A file under its hash cannot change meanwhile. But some suites promise such files and
        // have none.
        if let Some(by_hash) = &self.by_hash {
            match self.fetch(by_hash) {
                Err(error) if error.means_absent() => {}
                outcome => return outcome,
            }
        }
        self.fetch(&self.path)
    }

    fn fetch(&self, path: &RelativePath) -> Result<File, TransferError> {
        let source = self.origin.root.join(path)?;
        self.origin.open_index(&source, &self.expected)
    }
}

fn read_from_start(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn unpack(file: &File) -> io::Result<String> {
    let mut bytes = Vec::new();
    config_input::decompress(file)?
        .take(MAX_TEXT_SIZE)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 == MAX_TEXT_SIZE {
        return Err(io::Error::other(format!(
            "it is larger than the limit of {} GiB",
            MAX_TEXT_SIZE >> 30
        )));
    }

    Ok(apt_format::decode_text(bytes))
}
