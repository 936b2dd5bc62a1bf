//! The files of openstack/releases, from a folder or from the head of a git repository.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use config_input::{Field, Input, Reader};

use super::deliverable::Deliverable;
use crate::{Error, git::Remote};

pub(super) const INDEPENDENT: &str = "_independent";
const KEY_FOLDER: &str = "doc/source/static";
const SERIES_FILE: &str = "data/series_status.yaml";

pub(crate) struct Checkout {
    /// The path or URL that it was opened from.
    pub(crate) location: String,
    /// The signing key of each series that names one.
    pub(crate) cycle_keys: Vec<CycleKey>,
    files: Files,
    /// The newest is first. Only series that have deliverables are here, and `_independent` is not.
    series: Vec<Series>,
    /// The names of the deliverables in each folder.
    names: BTreeMap<String, BTreeSet<String>>,
}

enum Files {
    Folder(PathBuf),
    Memory(BTreeMap<String, Vec<u8>>),
}

pub(super) struct Series {
    name: String,
    /// Such as `2025.1`. Old series have none.
    id: Option<String>,
    is_future: bool,
    key: Option<CycleKey>,
}

/// The key with which OpenStack signs its tags and tarballs during one cycle.
#[derive(Clone)]
pub(crate) struct CycleKey {
    pub(crate) series: String,
    /// In lower case.
    pub(crate) fingerprint: String,
    pub(crate) start: Option<String>,
    pub(crate) end: Option<String>,
}

impl CycleKey {
    fn read(reader: &mut Reader<'_>, field: &Field, series: &str) -> Option<Self> {
        let item = reader.open_mapping(field)?;
        let fingerprint = reader.literal(&item.get("key")?)?.to_ascii_lowercase();
        Some(Self {
            series: series.to_owned(),
            fingerprint: fingerprint.trim_start_matches("0x").to_owned(),
            start: item.get("start").and_then(|day| reader.literal(&day)),
            end: item.get("end").and_then(|day| reader.literal(&day)),
        })
    }
}

impl Checkout {
    pub(crate) fn open(location: &str, client: &Client) -> Result<Self, Error> {
        let files = Files::open(location, client)?;

        let mut names: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for path in files.paths()? {
            if let Some((series, name)) = split_deliverable_path(&path) {
                names
                    .entry(series.to_owned())
                    .or_default()
                    .insert(name.to_owned());
            }
        }
        if names.is_empty() {
            return Err(Error::invalid(
                location,
                "found no deliverables/SERIES/*.yaml, expected a checkout of openstack/releases \
                 or its git URL",
            ));
        }

        let mut checkout = Self {
            location: location.to_owned(),
            files,
            series: Vec::new(),
            cycle_keys: Vec::new(),
            names,
        };
        for series in checkout.read_series()? {
            checkout.cycle_keys.extend(series.key.clone());
            if checkout.names.contains_key(&series.name) {
                checkout.series.push(series);
            }
        }
        Ok(checkout)
    }

