//! The files of openstack/releases, from a folder or from the head of a git repository.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use config_input::{Input, Reader};

use super::deliverable::Deliverable;
use crate::{Error, git::Remote};

pub(crate) const INDEPENDENT: &str = "_independent";
const SERIES_FILE: &str = "data/series_status.yaml";

pub(crate) struct Checkout {
    pub location: String,
    files: Files,
    /// The newest first. Only series that have deliverables are here, and `_independent` is not.
    series: Vec<Series>,
    /// The names of the deliverables, by series.
    names: BTreeMap<String, BTreeSet<String>>,
}

enum Files {
    Folder(PathBuf),
    Memory(BTreeMap<String, Vec<u8>>),
}

struct Series {
    name: String,
    id: Option<String>,
    is_future: bool,
}

/// The series and the deliverable that a path is of.
fn place_of(path: &str) -> Option<(&str, &str)> {
    let place = path
        .strip_prefix("deliverables/")?
        .strip_suffix(".yaml")?
        .split_once('/');
    place.filter(|(_, name)| !name.contains('/') && !name.starts_with('.'))
}

fn paths_in(root: &Path) -> Result<Vec<String>, Error> {
    let names = |folder: PathBuf| {
        let entries = fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let entries = entries.map_err(Error::file("read", folder))?;
        Ok::<_, Error>(
            entries
                .into_iter()
                .filter_map(|entry| entry.file_name().into_string().ok()),
        )
    };
    let mut paths = Vec::new();
    for series in names(root.join("deliverables"))?.map(|series| format!("deliverables/{series}")) {
        if root.join(&series).is_dir() {
            paths.extend(names(root.join(&series))?.map(|name| format!("{series}/{name}")));
        }
    }
    Ok(paths)
}

impl Checkout {
    pub(crate) fn open(location: &str, client: &Client) -> Result<Self, Error> {
        let root = Path::new(location);
        let (paths, files) = if root.join("deliverables").is_dir() {
            (paths_in(root)?, Files::Folder(root.to_owned()))
        } else if location.contains(':') || root.join("HEAD").is_file() {
            let remote = Remote::new(location, client);
            let head = remote
                .refs()?
                .get("HEAD")
                .ok_or_else(|| Error::invalid(location, "its HEAD has no commit"))?;
            let is_wanted = |path: &str| path == SERIES_FILE || place_of(path).is_some();
            let files = remote
                .commit(&head.commit, Some("HEAD"))?
                .files(is_wanted)?;
            (files.keys().cloned().collect(), Files::Memory(files))
        } else {
            (Vec::new(), Files::Memory(BTreeMap::new()))
        };
        let mut names = BTreeMap::<String, BTreeSet<String>>::new();
        for (series, name) in paths.iter().filter_map(|path| place_of(path)) {
            names
                .entry(series.to_owned())
                .or_default()
                .insert(name.to_owned());
        }
        if names.is_empty() {
            let expected = "a checkout of openstack/releases or its git URL";
            return Err(Error::invalid(
                location,
                format_args!("found no deliverables/SERIES/*.yaml, expected {expected}"),
            ));
        }
        let mut checkout = Self {
            location: location.to_owned(),
            files,
            series: Vec::new(),
            names,
        };
        checkout.series = checkout.read_series()?;
        Ok(checkout)
    }

    fn input(&self, path: &str) -> Result<Option<Input>, Error> {
        Ok(match &self.files {
            Files::Folder(root) => Some(root.join(path))
                .filter(|path| path.exists())
                .map(Input::open)
                .transpose()?,
            Files::Memory(files) => files
                .get(path)
                .map(|bytes| Input::from_bytes(format!("{}/{path}", self.location), bytes.clone())),
        })
    }

    fn read_series(&self) -> Result<Vec<Series>, Error> {
        let Some(input) = self.input(SERIES_FILE)? else {
            return Ok(Vec::new());
        };
        let checked = Reader::read(&input, None, |reader, top| {
            reader.list(top, |reader, item| {
                let item = reader.open_mapping(item)?;
                let [id, status] =
                    ["release-id", "status"].map(|key| reader.literal(&item.get(key)?));
                let name = reader
                    .required(&item, "name")
                    .and_then(|name| reader.word(&name))?;
                Some(Series {
                    name,
                    id,
                    is_future: status.as_deref() == Some("future"),
                })
            })
        });
        Ok(checked?
            .value
            .into_iter()
            .filter(|series| self.names.contains_key(&series.name))
            .collect())
    }

    /// The folder of the series with this name or id. Without one, that of the newest series that has begun.
    pub(crate) fn series(&self, asked: Option<&str>) -> Result<&str, Error> {
        let found = match asked.map(str::to_ascii_lowercase).as_deref() {
            Some("independent") => self.folders().find(|own| *own == INDEPENDENT),
            Some(asked) => {
                let by_id = self
                    .series
                    .iter()
                    .find(|series| series.id.as_deref() == Some(asked));
                by_id
                    .map(|series| series.name.as_str())
                    .or_else(|| self.folders().find(|own| *own == asked))
            }
            None => {
                let begun = self
                    .series
                    .iter()
                    .find(|series| !series.is_future)
                    .map(|series| series.name.as_str());
                let is_plain = || self.folders().filter(|own| *own != INDEPENDENT).count() <= 1;
                begun.or_else(|| self.folders().next().filter(|_| is_plain()))
            }
        };
        found.ok_or_else(|| {
            let id_of = |name: &str| {
                self.series
                    .iter()
                    .find(|series| series.name == name)?
                    .id
                    .as_ref()
            };
            let with_id = |name: &str| {
                id_of(name).map_or_else(|| name.to_owned(), |id| format!("{name} ({id})"))
            };
            let known = self.folders().map(with_id).collect::<Vec<_>>().join(", ");
            let found = asked.map_or_else(
                || "no current series".to_owned(),
                |asked| format!("no series {asked:?}"),
            );
            Error::invalid(
                &self.location,
                format_args!("found {found}, expected --series with one of {known}"),
            )
        })
    }

    /// Every series, the newest first, and then `_independent`.
    pub(crate) fn folders(&self) -> impl Iterator<Item = &str> {
        let dated = self.series.iter().map(|series| series.name.as_str());
        let others = self
            .names
            .keys()
            .rev()
            .filter(|name| self.series.iter().all(|series| series.name != **name));
        dated.chain(others.map(String::as_str))
    }

    pub(crate) fn names(&self, series: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.names
            .get(series)
            .into_iter()
            .flatten()
            .map(String::as_str)
    }

    pub(crate) fn has(&self, series: &str, name: &str) -> bool {
        self.names
            .get(series)
            .is_some_and(|names| names.contains(name))
    }

    pub(crate) fn deliverable(
        &self,
        series: &str,
        name: &str,
    ) -> Result<Option<Deliverable>, Error> {
        let input = if self.has(series, name) {
            self.input(&format!("deliverables/{series}/{name}.yaml"))?
        } else {
            None
        };
        Ok(input.as_ref().map(Deliverable::read).transpose()?)
    }
}
