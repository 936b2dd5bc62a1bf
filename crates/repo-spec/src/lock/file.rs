//! The format of a lock. The doc comments are the descriptions in its schema.
//!
//! It has no time and nothing else that changes by itself, and texts are lists of lines, so that
//! version control shows just what has changed.

use std::{collections::BTreeMap, marker::PhantomData};

use artifact_types::{Algorithm, Checksum, ChecksumError, RelativePath};
use config_input::{FieldPath, Input, Problem, Problems};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{repositories::Repositories, repository::Repository};

const VERSION: u64 = 1;

/// The packages that `repo-spec lock` has chosen, with all that is needed to mirror them again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Lock {
    /// The version of this format, which is 1.
    pub version: u64,
    /// The repositories, sorted by name.
    pub repositories: Vec<LockedRepository>,
}

/// One repository of a lock.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LockedRepository {
    /// The repository as its file states it, without any login.
    pub repository: Repository,
    /// For deb, the fields of `Release` that clients go by.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub release: BTreeMap<String, String>,
    /// For deb, the paths of the indexes from the folder of `Release`, also of the empty ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub indexes: Vec<RelativePath>,
    /// The packages, sorted by name, arch and version.
    pub packages: Vec<LockedPackage>,
    /// For RPM, the lines of the indexes `group`, `modules` and `updateinfo`, where it has them.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub metadata: BTreeMap<String, Vec<String>>,
}

/// One package of a lock.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LockedPackage {
    /// The name of the package.
    pub name: String,
    /// The version, with the epoch unless that is 0, and with the revision or release.
    pub version: String,
    /// The arch. A source package has `source` or `src`.
    pub arch: String,
    /// What it is built from: `NAME VERSION` for deb, and the name of a source RPM's file.
    pub source: String,
    /// Its file. For a deb source package, this is the `.dsc`.
    #[serde(flatten)]
    pub file: LockedFile,
    /// The other files of a deb source package.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub more_files: Vec<LockedFile>,
    /// Who has built it, if its index says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vendor: Option<String>,
    /// Its licence, if its index says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub license: Option<String>,
    /// For deb, the indexes that list it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub indexes: Vec<RelativePath>,
    /// The lines of its stanza, or of its element in primary.
    pub entry: Vec<String>,
    /// For RPM, its element in filelists.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub filelists: Option<String>,
}

/// One file of a locked package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LockedFile {
    /// Where it is fetched from, without any login. For a repository in a folder, this is a path.
    pub url: String,
    /// Where a mirror keeps it.
    pub path: RelativePath,
    /// The size in bytes.
    pub size: u64,
    /// The SHA-256, in hexadecimal.
    #[schemars(pattern("^[0-9a-fA-F]{64}$"))]
    pub sha256: String,
}

impl Lock {
    /// Sorts `repositories` and their packages into a lock.
    pub fn new(mut repositories: Vec<LockedRepository>) -> Self {
        repositories.sort_by(|left, right| left.repository.name.cmp(&right.repository.name));
        for locked in &mut repositories {
            let kind = locked.repository.kind;
            locked.packages.sort_by(|left, right| {
                let by_name = (&left.name, &left.arch).cmp(&(&right.name, &right.arch));
                by_name
                    .then_with(|| kind.compare_versions(&left.version, &right.version))
                    .then_with(|| left.file.path.cmp(&right.file.path))
            });
        }

        Self {
            version: VERSION,
            repositories,
        }
    }

    /// Reads a lock.
    ///
    /// # Errors
    ///
    /// Fails if the file is no lock or is of a newer format, if two repositories have one name, or
    /// if a checksum is not valid.
    pub fn read(input: &Input) -> Result<Self, Problems> {
        #[derive(Deserialize)]
        #[serde(expecting = "a lock of repo-spec")]
        struct Header {
            version: u64,
        }

        // A newer format may not parse as this one, so its version is looked for on its own.
        let Header { version } = input.json_with(PhantomData)?;
        if version != VERSION {
            let message =
                format!("found format {version}, expected {VERSION}; a newer release wrote it");
            return Err(Problem::new(message).in_file(input.name()).into());
        }

        let lock: Self = input.json_with(PhantomData)?;
        let problems = lock.problems();
        if problems.is_empty() {
            return Ok(lock);
        }
        Err(input.locate(problems))
    }