    /// The file that has the public key, if it is there.
    pub(crate) fn key_file(&self, key: &CycleKey) -> Result<Option<Input>, Error> {
        // The fingerprint becomes a part of a path.
        if !key.fingerprint.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(None);
        }
        self.input(&format!("{KEY_FOLDER}/0x{}.txt", key.fingerprint))
    }

    /// The folder of the series with this name or id. Without one, that of the newest series that
    /// has begun.
    pub(crate) fn series(&self, wanted: Option<&str>) -> Result<&str, Error> {
        let found = match wanted {
            Some(wanted) => self.series_called(&wanted.to_ascii_lowercase()),
            None => self.current_series(),
        };
        found.ok_or_else(|| self.no_such_series(wanted))
    }

    /// Every series, the newest first, and then `_independent`.
    pub(crate) fn folders(&self) -> impl Iterator<Item = &str> {
        let listed = self.series.iter().map(|series| series.name.as_str());

        // Series are named in alphabetical order, and `_` sorts before every lower-case letter.
        let all = self.names.keys().rev().map(String::as_str);
        listed.chain(all.filter(|name| self.find_series(name).is_none()))
    }

    /// The folders that have the deliverable `name`, the newest first.
    pub(crate) fn series_with(&self, name: &str) -> Vec<&str> {
        self.folders()
            .filter(|series| self.has(series, name))
            .collect()
    }

    /// The names of the deliverables in one folder, sorted.
    pub(crate) fn names(&self, series: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.names
            .get(series)
            .into_iter()
            .flatten()
            .map(String::as_str)
    }

    pub(super) fn deliverable(
        &self,
        series: &str,
        name: &str,
    ) -> Result<Option<Deliverable>, Error> {
        // Only names that were listed become paths.
        if !self.has(series, name) {
            return Ok(None);
        }
        match self.input(&format!("deliverables/{series}/{name}.yaml"))? {
            Some(input) => Ok(Some(Deliverable::read(&input)?)),
            None => Ok(None),
        }
    }

    fn has(&self, series: &str, name: &str) -> bool {
        self.names
            .get(series)
            .is_some_and(|names| names.contains(name))
    }

    fn find_series(&self, name: &str) -> Option<&Series> {
        self.series.iter().find(|series| series.name == name)
    }

    fn series_called(&self, name_or_id: &str) -> Option<&str> {
        if let Some(series) = self
            .series
            .iter()
            .find(|series| series.id.as_deref() == Some(name_or_id))
        {
            return Some(&series.name);
        }

        let folder_name = if name_or_id == "independent" {
            INDEPENDENT
        } else {
            name_or_id
        };
        self.folders().find(|folder| *folder == folder_name)
    }

    fn current_series(&self) -> Option<&str> {
        if let Some(series) = self.series.iter().find(|series| !series.is_future) {
            return Some(&series.name);
        }

        // A partial checkout has no list of series, which leaves no doubt only if it has a single
        // one.
        let series_count = self
            .folders()
            .filter(|folder| *folder != INDEPENDENT)
            .count();
        if series_count > 1 {
            return None;
        }
        self.folders().next()
    }

    fn no_such_series(&self, wanted: Option<&str>) -> Error {
        let mut known = Vec::new();
        for name in self.folders() {
            known.push(match self.find_series(name) {
                Some(Series { id: Some(id), .. }) => format!("{name} ({id})"),
                _ => name.to_owned(),
            });
        }

        let found = match wanted {
            Some(wanted) => format!("no series {wanted:?}"),
            None => "no current series".to_owned(),
        };
        Error::invalid(
            &self.location,
            format_args!(
                "found {found}, expected --series with one of {}",
                known.join(", ")
            ),
        )
    }

    fn read_series(&self) -> Result<Vec<Series>, Error> {
        let Some(input) = self.input(SERIES_FILE)? else {
            return Ok(Vec::new());
        };

        Ok(Reader::read(&input, None, |reader, top| reader.list(top, Series::read))?.value)
    }

    fn input(&self, path: &str) -> Result<Option<Input>, Error> {
        match &self.files {
            Files::Folder(root) => {
                let path = root.join(path);
                if !path.exists() {
                    return Ok(None);
                }
                Ok(Some(Input::open(path)?))
            }
            Files::Memory(files) => {
                let name = format!("{}/{path}", self.location);
                Ok(files
                    .get(path)
                    .map(|bytes| Input::from_bytes(name, bytes.clone())))
            }
        }
    }
}

impl Series {
    pub(super) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        let item = reader.open_mapping(field)?;
        let id = item.get("release-id").and_then(|id| reader.literal(&id));
        let status = item
            .get("status")
            .and_then(|status| reader.literal(&status));
        let name = reader.required(&item, "name")?;
        let name = reader.word(&name)?;
        let key = item
            .get("signing-key")
            .and_then(|key| CycleKey::read(reader, &key, &name));

        Some(Self {
            name,
            key,
            id,
            is_future: status.as_deref() == Some("future"),
        })
    }
}

impl Files {
    /// A location that is neither a checkout nor a repository has no files.
    fn open(location: &str, client: &Client) -> Result<Self, Error> {
        let root = Path::new(location);
        if root.join("deliverables").is_dir() {
            return Ok(Self::Folder(root.to_owned()));
        }

        let is_url = location.contains(':');
        let is_bare_repository = root.join("HEAD").is_file();
        if !is_url && !is_bare_repository {
            return Ok(Self::Memory(BTreeMap::new()));
        }

        let remote = Remote::new(location, client);
        let Some(head) = remote.refs()?.get("HEAD") else {
            return Err(Error::invalid(location, "its HEAD has no commit"));
        };
        let commit = remote.commit(&head.commit, Some("HEAD"))?;
        let key_prefix = format!("{KEY_FOLDER}/0x");
        let files = commit.files(|path| {
            path == SERIES_FILE
                || path.starts_with(&key_prefix)
                || split_deliverable_path(path).is_some()
        })?;
        Ok(Self::Memory(files))
    }

    /// The paths that may be deliverables.
    fn paths(&self) -> Result<Vec<String>, Error> {
        let root = match self {
            Self::Folder(root) => root,
            Self::Memory(files) => return Ok(files.keys().cloned().collect()),
        };

        let mut paths = Vec::new();
        for series in names_in(&root.join("deliverables"))? {
            let folder = format!("deliverables/{series}");
            if !root.join(&folder).is_dir() {
                continue;
            }
            for name in names_in(&root.join(&folder))? {
                paths.push(format!("{folder}/{name}"));
            }
        }
        Ok(paths)
    }
}

fn names_in(folder: &Path) -> Result<Vec<String>, Error> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(Error::file("read", folder))? {
        let entry = entry.map_err(Error::file("read", folder))?;
        if let Ok(name) = entry.file_name().into_string() {
            names.push(name);
        }
    }
    Ok(names)
}

/// Splits `deliverables/SERIES/NAME.yaml` into the series and the name.
fn split_deliverable_path(path: &str) -> Option<(&str, &str)> {
    let below = path.strip_prefix("deliverables/")?.strip_suffix(".yaml")?;
    let (series, name) = below.split_once('/')?;
    if name.contains('/') || name.starts_with('.') {
        return None;
    }
    Some((series, name))
}
