//! A request for one package, with the versions that will do.

use std::fmt;

use config_input::{Field, NodeValue, Problems, Reader};
use rpm_md::{Comparison, Dependency};
use serde::{Serialize, Serializer};

use crate::{
    deserialize_through,
    kind::Kind,
    wire::{self, NameOr, OneOrMore, PackageEntry, PackageItem, RequestText, VersionConstraint},
};

const NAME_IN_MESSAGES: &str = "the package request";

/// A package that is needed, in a version that meets all of its constraints.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PackageRequest {
    /// The name of a package or of something that packages provide, or any other form that apt and
    /// dnf take: `kernel-*`, `glibc.i686`, `libc6:i386`, `bash-5.1.8-2.el9`, `agent=1.1-1`,
    /// `nodejs:20`, `@core` or the path of a file.
    pub name: String,
    constraints: Vec<Constraint>,
}

/// A limit on versions, such as `>= 1.2`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Constraint {
    comparison: Comparison,
    bound: String,
}

deserialize_through!(PackageRequest, PackageItem, |item| {
    wire::check(NAME_IN_MESSAGES, item, PackageRequest::read)
});

impl PackageRequest {
    /// Requests any version of `name`, which is not checked. No package will meet a malformed one.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            constraints: Vec::new(),
        }
    }

    /// Requests any version of `name`, and checks the name as that in a file is.
    ///
    /// # Errors
    ///
    /// Fails unless `name` is a single word.
    pub fn try_new(name: impl AsRef<str>) -> Result<Self, Problems> {
        wire::check(NAME_IN_MESSAGES, &name.as_ref(), Self::read)
    }

    /// Adds a constraint, such as `>= 1.2`. Without a sign, that very version is meant.
    ///
    /// # Errors
    ///
    /// Fails unless `constraint` is a version, after one of `=`, `<`, `>`, `<=` and `>=` or alone.
    pub fn with_version(mut self, constraint: impl AsRef<str>) -> Result<Self, Problems> {
        let constraint = wire::check(NAME_IN_MESSAGES, &constraint.as_ref(), Constraint::read)?;
        self.constraints.push(constraint);
        Ok(self)
    }

    /// Returns the request with a constraint that is written in its name, as in `agent=1.1-1` or
    /// `bash>=5`, moved to its constraints.
    #[must_use]
    pub fn normalized(&self) -> Self {
        let mut request = self.clone();
        // Capabilities such as `font(:lang=de)` have signs of their own.
        let after_parentheses = self.name.rfind(')').unwrap_or(0);

        if let Some(sign) = self.name[after_parentheses..].find(['<', '=', '>']) {
            let (name, constraint) = self.name.split_at(after_parentheses + sign);
            if let Some(constraint) = Constraint::parse(&constraint.replacen("==", "=", 1)) {
                name.clone_into(&mut request.name);
                request.constraints.push(constraint);
            }
        }
        request
    }

    /// Tells whether every version will do.
    pub fn allows_any(&self) -> bool {
        self.constraints.is_empty()
    }

    /// Tells whether `version` meets every constraint, in dpkg's order or in rpm's.
    ///
    /// `<` and `>` are strict in both. For rpm, a constraint without a release does not look at the
    /// release.
    pub fn allows(&self, kind: Kind, version: &str) -> bool {
        self.constraints
            .iter()
            .all(|constraint| constraint.allows(kind, version))
    }

    pub(crate) fn to_item(&self) -> PackageItem {
        let name = RequestText(self.name.clone());
        if self.allows_any() {
            return PackageItem(NameOr::Name(name));
        }

        let versions = self
            .constraints
            .iter()
            .map(|constraint| VersionConstraint(constraint.to_string()));
        PackageItem(NameOr::Mapping(PackageEntry {
            name,
            versions: Some(OneOrMore::More(versions.collect())),
        }))
    }

    /// Reads a bare name, or a mapping with `name` and `versions`.
    pub(crate) fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        if let NodeValue::Text(_) = field.node.value {
            return read_name(reader, field).map(Self::new);
        }

        let entry = reader.mapping(field, &["name", "versions"])?;
        let name = reader
            .required(&entry, "name")
            .and_then(|name| read_name(reader, &name));
        let constraints = match entry.get("versions") {
            Some(versions) => reader
                .one_or_more(&versions, Constraint::read)
                .unwrap_or_default(),
            None => Vec::new(),
        };
        Some(Self {
            name: name?,
            constraints,
        })
    }
}

/// The name of a group may have spaces, as `@Development Tools` does.
fn read_name(reader: &mut Reader<'_>, field: &Field) -> Option<String> {
    let text = reader.text(field)?;
    let is_allowed =
        |letter: char| letter == ' ' || !(letter.is_whitespace() || letter.is_control());
    if text.starts_with('@') && text.chars().all(is_allowed) {
        return Some(text);
    }
    reader.word(field)
}

impl Constraint {
    fn read(reader: &mut Reader<'_>, field: &Field) -> Option<Self> {
        reader.parsed(field, "a version, after one of = < > <= >=", Self::parse)
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let sign_length = text.find(|letter| !"<=>".contains(letter))?;
        let (sign, rest) = text.split_at(sign_length);
        let comparison = match sign {
            "" => Comparison::Equal,
            _ => Comparison::parse(sign)?,
        };

        // The kind of repository is not known here, so the characters of both are allowed.
        let bound = rest.trim_start();
        let is_allowed =
            |letter: char| letter.is_ascii_alphanumeric() || ".+~^_:-".contains(letter);
        if !bound.starts_with(|letter: char| letter.is_ascii_alphanumeric())
            || !bound.chars().all(is_allowed)
        {
            return None;
        }
        Some(Self {
            comparison,
            bound: bound.to_owned(),
        })
    }

    fn allows(&self, kind: Kind, version: &str) -> bool {
        match kind {
            Kind::Deb => self
                .comparison
                .accepts(apt_format::compare_versions(version, &self.bound)),
            Kind::Rpm => {
                let offered = rpm_range(Comparison::Equal, version);
                offered.overlaps(&rpm_range(self.comparison, &self.bound))
            }
        }
    }
}

fn rpm_range(comparison: Comparison, version: &str) -> Dependency {
    Dependency {
        name: "".into(),
        range: Some((comparison, version.into())),
    }
}

impl fmt::Display for PackageRequest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.allows_any() {
            return formatter.write_str(&self.name);
        }

        let constraints: Vec<String> = self.constraints.iter().map(Constraint::to_string).collect();
        write!(formatter, "{} ({})", self.name, constraints.join(", "))
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.comparison, self.bound)
    }
}

impl Serialize for PackageRequest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_item().serialize(serializer)
    }
}
