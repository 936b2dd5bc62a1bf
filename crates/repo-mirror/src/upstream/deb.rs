use std::{collections::BTreeMap, fs::File, io::Read};

use apt_format::{ListedFile, Release};
use artifact_transfer::{Error as TransferError, Expected, Source, parallel_map};
use artifact_types::RelativePath;
use jiff::fmt::rfc2822::DateTimeParser;
use openpgp_signing::Keyring;
use repo_spec::{Kind, Repository};

use super::{Origin, RootFile, WORKERS, now};
use crate::{Error, Mirror, error::Within};

/// An index is held in memory.
const LARGEST_TEXT: u64 = 1 << 30;
/// The quickest to unpack comes first.
const SUFFIXES: [&str; 5] = [".zst", ".gz", ".xz", ".bz2", ""];

pub(crate) struct Suite {
    /// The folder of `Release`, from the root.
    pub(crate) folder: RelativePath,
    pub(crate) release: Release,
    /// `Release`, `Release.gpg` and `InRelease`, as far as they are there and agree.
    pub(crate) root_files: Vec<RootFile>,
    pub(crate) indexes: Vec<Index>,
    /// The files that were read, by their path from `folder`.
    pub(crate) read: BTreeMap<RelativePath, Source>,
}

/// One `Packages` or `Sources`.
pub(crate) struct Index {
    /// From the suite's folder, without the suffix of a compression.
    pub(crate) path: RelativePath,
    pub(crate) text: String,
}

impl Index {
    pub(crate) fn has_sources(&self) -> bool {
        self.path.file_name() == "Sources"
    }
}

/// A flat repository may have no `Release` at all; then there are no root files.
pub(crate) fn read_release(
    repository: &Repository,
    origin: &Origin,
    keyring: Option<&Keyring>,
) -> Result<Suite, Error> {
    let folder = RelativePath::root()
        .resolve(&repository.release_folder())
        .within(&repository.name)?;
    let name = |file: &RootFile| origin.name(&file.0);
    let [inline, mut plain, mut signature] = [
        origin.read_if_there(&folder, "InRelease")?,
        origin.read_if_there(&folder, "Release")?,
        origin.read_if_there(&folder, "Release.gpg")?,
    ];
    let text_of = |file: &RootFile| String::from_utf8_lossy(&file.1).into_owned();
    let text = match (&inline, &plain, &signature, keyring) {
        (Some(inline), _, _, Some(keyring)) => keyring
            .verify_cleartext(&text_of(inline), now())
            .within(name(inline))?,
        (Some(inline), _, _, None) => {
            openpgp_signing::unverified_text(&text_of(inline)).unwrap_or_else(|_| text_of(inline))
        }
        (None, Some(plain), Some(signature), Some(keyring)) => keyring
            .verify_detached(&plain.1, &signature.1, now())
            .map(|()| text_of(plain))
            .within(name(signature))?,
        (None, _, _, Some(_)) => {
            return Err(Error::invalid(
                origin.name(&folder),
                "signed_by asks for a signature, and there is neither InRelease nor Release with Release.gpg",
            ));
        }
        (None, Some(plain), _, None) => text_of(plain),
        (None, None, _, None) if repository.sections.is_empty() => String::new(),
        (None, None, _, None) => {
            return Err(Error::invalid(
                origin.name(&folder),
                "found neither InRelease nor Release",
            ));
        }
    };
    // A Release of another moment than InRelease would make the mirror contradict itself.
    if plain.as_ref().is_none_or(|plain| {
        !text_of(plain)
            .trim_end()
            .lines()
            .map(str::trim_end)
            .eq(text.trim_end().lines().map(str::trim_end))
    }) {
        (plain, signature) = (None, None);
    }
    let release = if text.is_empty() {
        Release::default()
    } else {
        Release::parse(&text).within(origin.name(&folder))?
    };
    let root_files = [plain, signature, inline].into_iter().flatten().collect();
    Ok(Suite {
        folder,
        release,
        root_files,
        indexes: Vec::new(),
        read: BTreeMap::new(),
    })
}

impl Suite {
    pub(super) fn load(
        mirror: &Mirror,
        repository: &Repository,
        origin: &Origin,
        keyring: Option<&Keyring>,
    ) -> Result<Self, Error> {
        let mut suite = read_release(repository, origin, keyring)?;
        if let Some(date) = suite.release.get("Valid-Until") {
            let end = DateTimeParser::new()
                .relaxed_weekday(true)
                .parse_timestamp(date)
                .within(format_args!("{}: Valid-Until", repository.name))?;
            if end.as_second() < now() {
                return Err(Error::invalid(
                    origin.name(&suite.folder),
                    format_args!("its Release has expired: Valid-Until is {date}"),
                ));
            }
        }
        let paths = suite.index_paths(mirror, repository)?;
        for read in parallel_map(&paths, WORKERS, |path| suite.read_index(origin, path)) {
            let (index, stored, file) = read?;
            suite.read.insert(
                stored.clone(),
                Source::file(origin.name(&suite.folder.join(&stored)), file),
            );
            suite.indexes.push(index);
        }
        Ok(suite)
    }

