//! Adds the packages of an apt repository to a suite.
//!
//! repo-mirror reads and verifies the indexes. The packages that the suite lacks are downloaded
//! into the staging folder, read like local files, and added in one change.

use std::{
    collections::HashSet,
    fmt,
    path::{Path, PathBuf},
};

use apt_format::Release;
use artifact_transfer::{
    AUTOMATIC_WORKERS, Client, Error as TransferError, FillOptions, OutputTree, Plan,
};
use artifact_types::{Checksum, RelativePath, redact_url};
use rayon::prelude::*;
use repo_mirror::{IndexedPackage, Mirror};
use repo_spec::{Repositories, Requirements};
use serde_json::json;

use crate::{
    Category, ChangeReport, CollectionData, CollectionName, Error, Note, Package, Placement, Store,
    artifact::read_package,
};

/// What to take from an apt repository. By default that is all of the suite that has the
/// collection's name.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Import {
    /// The repository's root: an http, https or file URI, or a path.
    pub uri: String,
    /// The suite to read. For a flat repository it is the folder of the indexes.
    pub suite: Option<String>,
    /// Whether it is a flat repository, whose packages go to `main`.
    pub is_flat: bool,
    /// The components to read. If it is empty, all that `Release` lists are read.
    pub components: Vec<String>,
    /// The architectures to read. If it is empty, all that `Release` lists are read.
    pub arches: Vec<String>,
    /// Whether source packages are left out.
    pub skips_sources: bool,
    /// Limits the import to these packages and their dependencies.
    pub requirements: Option<Requirements>,
    /// The keyring that the repository must be signed by.
    pub signed_by: Option<PathBuf>,
    /// Whether a signature counts if it uses SHA-1. By default it does not.
    pub allow_sha1: bool,
}

/// Hides a login in the URI.
impl fmt::Debug for Import {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Import")
            .field("uri", &redact_url(&self.uri))
            .field("suite", &self.suite)
            .field("is_flat", &self.is_flat)
            .field("components", &self.components)
            .field("arches", &self.arches)
            .field("skips_sources", &self.skips_sources)
            .field("requirements", &self.requirements)
            .field("signed_by", &self.signed_by)
            .field("allow_sha1", &self.allow_sha1)
            .finish()
    }
}

/// A package that the repository's indexes list.
struct RemotePackage {
    /// The full name that it gets as an item.
    name: String,
    placement: Placement,
    /// The `.deb` or `.dsc` is the first.
    files: Vec<artifact_transfer::Item>,
}

impl Store {
    /// Adds the packages of an apt repository to a suite, which is created if it does not exist.
    ///
    /// The packages keep their components, sections and priorities. Those that the suite already
    /// has are not downloaded, and a dry run downloads only indexes.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Import`] if a download or a signature fails, and [`Error::Refused`] if a
    /// package breaks a constraint. Nothing is added in either case.
    pub fn import_repository(
        &self,
        suite: &CollectionName,
        import: &Import,
        note: &Note,
        client: &Client,
    ) -> Result<ChangeReport, Error> {
        if suite.category() != Category::Suite {
            return Err(Error::malformed(&suite.to_string(), "a suite"));
        }

        let present = self.package_checksums(suite)?;
        let listed = import.list(suite, client)?;
        let (unchanged, missing): (Vec<_>, Vec<_>) = listed.into_iter().partition(|package| {
            package
                .checksum()
                .is_some_and(|checksum| present.contains(checksum))
        });

        let mut report = ChangeReport::default();
        if note.dry_run {
            report
                .added
                .extend(missing.into_iter().map(|package| package.name));
        } else {
            // Downloading holds no lock on the database, so other writers are not kept waiting.
            let packages = self.download_and_read(&missing, client)?;
            report = self.change(note, |change| {
                if !self.has_collection(suite)? {
                    change.create(suite, &CollectionData::default())?;
                }
                for (package, remote) in packages.iter().zip(&missing) {
                    change.add_package(suite, package, &remote.placement)?;
                }
                Ok::<_, Error>(())
            })?;
        }

        report
            .unchanged
            .extend(unchanged.into_iter().map(|package| package.name));
        Ok(report)
    }

