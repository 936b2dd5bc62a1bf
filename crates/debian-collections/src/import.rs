//! Takes in an apt repository.

use std::{collections::HashSet, path::PathBuf};

use artifact_transfer::{Client, Error as TransferError, FillOptions, OutputTree, Plan};
use artifact_types::{Checksum, RelativePath};
use rayon::prelude::*;
use repo_mirror::{IndexedPackage, Mirror};
use repo_spec::{Repositories, Requirements};
use serde_json::json;

use crate::{
    Category, ChangeReport, CollectionData, CollectionName, Error, Note, Placement, Store,
    artifact::read_package, error::failed,
};

/// What to take from an apt repository. By default that is all of the suite that has the collection's name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Import {
    /// The repository's root: an http, https or file URI, or a path.
    pub uri: String,
    /// Its suite, or the folder of a flat one's indexes.
    pub suite: Option<String>,
    /// Whether it is a flat repository, whose packages go to `main`.
    pub is_flat: bool,
    /// Only these components.
    pub components: Vec<String>,
    /// Only these architectures.
    pub arches: Vec<String>,
    /// Whether source packages are left out.
    pub skips_sources: bool,
    /// Only these packages, and what they depend on.
    pub requirements: Option<Requirements>,
    /// The keyring that it must be signed by.
    pub signed_by: Option<PathBuf>,
}

/// A package of the repository.
struct Wanted {
    name: String,
    placement: Placement,
    /// The `.deb` or `.dsc` is the first.
    files: Vec<artifact_transfer::Item>,
}

impl Store {
    /// Adds the packages of an apt repository to a suite, in one change, with their components, sections and
    /// priorities. Those that the suite has already are not fetched, and a dry run fetches only indexes. The suite
    /// is created if need be.
    pub fn import(
        &self,
        suite: &CollectionName,
        import: &Import,
        note: &Note,
        client: &Client,
    ) -> Result<ChangeReport, Error> {
        if suite.category() != Category::Suite {
            return Err(Error::malformed(&suite.to_string(), "a suite"));
        }
        let exists = || Ok::<_, Error>(self.collections()?.iter().any(|own| own.name == *suite));
        let present: HashSet<Checksum> = (if exists()? {
            self.items(suite, None)?
        } else {
            Vec::new()
        })
        .into_iter()
        .filter_map(|item| Some(item.files.into_iter().next()?.checksum))
        .collect();
        let listed = import
            .list(suite, client)
            .map_err(|error| failed("import", error))?;
        let is_present = |own: &Wanted| {
            own.files[0]
                .expected
                .checksum
                .as_ref()
                .is_some_and(|checksum| present.contains(checksum))
        };
        let (known, wanted): (Vec<Wanted>, Vec<Wanted>) = listed.into_iter().partition(is_present);
        let mut report = if note.dry_run {
            ChangeReport {
                added: wanted.iter().map(|own| own.name.clone()).collect(),
                ..ChangeReport::default()
            }
        } else {
            let staging = self.files.staging()?;
            let folder = staging.path().join("fetched");
            fetch(&wanted, &folder, client).map_err(|error| failed("import", error))?;
            let read = |own: &Wanted| {
                let path = own.files[0].path.under(&folder);
                read_package(&staging, staging.copy(&path, None)?, &path)
            };
            let packages: Vec<_> = wanted.par_iter().map(read).collect::<Result<_, Error>>()?;
            staging.sync(packages.iter().flat_map(|package| &package.files))?;
            self.change(note, |change| {
                if !exists()? {
                    change.create(suite, &CollectionData::default())?;
                }
                packages.iter().zip(&wanted).try_for_each(|(package, own)| {
                    change.add_package(suite, package, &own.placement)
                })
            })?
        };
        report
            .unchanged
            .extend(known.into_iter().map(|own| own.name));
        Ok(report)
    }
}

impl Import {
    fn list(
        &self,
        into: &CollectionName,
        client: &Client,
    ) -> Result<Vec<Wanted>, Box<dyn std::error::Error>> {
        let suite = self
            .suite
            .as_deref()
            .unwrap_or(if self.is_flat { "/" } else { into.name() });
        let signed_by = self.signed_by.as_ref().map(|path| path.to_string_lossy());
        let repositories = |components: &[String]| {
            let components = if self.is_flat { &[] } else { components };
            let entry = json!({"name": "upstream", "type": "deb", "uri": self.uri, "suite": suite, "section": components, "signed_by": signed_by});
            Repositories::from_json("the repository", &json!([entry]))
        };
        let release = Mirror::release_of(&repositories(&["main".to_owned()])?[0], client)?;
        let stated = |field: &str, own: &[String], default: &str| match own {
            [] => release
                .get(field)
                .unwrap_or(default)
                .split_whitespace()
                .map(str::to_owned)
                .collect(),
            own => own.to_vec(),
        };
        // Debian's security suites state `updates/main` for the folder `main`.
        let last_part =
            |component: String| component.rsplit('/').next().unwrap_or_default().to_owned();
        let components: Vec<String> = stated("Components", &self.components, "main")
            .into_iter()
            .map(last_part)
            .collect();
        let mut mirror = Mirror::new(repositories(&components)?, client);
        mirror.arches = stated("Architectures", &self.arches, "amd64");
        mirror.arches.retain(|arch| arch != "source");
        if mirror.arches.len() > 1 {
            mirror.arches.retain(|arch| arch != "all");
        }
        (mirror.sources, mirror.requirements) = (!self.skips_sources, self.requirements.clone());
        let mut wanted = mirror.with_packages(|packages| {
            packages
                .iter()
                .map(|package| Wanted::of(package, into))
                .collect::<Result<Vec<_>, _>>()
        })??;
        // A package for all architectures is in the index of each.
        let mut seen = HashSet::new();
        wanted
            .retain(|own| seen.insert((own.name.clone(), own.files[0].expected.checksum.clone())));
        Ok(wanted)
    }
}

impl Wanted {
    fn of(
        package: &IndexedPackage<'_>,
        suite: &CollectionName,
    ) -> Result<Self, repo_mirror::Error> {
        let (name, version) = (package.name(), package.version());
        let name = match package.is_source() {
            true => format!("{suite}/source-version:{name}_{version}"),
            false => format!("{suite}/binary-version:{name}_{version}_{}", package.arch()),
        };
        let [component, section, priority] = [
            package.component(),
            package.field("Section"),
            package.field("Priority"),
        ]
        .map(|own| own.map(str::to_owned));
        let mut files = package.files()?;
        files.sort_by_key(|file| !file.path.as_str().ends_with(".dsc"));
        Ok(Self {
            name,
            placement: Placement {
                component,
                section,
                priority,
            },
            files,
        })
    }
}

fn fetch(
    wanted: &[Wanted],
    folder: &std::path::Path,
    client: &Client,
) -> Result<(), TransferError> {
    let (mut plan, mut options) = (Plan::default(), FillOptions::default());
    wanted
        .iter()
        .flat_map(|own| &own.files)
        .try_for_each(|file| plan.add(file.clone()))?;
    options.workers = 8;
    OutputTree::open(folder, &RelativePath::root(), client)?
        .fill_all(&plan, &options)
        .map(drop)
}