    fn problems(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        if let Err(found) = self.to_repositories() {
            problems.extend(found);
        }

        for (position, locked) in self.repositories.iter().enumerate() {
            let repository = FieldPath::root().key("repositories").index(position);
            for (position, package) in locked.packages.iter().enumerate() {
                for error in package.files().filter_map(|file| file.checksum().err()) {
                    let field = repository.clone().key("packages").index(position);
                    problems.push(Problem::at(field, error));
                }
            }
        }
        problems
    }

    /// Returns the repositories without their packages.
    ///
    /// # Errors
    ///
    /// Fails if there is none, or if two have the same name.
    pub fn to_repositories(&self) -> Result<Repositories, Problems> {
        let locked = self.repositories.iter();
        Repositories::new(locked.map(|locked| locked.repository.clone()))
    }

    /// Takes the places, logins and certificates of each repository from the one of its name in
    /// `repositories`. A lock has no login, and its upstream may have moved.
    #[must_use]
    pub fn with_places_of(mut self, repositories: &[Repository]) -> Self {
        for locked in &mut self.repositories {
            let repository = &mut locked.repository;
            let Some(other) = repositories
                .iter()
                .find(|other| other.name == repository.name)
            else {
                continue;
            };

            repository.uri.clone_from(&other.uri);
            repository.mirrors.clone_from(&other.mirrors);
            repository.metalink.clone_from(&other.metalink);
            repository.mirrorlist.clone_from(&other.mirrorlist);
            repository.ca_file.clone_from(&other.ca_file);
            repository
                .client_certificate
                .clone_from(&other.client_certificate);
            repository.client_key.clone_from(&other.client_key);
        }
        self
    }

    /// Returns the text of the file. The same lock gives the same bytes.
    pub fn to_json(&self) -> String {
        // Serializing fails only for a path that is not UTF-8, which no reader lets in.
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// Iterates over the packages of all repositories.
    pub fn packages(&self) -> impl Iterator<Item = (&LockedRepository, &LockedPackage)> {
        self.repositories
            .iter()
            .flat_map(|locked| locked.packages.iter().map(move |package| (locked, package)))
    }
}

impl LockedRepository {
    /// Creates one without packages.
    pub fn new(repository: Repository) -> Self {
        Self {
            repository,
            release: BTreeMap::new(),
            indexes: Vec::new(),
            packages: Vec::new(),
            metadata: BTreeMap::new(),
        }
    }
}

impl LockedPackage {
    /// Creates one that has nothing yet of what its index says.
    pub fn new(name: &str, version: &str, arch: &str, file: LockedFile) -> Self {
        Self {
            name: name.to_owned(),
            version: version.to_owned(),
            arch: arch.to_owned(),
            source: String::new(),
            file,
            more_files: Vec::new(),
            vendor: None,
            license: None,
            indexes: Vec::new(),
            entry: Vec::new(),
            filelists: None,
        }
    }

    /// Iterates over all files of the package.
    pub fn files(&self) -> impl Iterator<Item = &LockedFile> {
        [&self.file].into_iter().chain(&self.more_files)
    }
}

impl LockedFile {
    /// Creates one. `sha256` is in hexadecimal.
    pub fn new(url: String, path: RelativePath, size: u64, sha256: String) -> Self {
        Self {
            url,
            path,
            size,
            sha256,
        }
    }

    /// Returns the SHA-256 as a checksum.
    ///
    /// # Errors
    ///
    /// Fails unless it is 64 hexadecimal digits.
    pub fn checksum(&self) -> Result<Checksum, ChecksumError> {
        Checksum::from_hex(Algorithm::Sha256, &self.sha256)
    }
}
