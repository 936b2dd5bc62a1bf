//! Artifacts from real files. Reading one copies it into the store's staging folder and checks that copy, so the
//! original may change meanwhile.

mod deb;
mod dsc;
mod environment;

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use apt_format::{Stanza, stanzas};
use rayon::prelude::*;
use walkdir::WalkDir;

pub use self::environment::{Environment, EnvironmentOptions};
use crate::{
    Error, PackageData, Store,
    error::About,
    name::word,
    store::{StagedFile, Staging},
};

/// A source or binary package that is read and checked, and can be added to suites of the store that read it.
pub struct Package {
    pub(crate) data: PackageData,
    pub(crate) stanza: String,
    pub(crate) files: Vec<StagedFile>,
}

/// Where a package goes in a suite. What is not set stays: `main`, and the package's own section and priority.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Placement {
    /// Such as `contrib`.
    pub component: Option<String>,
    /// Such as `python`.
    pub section: Option<String>,
    /// Such as `optional`. A source package has none.
    pub priority: Option<String>,
}

impl Package {
    /// What it says of itself.
    pub fn data(&self) -> &PackageData {
        &self.data
    }

    /// The name and the checked copy of each of its files, until it is added. The `.deb` or `.dsc` is the first.
    pub fn staged_files(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.files
            .iter()
            .map(|file| (file.name.as_str(), file.path.as_path()))
    }
}

impl Placement {
    pub(crate) fn apply(&self, data: &PackageData) -> Result<PackageData, Error> {
        let mut data = data.clone();
        data.component = self.component.clone().unwrap_or(data.component);
        data.section = self.section.clone().unwrap_or(data.section);
        word(&data.component, "a component")?;
        data.section
            .split('/')
            .try_for_each(|part| word(part, "a section").map(drop))?;
        if let Some(binary) = &mut data.binary {
            binary.priority = word(
                self.priority.as_ref().unwrap_or(&binary.priority),
                "a priority",
            )?
            .to_owned();
        }
        Ok(data)
    }
}

fn suffix(path: &Path) -> &str {
    path.extension()
        .and_then(|suffix| suffix.to_str())
        .unwrap_or_default()
}

fn is_package(path: &Path) -> bool {
    matches!(suffix(path), "deb" | "udeb" | "ddeb" | "dsc")
}

impl Store {
    /// Reads `.deb`, `.udeb`, `.ddeb` and `.dsc` files, the packages of `.changes` files, and those below folders.
    /// Every file that a `.dsc` or `.changes` lists must be beside it, with the listed checksum.
    pub fn read_packages(&self, paths: &[PathBuf]) -> Result<Vec<Package>, Error> {
        let mut files = Vec::new();
        for path in paths {
            if path.is_dir() {
                files.extend(packages_below(path)?)
            } else {
                files.push(path.clone())
            }
        }
        let staging = self.files.staging()?;
        let read = |path: &PathBuf| match suffix(path) {
            "changes" => dsc::read_changes(&staging, path),
            _ => Ok(vec![read_package(
                &staging,
                staging.copy(path, None)?,
                path,
            )?]),
        };
        let read: Vec<Result<Vec<Package>, Error>> = files.par_iter().map(read).collect();
        let packages: Vec<Package> = read
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?
            .into_iter()
            .flatten()
            .collect();
        staging.sync(packages.iter().flat_map(|package| &package.files))?;
        Ok(packages)
    }
}

fn packages_below(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut found = Vec::new();
    for entry in WalkDir::new(folder) {
        let entry = entry.about(folder)?;
        found.extend(
            (!entry.file_type().is_dir())
                .then(|| entry.into_path())
                .filter(|path| is_package(path)),
        );
    }
    found.sort_by(|left, right| left.as_os_str().cmp(right.as_os_str()));
    Some(found)
        .filter(|found| !found.is_empty())
        .ok_or("found no .deb, .udeb or .dsc below it")
        .about(folder)
}

pub(crate) fn read_package(
    staging: &Staging,
    file: StagedFile,
    path: &Path,
) -> Result<Package, Error> {
    match suffix(path) {
        "dsc" => dsc::read(staging, file, path),
        suffix if is_package(path) => deb::read(file, suffix).about(path),
        _ => Err("a suite takes only .deb, .udeb, .ddeb, .dsc and .changes files").about(path),
    }
}

type Fault = Box<dyn std::error::Error>;

/// A field that is there twice would mean one thing here and another to apt.
fn only_stanza(text: &str) -> Result<Stanza<'_>, Fault> {
    let (stanza, mut seen) = (
        stanzas(text).next().ok_or("it has no fields")?,
        HashSet::new(),
    );
    for (name, _) in stanza.fields() {
        if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::malformed(name, "the name of a field").into());
        } else if !seen.insert(name.to_ascii_lowercase()) {
            return Err(format!("found the field {name} twice").into());
        }
    }
    Ok(stanza)
}

fn required<'a>(stanza: Stanza<'a>, name: &str) -> Result<&'a str, Fault> {
    Ok(stanza
        .get(name)
        .filter(|value| !value.is_empty())
        .ok_or_else(|| format!("it has no {name} field"))?)
}

/// The data of a package that is not placed yet.
fn unplaced(name: &str, version: &str, section: Option<&str>) -> Result<PackageData, Fault> {
    apt_format::check_package_name(name)?;
    apt_format::check_version(version)?;
    let section = section
        .filter(|section| !matches!(*section, "" | "-"))
        .unwrap_or("misc");
    let [package, version, component, section] =
        [name, version, "main", section].map(str::to_owned);
    Ok(PackageData {
        package,
        version,
        component,
        section,
        binary: None,
    })
}

/// `NAME_VERSION`, without the epoch.
fn file_stem(data: &PackageData) -> String {
    format!(
        "{}_{}",
        data.package,
        data.version
            .split_once(':')
            .map_or(&*data.version, |(_, rest)| rest)
    )
}
