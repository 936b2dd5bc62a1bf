//! The lookup names of Debusine's collections, such as `binary:hello_amd64`.

use std::{fmt, str::FromStr};

use schemars::JsonSchema;

use crate::{Category, Error};

/// A name for an item of a collection. It parses from, and prints as, the form that each variant
/// shows.
#[derive(Clone, Debug, PartialEq, Eq, JsonSchema)]
#[schemars(with = "String", inline)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the forms say what the fields are")]
pub enum Lookup {
    /// `name:NAME`: a suite of an archive.
    Suite { name: String },
    /// `source:NAME`: the highest version in a suite.
    Source { name: String },
    /// `source-version:NAME_VERSION`, in a suite or an archive.
    SourceVersion { name: String, version: String },
    /// `binary:NAME_ARCH`: the highest version in a suite, for that architecture or for `all`.
    Binary { name: String, arch: String },
    /// `binary-version:NAME_VERSION_ARCH`. In an archive, the name is the source package's, and
    /// several may be found.
    BinaryVersion {
        name: String,
        version: String,
        arch: String,
    },
    /// `tarball:CODENAME:ARCH[:VARIANT]`
    Tarball {
        codename: String,
        arch: String,
        variant: Option<String>,
    },
    /// `image:CODENAME:ARCH[:VARIANT]`
    Image {
        codename: String,
        arch: String,
        variant: Option<String>,
    },
}

/// The syntax of each lookup, with the categories that have it. Errors show these.
const FORMS: [(&str, &[Category]); 7] = [
    ("name:NAME", &[Category::Archive]),
    ("source:NAME", &[Category::Suite]),
    (
        "source-version:NAME_VERSION",
        &[Category::Archive, Category::Suite],
    ),
    ("binary:NAME_ARCH", &[Category::Suite]),
    (
        "binary-version:NAME_VERSION_ARCH",
        &[Category::Archive, Category::Suite],
    ),
    ("tarball:CODENAME:ARCH[:VARIANT]", &[Category::Environments]),
    ("image:CODENAME:ARCH[:VARIANT]", &[Category::Environments]),
];

impl Lookup {
    /// Returns the error for using this lookup in a category that does not have it.
    pub(crate) fn unknown_to(&self, category: Category) -> Error {
        let mut forms = Vec::new();
        for (form, categories) in FORMS {
            if categories.contains(&category) {
                forms.push(form);
            }
        }
        Error::malformed(
            &self.to_string(),
            format_args!("a lookup of {category}: {}", forms.join(", ")),
        )
    }

    fn from_parts(kind: &str, parts: &[&str]) -> Option<Self> {
        if parts.contains(&"") {
            return None;
        }

        let lookup = match (kind, parts) {
            ("name", &[name]) => Self::Suite { name: name.into() },
            ("source", &[name]) => Self::Source { name: name.into() },
            ("source-version", &[name, version]) => Self::SourceVersion {
                name: name.into(),
                version: version.into(),
            },
            ("binary", &[name, arch]) => Self::Binary {
                name: name.into(),
                arch: arch.into(),
            },
            ("binary-version", &[name, version, arch]) => Self::BinaryVersion {
                name: name.into(),
                version: version.into(),
                arch: arch.into(),
            },
            ("tarball", &[codename, arch] | &[codename, arch, _]) => Self::Tarball {
                codename: codename.into(),
                arch: arch.into(),
                variant: parts.get(2).map(|&variant| variant.into()),
            },
            ("image", &[codename, arch] | &[codename, arch, _]) => Self::Image {
                codename: codename.into(),
                arch: arch.into(),
                variant: parts.get(2).map(|&variant| variant.into()),
            },
            _ => return None,
        };
        Some(lookup)
    }
}

/// Returns the syntax of the lookup `kind`, or of all lookups if there is no such kind.
fn expected_syntax(kind: &str) -> String {
    let forms = FORMS.map(|(form, _)| form);
    match forms
        .iter()
        .find(|form| form.split(':').next() == Some(kind))
    {
        Some(form) => form.to_string(),
        None => format!("one of {}", forms.join(", ")),
    }
}

impl FromStr for Lookup {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (kind, rest) = text.split_once(':').unwrap_or((text, ""));
        // A version may hold a colon, but no package name or version holds an underscore.
        let separator = match kind {
            "tarball" | "image" | "name" => ':',
            _ => '_',
        };

        let parts: Vec<&str> = rest.split(separator).collect();
        Self::from_parts(kind, &parts).ok_or_else(|| Error::malformed(text, expected_syntax(kind)))
    }
}

impl fmt::Display for Lookup {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Suite { name } => write!(formatter, "name:{name}"),
            Self::Source { name } => write!(formatter, "source:{name}"),
            Self::SourceVersion { name, version } => {
                write!(formatter, "source-version:{name}_{version}")
            }
            Self::Binary { name, arch } => write!(formatter, "binary:{name}_{arch}"),
            Self::BinaryVersion {
                name,
                version,
                arch,
            } => write!(formatter, "binary-version:{name}_{version}_{arch}"),
            Self::Tarball { codename, arch, .. } => write!(formatter, "tarball:{codename}:{arch}"),
            Self::Image { codename, arch, .. } => write!(formatter, "image:{codename}:{arch}"),
        }?;

        if let Self::Tarball { variant, .. } | Self::Image { variant, .. } = self
            && let Some(variant) = variant
        {
            write!(formatter, ":{variant}")?;
        }
        Ok(())
    }
}
