use config_input::{Field, Input, NodeValue, Problems, Reader};

use crate::{Checked, Exclusion, PackageRequest, TOP_KEYS, Variables};

/// What a subset must have, besides all that this depends on.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Requirements {
    /// Packages by name.
    pub packages: Vec<PackageRequest>,
    /// All packages of some repositories.
    pub repositories: Vec<WholeRepository>,
    /// The packages that every system has.
    pub mandatory: Option<Mandatory>,
}

/// All packages of one repository, but for some.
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
    /// The very ones that a repository marks.
    Exact,
    /// The best that is at least as new.
    Newest,
}

impl Requirements {
    /// Reads YAML or JSON: a list of packages, or a mapping with `packages`, `repositories` or `mandatory`.
    pub fn read(input: &Input, variables: &Variables) -> Result<Checked<Self>, Problems> {
        Reader::read(input, Some(variables), |reader, top| {
            if let NodeValue::List(_) = top.node.value {
                return Some(Self {
                    packages: reader.list(top, PackageRequest::read)?,
                    ..Self::default()
                });
            }
            let top = reader.mapping(top, TOP_KEYS)?;
            if top.get("repositories").is_none() && top.get("mandatory").is_none() {
                reader.required(&top, "packages")?;
            }
            let mandatory = |text: &str| {
                [("exact", Mandatory::Exact), ("newest", Mandatory::Newest)]
                    .into_iter()
                    .find(|(word, _)| *word == text)
            };
            Some(Self {
                packages: top
                    .get("packages")
                    .and_then(|list| reader.list(&list, PackageRequest::read))
                    .unwrap_or_default(),
                repositories: top
                    .get("repositories")
                    .and_then(|list| reader.list(&list, WholeRepository::read))
                    .unwrap_or_default(),
                mandatory: top
                    .get("mandatory")
                    .and_then(|field| reader.parsed(&field, "exact or newest", mandatory))
                    .map(|(_, kind)| kind),
            })
        })
    }
}

impl WholeRepository {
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
        let excludes = entry
            .get("excludes")
            .and_then(|list| reader.list(&list, Exclusion::read));
        Some(Self {
            name: name?,
            excludes: excludes.unwrap_or_default(),
        })
    }
}
