use std::fmt;

use config_input::{Field, NodeValue, Reader};
use rpm_md::{Comparison, Dependency};

use crate::Kind;

/// A package that is needed, in a version that meets all of its constraints.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PackageRequest {
    /// The name of a package, or of something that packages provide.
    pub name: String,
    constraints: Vec<(Comparison, String)>,
}

impl PackageRequest {
    /// Any version of `name`.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            constraints: Vec::new(),
        }
    }

    /// Whether every version will do.
    pub fn allows_any(&self) -> bool {
        self.constraints.is_empty()
    }

    /// Whether `version` meets every constraint, in dpkg's order or in rpm's. `<` and `>` are strict in both. For rpm,
    /// a constraint without a release does not look at the release.
    pub fn allows(&self, kind: Kind, version: &str) -> bool {
        let range = |comparison, version: &str| Dependency {
            name: "".into(),
            range: Some((comparison, version.into())),
        };
        self.constraints
            .iter()
            .all(|(comparison, bound)| match kind {
                Kind::Deb => comparison.accepts(apt_format::compare_versions(version, bound)),
                Kind::Rpm => range(Comparison::Equal, version).overlaps(&range(*comparison, bound)),
            })
    }

    pub(crate) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        if let NodeValue::Text(_) = field.node.value {
            return reader.word(field).map(Self::new);
        }
        let entry = reader.mapping(field, &["name", "versions"])?;
        let name = reader
            .required(&entry, "name")
            .and_then(|name| reader.word(&name));
        let constraint = |reader: &mut Reader<'_>, field: &Field| {
            reader.parsed(
                field,
                "a version, after one of = < > <= >=",
                parse_constraint,
            )
        };
        let constraints = entry
            .get("versions")
            .and_then(|versions| reader.one_or_more(&versions, constraint));
        Some(Self {
            name: name?,
            constraints: constraints.unwrap_or_default(),
        })
    }
}

fn parse_constraint(text: &str) -> Option<(Comparison, String)> {
    let text = text.trim();
    let (sign, version) = text.split_at(text.find(|c| !"<=>".contains(c))?);
    let (comparison, version) = (
        if sign.is_empty() {
            Comparison::Equal
        } else {
            Comparison::parse(sign)?
        },
        version.trim_start(),
    );
    let is_version = version.starts_with(|c: char| c.is_ascii_alphanumeric())
        && version
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || ".+~^_:-".contains(c));
    is_version.then(|| (comparison, version.to_owned()))
}

impl fmt::Display for PackageRequest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let constraints: Vec<String> = self
            .constraints
            .iter()
            .map(|(comparison, version)| format!("{comparison} {version}"))
            .collect();
        if self.allows_any() {
            formatter.write_str(&self.name)
        } else {
            write!(formatter, "{} ({})", self.name, constraints.join(", "))
        }
    }
}
