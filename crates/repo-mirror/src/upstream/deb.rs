//! Reads the `Packages` and `Sources` indexes of an apt suite.

use std::{
    collections::{BTreeMap, BTreeSet},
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
};
use crate::{Error, error::Within, mirror::Mirror};

/// An index is held in memory.
const MAX_TEXT_SIZE: u64 = 1 << 30;
/// The forms of an index, the quickest to unpack first.
const SUFFIXES: [&str; 5] = [".zst", ".gz", ".xz", ".bz2", ""];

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

/// The indexes that a job asks for, by their paths from the suite's folder.
#[derive(Default)]
struct WantedIndexes {
    needed: Vec<String>,
    /// Those that apt does not read, so that a server may have them stale or not at all.
    dispensable: Vec<String>,
    unlisted: Vec<String>,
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
        let keeps_stored = !mirror.is_subset() && origin.root.as_path().is_none();
        let outcomes = parallel_map(&paths, PARALLEL_READS, |path| {
            fetch_index(
                &root,
                origin,
                &path.parse().within(&repository.name)?,
                keeps_stored,
            )
        });

        let mut indexes = Vec::new();
        let mut fetched = BTreeMap::new();
        for (path, outcome) in paths.iter().zip(outcomes) {
            let FetchedIndex {
                index,
                stored_path,
                stored,
            } = match outcome {
                Err(Error::Transfer(error))
                    if wanted.dispensable.contains(path) && is_stale_or_absent(&error) =>
                {
                    continue;
                }
                outcome => outcome?,
            };
            if let Some(bytes) = stored {
                let name = origin.name_of(&root.folder.join(&stored_path));
                fetched.insert(stored_path, Source::bytes(name, bytes));
            }
            indexes.push(index);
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

impl WantedIndexes {
    fn of(root: &SuiteRoot, mirror: &Mirror, repository: &Repository) -> Result<Self, Error> {
        let mut wanted = Self::default();
        let wants_sources = mirror.wants_sources_of(repository);

        if repository.sections.is_empty() {
            if root.has_release() && !is_listed(root, "Packages") {
                return Err(root.lacks("Packages", repository));
            }
            wanted.needed.push("Packages".to_owned());
            if wants_sources && is_listed(root, "Sources") {
                wanted.needed.push("Sources".to_owned());
            }
        }

        for section in &repository.sections {
            wanted.add_binaries(root, section, &mirror.arches_for(repository));

            // A component that is declared may have no index yet. Any other is mistyped.
            let folder = format!("{section}/");
            let mut listed = root.release.files.keys();
            if !root.declares("Components", section)
                && !listed.any(|path| path.as_str().starts_with(&folder))
                && let Some(path) = wanted.unlisted.last()
            {
                return Err(root.lacks(path, repository));
            }

            let sources = format!("{section}/source/Sources");
            if wants_sources && is_listed(root, &sources) {
                wanted.needed.push(sources);
            }
        }
        Ok(wanted)
    }

    fn add_binaries(&mut self, root: &SuiteRoot, section: &str, arches: &BTreeSet<&str>) {
        // With this field, the packages for all arches are in the index of each arch as well.
        let repeats_all = root
            .release
            .get("No-Support-for-Architecture-all")
            .is_some();
        let declared_arches = root.release.get("Architectures");

        if repeats_all || declared_arches != Some("all") {
            for arch in arches {
                let path = format!("{section}/binary-{arch}/Packages");
                if is_listed(root, &path) {
                    self.needed.push(path);
                } else {
                    self.unlisted.push(path);
                }
            }
        }

        let for_all = format!("{section}/binary-all/Packages");
        if repeats_all || arches.is_empty() || !is_listed(root, &for_all) {
            return;
        }
        if declared_arches.is_none() || root.declares("Architectures", "all") {
            self.needed.push(for_all);
        } else {
            self.dispensable.push(for_all);
        }
    }
}

/// Whether `Release` lists the index in any form.
fn is_listed(root: &SuiteRoot, path: &str) -> bool {
    let mut forms = SUFFIXES.iter().map(|suffix| format!("{path}{suffix}"));
    forms.any(|form| root.release.files.contains_key(form.as_str()))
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
            // A form with wrong bytes says more than one that is absent.
            Err(error) if is_stale_or_absent(&error) && has_wrong_form => {}
            Err(error) if is_stale_or_absent(&error) => {
                has_wrong_form = error.is_mismatch();
                last_error = error.into();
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
