//! A file of requirements, which says what a subset must have.

use config_input::{Checked, Field, Input, Mapping, NodeValue, Problems, Reader, Variables};

use crate::{TOP_KEYS, exclusion::Exclusion, package_request::PackageRequest};

/// What a subset must have, besides all that this depends on.
#[derive(Clone, Debug, Default)]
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
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WholeRepository {
    /// The repository's name.
    pub name: String,
    /// The packages that are not asked for. One still comes if another depends on it.
    pub excludes: Vec<Exclusion>,
}

/// Which versions of the mandatory packages are needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mandatory {
    /// The very versions that a repository marks as essential, required or important.
    Exact,
    /// The best version that is at least as new as the marked one.
    Newest,
}

impl Requirements {
    /// Reads YAML or JSON: a list of packages, or a mapping with `packages`, `repositories` or
    /// `mandatory`.
    ///
    /// # Errors
    ///
    /// Returns every problem of the file, each with its line.
    pub fn read(input: &Input, variables: &Variables) -> Result<Checked<Self>, Problems> {
        Reader::read(input, Some(variables), |reader, top| {
            if let NodeValue::List(_) = top.node.value {
                let packages = reader.list(top, PackageRequest::read)?;
                return Some(Self {
                    packages,
                    ..Self::default()
                });
            }

            let mapping = reader.mapping(top, TOP_KEYS)?;
            Self::read_mapping(reader, &mapping)
        })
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

impl WholeRepository {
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