    fn has_collection(&self, name: &CollectionName) -> Result<bool, Error> {
        Ok(self.database.collection(name)?.is_some())
    }

    /// Returns the checksum of each active `.deb` and `.dsc`, which identifies its package.
    fn package_checksums(&self, suite: &CollectionName) -> Result<HashSet<Checksum>, Error> {
        if !self.has_collection(suite)? {
            return Ok(HashSet::new());
        }
        let items = self.items(suite, None)?;
        let main_files = items.iter().filter_map(|item| item.files.first());
        Ok(main_files.map(|file| file.checksum.clone()).collect())
    }

    fn download_and_read(
        &self,
        remote: &[RemotePackage],
        client: &Client,
    ) -> Result<Vec<Package>, Error> {
        let staging = self.files.staging()?;
        let folder = staging.path().join("fetched");
        download(remote, &folder, client).map_err(|error| Error::import(error.kind(), error))?;

        let read = |package: &RemotePackage| {
            let path = package.files[0].path.under(&folder);
            read_package(&staging, staging.copy(&path, None)?, &path)
        };
        let packages: Vec<Package> = remote.par_iter().map(read).collect::<Result<_, _>>()?;

        staging.sync(packages.iter().flat_map(|package| &package.files))?;
        Ok(packages)
    }
}

impl Import {
    /// Takes everything from the repository at `uri`, which may be text or a [`Url`](crate::Url).
    pub fn new(uri: impl Into<String>) -> Self {
        Self {
            uri: uri.into(),
            ..Self::default()
        }
    }

    /// Sets [`suite`](Self::suite).
    #[must_use]
    pub fn with_suite(mut self, suite: impl Into<String>) -> Self {
        self.suite = Some(suite.into());
        self
    }

    /// Sets [`is_flat`](Self::is_flat).
    #[must_use]
    pub fn with_is_flat(mut self, is_flat: bool) -> Self {
        self.is_flat = is_flat;
        self
    }

    /// Sets [`components`](Self::components).
    #[must_use]
    pub fn with_components(
        mut self,
        components: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.components = components.into_iter().map(Into::into).collect();
        self
    }

    /// Sets [`arches`](Self::arches).
    #[must_use]
    pub fn with_arches(mut self, arches: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.arches = arches.into_iter().map(Into::into).collect();
        self
    }

    /// Sets [`skips_sources`](Self::skips_sources).
    #[must_use]
    pub fn with_skips_sources(mut self, skips_sources: bool) -> Self {
        self.skips_sources = skips_sources;
        self
    }

    /// Sets [`requirements`](Self::requirements).
    #[must_use]
    pub fn with_requirements(mut self, requirements: Requirements) -> Self {
        self.requirements = Some(requirements);
        self
    }

    /// Sets [`signed_by`](Self::signed_by).
    #[must_use]
    pub fn with_signed_by(mut self, signed_by: impl Into<PathBuf>) -> Self {
        self.signed_by = Some(signed_by.into());
        self
    }

    /// Sets [`allow_sha1`](Self::allow_sha1).
    #[must_use]
    pub fn with_allow_sha1(mut self, allow_sha1: bool) -> Self {
        self.allow_sha1 = allow_sha1;
        self
    }