    fn lists(&self, path: &str) -> bool {
        SUFFIXES.iter().any(|suffix| {
            self.release
                .files
                .contains_key(format!("{path}{suffix}").as_str())
        })
    }

    fn index_paths(
        &self,
        mirror: &Mirror,
        repository: &Repository,
    ) -> Result<Vec<RelativePath>, Error> {
        let (mut needed, mut welcome) = (Vec::new(), Vec::new());
        if repository.sections.is_empty() {
            needed.push("Packages".to_owned());
            welcome.extend(mirror.sources.then(|| "Sources".to_owned()));
        }
        let has_own_index_for_all = self
            .release
            .get("No-Support-for-Architecture-all")
            .is_none();
        // Such a suite serves every machine from one index.
        let is_for_all = self.release.get("Architectures") == Some("all") && has_own_index_for_all;
        let arches: Vec<&str> = mirror
            .arches_of(Kind::Deb)
            .into_iter()
            .filter(|_| !is_for_all)
            .collect();
        for section in &repository.sections {
            needed.extend(
                arches
                    .iter()
                    .map(|arch| format!("{section}/binary-{arch}/Packages")),
            );
            welcome.extend(has_own_index_for_all.then(|| format!("{section}/binary-all/Packages")));
            welcome.extend(mirror.sources.then(|| format!("{section}/source/Sources")));
        }
        welcome.retain(|path| self.lists(path));
        if let Some(absent) = needed
            .iter()
            .find(|path| !self.root_files.is_empty() && !self.lists(path))
        {
            let [components, arches] =
                ["Components", "Architectures"].map(|field| self.release.get(field).unwrap_or("?"));
            return Err(Error::invalid(
                &repository.name,
                format_args!("its Release lists no {absent}; it has {components} for {arches}"),
            ));
        }
        needed
            .iter()
            .chain(&welcome)
            .map(|path| path.parse().within(&repository.name))
            .collect()
    }

    /// A `Release` may list forms that are not served, so each is tried.
    fn read_index(
        &self,
        origin: &Origin,
        path: &RelativePath,
    ) -> Result<(Index, RelativePath, File), Error> {
        let mut absence = None;
        for stored in SUFFIXES
            .iter()
            .filter_map(|suffix| format!("{path}{suffix}").parse::<RelativePath>().ok())
        {
            let listed = self.release.files.get(&stored);
            if listed.is_none() && !self.root_files.is_empty() {
                continue;
            }
            match self.opener(origin, &stored, listed)() {
                Err(error) if error.means_absent() => absence = Some(error),
                file => {
                    let file = file?;
                    let text = unpack(&file).within(origin.name(&self.folder.join(&stored)))?;
                    return Ok((
                        Index {
                            path: path.clone(),
                            text,
                        },
                        stored,
                        file,
                    ));
                }
            }
        }
        Err(absence.map_or_else(|| Error::invalid(path, "it is not listed"), Error::from))
    }

    pub(crate) fn is_by_hash(&self) -> bool {
        self.release
            .get("Acquire-By-Hash")
            .is_some_and(|value| value.eq_ignore_ascii_case("yes"))
    }

    /// Opens a file of the suite: by its hash, which cannot change meanwhile, or else by its name.
    pub(crate) fn opener(
        &self,
        origin: &Origin,
        stored: &RelativePath,
        listed: Option<&ListedFile>,
    ) -> impl Fn() -> Result<File, TransferError> + use<> {
        let (origin, path) = (origin.clone(), self.folder.join(stored));
        let by_hash = listed
            .filter(|_| self.is_by_hash())
            .map(|listed| listed.by_hash(&path));
        let expected = Expected::new(
            listed.map(|listed| listed.size),
            listed.map(|listed| listed.checksum.clone()),
        );
        move || {
            let sources = by_hash
                .iter()
                .chain([&path])
                .map(|path| origin.root.join(path))
                .collect::<Result<Vec<_>, _>>()?;
            origin.open(&path, &sources, &expected)
        }
    }
}

fn unpack(file: &File) -> std::io::Result<String> {
    let mut bytes = Vec::new();
    if config_input::decompress(file)?
        .take(LARGEST_TEXT)
        .read_to_end(&mut bytes)? as u64
        == LARGEST_TEXT
    {
        return Err(std::io::Error::other(format!(
            "it is larger than the limit of {} GiB",
            LARGEST_TEXT >> 30
        )));
    }
    // Old indexes have Latin-1 in some descriptions.
    Ok(String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()))
}
