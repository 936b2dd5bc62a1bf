//! Reads the `Packages` and `Sources` indexes of an apt suite.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, Read},
};

use apt_format::ListedFile;
use artifact_transfer::{Error as TransferError, Expected, Source, parallel_map};
use artifact_types::RelativePath;
use openpgp_signing::Keyring;
use repo_spec::{Kind, Repository};

use super::{
    origin::{Origin, PARALLEL_READS},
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
    /// The files that were fetched to read the indexes, by their path from the suite's folder.
    fetched: BTreeMap<RelativePath, Source>,
}

/// One `Packages` or `Sources`.
pub(crate) struct Index {
    /// The path from the suite's folder, without the suffix of a compression.
    pub(crate) path: RelativePath,
    pub(crate) text: String,
}

impl Index {
    pub(crate) fn has_sources(&self) -> bool {
        self.path.file_name() == "Sources"
    }
}

/// An index, and the form in which it was fetched.
struct FetchedIndex {
    index: Index,
    stored_path: RelativePath,
    file: File,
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
        mirror: &Mirror,
        repository: &Repository,
        origin: &Origin,
        keyring: Option<&Keyring>,
    ) -> Result<Self, Error> {
        let root = SuiteRoot::read(repository, origin, keyring)?;
        root.check_not_expired(repository, origin)?;

        let paths = index_paths(&root, mirror, repository)?;
        let outcomes = parallel_map(&paths, PARALLEL_READS, |path| {
            fetch_index(&root, origin, path)
        });

        let mut indexes = Vec::new();
        let mut fetched = BTreeMap::new();
        for outcome in outcomes {
            let FetchedIndex {
                index,
                stored_path,
                file,
            } = outcome?;
            let name = origin.name_of(&root.folder.join(&stored_path));
            fetched.insert(stored_path, Source::file(name, file));
            indexes.push(index);
        }
        Ok(Self {
            root,
            indexes,
            fetched,
        })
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

/// The indexes that the job needs, from the suite's folder.
fn index_paths(
    root: &SuiteRoot,
    mirror: &Mirror,
    repository: &Repository,
) -> Result<Vec<RelativePath>, Error> {
    let mut required = Vec::new();
    let mut optional = Vec::new();

    if repository.sections.is_empty() {
        required.push("Packages".to_owned());
        if mirror.sources {
            optional.push("Sources".to_owned());
        }
    }

    // With this field, the packages for all arches are in the index of each arch as well.
    let needs_binary_all = root
        .release
        .get("No-Support-for-Architecture-all")
        .is_none();
    let has_only_binary_all = needs_binary_all && root.release.get("Architectures") == Some("all");
    for section in &repository.sections {
        if !has_only_binary_all {
            for arch in mirror.arches_of(Kind::Deb) {
                required.push(format!("{section}/binary-{arch}/Packages"));
            }
        }
        if needs_binary_all {
            optional.push(format!("{section}/binary-all/Packages"));
        }
        if mirror.sources {
            optional.push(format!("{section}/source/Sources"));
        }
    }

    if root.has_release()
        && let Some(absent) = required.iter().find(|path| !is_listed(root, path))
    {
        let components = root.release.get("Components").unwrap_or("?");
        let arches = root.release.get("Architectures").unwrap_or("?");
        return Err(Error::invalid(
            &repository.name,
            format_args!("its Release lists no {absent}; it has {components} for {arches}"),
        ));
    }
    optional.retain(|path| is_listed(root, path));

    let paths = required.iter().chain(&optional);
    paths
        .map(|path| path.parse().within(&repository.name))
        .collect()
}

/// Whether `Release` lists the index in any form.
fn is_listed(root: &SuiteRoot, path: &str) -> bool {
    let mut forms = SUFFIXES.iter().map(|suffix| format!("{path}{suffix}"));
    forms.any(|form| root.release.files.contains_key(form.as_str()))
}

/// A `Release` may list forms that are not served, as Debian's does, so each is tried in turn.
fn fetch_index(
    root: &SuiteRoot,
    origin: &Origin,
    path: &RelativePath,
) -> Result<FetchedIndex, Error> {
    let mut last_error = Error::invalid(path, "it is not listed");

    for suffix in SUFFIXES {
        let stored_path: RelativePath = format!("{path}{suffix}").parse().within(path)?;
        let listed = root.release.files.get(&stored_path);
        if listed.is_none() && root.has_release() {
            continue;
        }

        let suite_file = SuiteFile::new(root, origin, &stored_path, listed);
        match suite_file.open() {
            Ok(file) => {
                let text = unpack(&file).within(origin.name_of(&suite_file.path))?;
                let index = Index {
                    path: path.clone(),
                    text,
                };
                return Ok(FetchedIndex {
                    index,
                    stored_path,
                    file,
                });
            }
            Err(error) if error.means_absent() => last_error = error.into(),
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

    match String::from_utf8(bytes) {
        Ok(text) => Ok(text),
        // Old indexes have Latin-1 in some descriptions.
        Err(error) => Ok(String::from_utf8_lossy(error.as_bytes()).into_owned()),
    }
}
