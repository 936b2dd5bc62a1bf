//! A file of requirements, which says what a subset must have.

use config_input::{Checked, Field, Input, Mapping, NodeValue, Problems, Reader, Variables};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

use crate::{
    TOP_KEYS, deserialize_through,
    exclusion::Exclusion,
    package_request::PackageRequest,
    wire::{
        self, ListOr, NameOr, RequirementsFile, RequirementsMapping, WholeRepositoryEntry,
        WholeRepositoryItem, Word,
    },
};

/// What a subset must have, besides all that this depends on.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Requirements {
    /// The packages that are requested by name.
    pub packages: Vec<PackageRequest>,
    /// The repositories of which every package is requested.
    pub repositories: Vec<WholeRepository>,
    /// Whether the packages that every deb system has are requested, and in which versions.
    pub mandatory: Option<Mandatory>,
}

/// A request for all packages of one repository, except some.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WholeRepository {
    /// The repository's name.
    pub name: String,
    /// The packages that are not asked for. One still comes if another depends on it.
    pub excludes: Vec<Exclusion>,
}

/// Which versions of the mandatory packages are needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mandatory {
    /// The very versions that a repository marks as essential, required or important.
    Exact,
    /// The best version that is at least as new as the marked one.
    Newest,
}

deserialize_through!(Requirements, RequirementsFile, |file| {
    wire::check("the requirements", file, Requirements::read_top)
});

deserialize_through!(
    WholeRepository,
    WholeRepositoryItem,
    WholeRepository::from_item
);

impl Requirements {
    /// Creates requirements that ask for nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a package that is requested by name.
    #[must_use]
    pub fn with_package(mut self, package: PackageRequest) -> Self {
        self.packages.push(package);
        self
    }

    /// Adds a repository of which every package is requested.
    #[must_use]
    pub fn with_repository(mut self, repository: WholeRepository) -> Self {
        self.repositories.push(repository);
        self
    }

    /// Requests the packages that every deb system has.
    #[must_use]
    pub fn with_mandatory(mut self, versions: Mandatory) -> Self {
        self.mandatory = Some(versions);
        self
    }

    /// Reads YAML or JSON: a list of packages, or a mapping with `packages`, `repositories` or
    /// `mandatory`.
    ///
    /// # Errors
    ///
    /// Returns every problem of the file, each with its line.
    pub fn read(input: &Input, variables: &Variables) -> Result<Checked<Self>, Problems> {
        Reader::read(input, Some(variables), Self::read_top)
    }

    fn read_top(reader: &mut Reader<'_>, top: &Field) -> Option<Self> {
        if let NodeValue::List(_) = top.node.value {
            let packages = reader.list(top, PackageRequest::read)?;
            return Some(Self {
                packages,
                ..Self::default()
            });
        }

        let mapping = reader.mapping(top, TOP_KEYS)?;
        Self::read_mapping(reader, &mapping)
    }

    fn read_mapping(reader: &mut Reader<'_>, mapping: &Mapping) -> Option<Self> {
        // A file that asks for nothing is a mistake, and with pruning it would empty a mirror.
        if mapping.get("repositories").is_none() && mapping.get("mandatory").is_none() {
            reader.required(mapping, "packages")?;
        }

        // The reader keeps each problem, so a part that is wrong does not stop the others being
        // read.
        let mut requirements = Self::default();
        if let Some(list) = mapping.get("packages") {
            requirements.packages = reader.list(&list, PackageRequest::read).unwrap_or_default();
        }
        if let Some(list) = mapping.get("repositories") {
            requirements.repositories = reader
                .list(&list, WholeRepository::read)
                .unwrap_or_default();
        }
        if let Some(field) = mapping.get("mandatory") {
            requirements.mandatory = reader.parsed(&field, "exact or newest", Mandatory::from_name);
        }
        Some(requirements)
    }
}

impl Serialize for Requirements {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mapping = RequirementsMapping {
            packages: Some(self.packages.iter().map(PackageRequest::to_item).collect()),
            repositories: Some(
                self.repositories
                    .iter()
                    .map(WholeRepository::to_item)
                    .collect(),
            ),
            mandatory: self.mandatory,
            repos: None,
        };
        RequirementsFile(ListOr::Mapping(mapping)).serialize(serializer)
    }
}

impl Serialize for WholeRepository {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_item().serialize(serializer)
    }
}

impl WholeRepository {
    /// Requests every package of the repository `name`.
    ///
    /// # Errors
    ///
    /// Fails unless `name` is a single word.
    pub fn new(name: impl Into<String>) -> Result<Self, Problems> {
        Self::from_item(&WholeRepositoryItem(NameOr::Name(Word(name.into()))))
    }

    /// Leaves out the packages that `exclusion` matches.
    #[must_use]
    pub fn with_exclusion(mut self, exclusion: Exclusion) -> Self {
        self.excludes.push(exclusion);
        self
    }

    fn from_item(item: &WholeRepositoryItem) -> Result<Self, Problems> {
        wire::check("the requested repository", item, Self::read)
    }

    fn to_item(&self) -> WholeRepositoryItem {
        WholeRepositoryItem(NameOr::Mapping(WholeRepositoryEntry {
            name: Word(self.name.clone()),
            excludes: Some(self.excludes.iter().map(Exclusion::to_entry).collect()),
        }))
    }

    /// Reads a bare name, or a mapping with `name` and `excludes`.
    fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        if let NodeValue::Text(_) = field.node.value {
            return Some(Self {
                name: reader.word(field)?,
                excludes: Vec::new(),
            });
        }

        let entry = reader.mapping(field, &["name", "excludes"])?;
        let name = reader
            .required(&entry, "name")
            .and_then(|name| reader.word(&name));
        let excludes = match entry.get("excludes") {
            Some(list) => reader.list(&list, Exclusion::read).unwrap_or_default(),
            None => Vec::new(),
        };
        Some(Self {
            name: name?,
            excludes,
        })
    }
}

impl Mandatory {
    fn from_name(name: &str) -> Option<Self> {
        match name {
            "exact" => Some(Self::Exact),
            "newest" => Some(Self::Newest),
            _ => None,
        }
    }
}