    fn list(&self, into: &CollectionName, client: &Client) -> Result<Vec<RemotePackage>, Error> {
        // Anything else would be taken for a folder, and then be quoted in "no such file".
        let shown = redact_url(&self.uri);
        if !self.uri.contains("://") && shown != self.uri && !Path::new(&self.uri).exists() {
            let error = Error::malformed(&shown, "an http or https URL, or a folder");
            return Err(Error::import(error.kind(), error));
        }

        // `Release` is the same for every component, so any will do to read it.
        let probe = self.repositories(into, &["main".to_owned()])?;
        let release = Mirror::new(probe.clone(), client)
            .with_allow_sha1(self.allow_sha1)
            .release(&probe[0])
            .map_err(mirror_failure)?;

        let repositories = self.repositories(into, &self.components_in(&release))?;
        let mut mirror = Mirror::new(repositories, client).with_allow_sha1(self.allow_sha1);
        mirror.arches = self.arches_in(&release);
        mirror.sources = !self.skips_sources;
        mirror.requirements = self.requirements.clone();

        let mut packages: Vec<RemotePackage> = mirror
            .with_packages(|indexed| {
                indexed
                    .iter()
                    .map(|package| RemotePackage::new(package, into))
                    .collect::<Result<_, _>>()
            })
            .flatten()
            .map_err(mirror_failure)?;

        // A package for all architectures is in the index of each.
        let mut seen = HashSet::new();
        packages.retain(|package| seen.insert((package.name.clone(), package.checksum().cloned())));
        Ok(packages)
    }

    fn repositories(
        &self,
        into: &CollectionName,
        components: &[String],
    ) -> Result<Repositories, Error> {
        let default_suite = if self.is_flat { "/" } else { into.name() };
        let components = if self.is_flat { &[] } else { components };
        let entry = json!({
            "name": "upstream",
            "type": "deb",
            "uri": self.uri,
            "suite": self.suite.as_deref().unwrap_or(default_suite),
            "section": components,
            "signed_by": self.signed_by.as_ref().map(|path| path.to_string_lossy()),
        });
        Repositories::from_json("the repository", &json!([entry]))
            .map_err(|problems| Error::import(problems.kind(), problems))
    }

    fn components_in(&self, release: &Release) -> Vec<String> {
        let listed = release.get("Components").unwrap_or("main");
        // Debian's security suites state `updates/main` for the folder `main`.
        chosen_or_listed(&self.components, listed)
            .iter()
            .filter_map(|component| component.rsplit('/').next())
            .map(str::to_owned)
            .collect()
    }

    fn arches_in(&self, release: &Release) -> Vec<String> {
        let listed = release.get("Architectures").unwrap_or("amd64");
        let mut arches = chosen_or_listed(&self.arches, listed);

        // Packages for `all` come with any real architecture.
        arches.retain(|arch| arch != "source");
        if arches.len() > 1 {
            arches.retain(|arch| arch != "all");
        }
        arches
    }
}

fn mirror_failure(error: repo_mirror::Error) -> Error {
    Error::import(error.kind(), error)
}

fn chosen_or_listed(chosen: &[String], listed: &str) -> Vec<String> {
    if chosen.is_empty() {
        listed.split_whitespace().map(str::to_owned).collect()
    } else {
        chosen.to_vec()
    }
}

impl RemotePackage {
    fn new(
        package: &IndexedPackage<'_>,
        suite: &CollectionName,
    ) -> Result<Self, repo_mirror::Error> {
        let name_and_version = format!("{}_{}", package.name(), package.version());
        let name = if package.is_source() {
            format!("{suite}/source-version:{name_and_version}")
        } else {
            format!(
                "{suite}/binary-version:{name_and_version}_{}",
                package.arch()
            )
        };
        let placement = Placement {
            component: package.component().map(str::to_owned),
            section: package.field("Section").map(str::to_owned),
            priority: package.field("Priority").map(str::to_owned),
        };

        let mut files = package.files()?;
        // `Sources` may list the .dsc anywhere among the files.
        files.sort_by_key(|file| !file.path.as_str().ends_with(".dsc"));
        Ok(Self {
            name,
            placement,
            files,
        })
    }

    fn checksum(&self) -> Option<&Checksum> {
        self.files[0].expected.checksum.as_ref()
    }
}

fn download(
    packages: &[RemotePackage],
    folder: &Path,
    client: &Client,
) -> Result<(), TransferError> {
    let mut plan = Plan::default();
    for file in packages.iter().flat_map(|package| &package.files) {
        plan.add(file.clone())?;
    }

    let options = FillOptions::default().with_workers(AUTOMATIC_WORKERS);
    let tree = OutputTree::open(folder, &RelativePath::root(), client)?;
    tree.fill_all(&plan, &options)?;
    Ok(())
}
