use std::{fmt, str::FromStr};

use crate::{Category, Error};

/// A name for an item of a collection. It parses from, and prints as, the form that each variant shows.
#[derive(Clone, Debug, PartialEq, Eq)]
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
    /// `binary-version:NAME_VERSION_ARCH`. In an archive, the name is the source package's, and several may be found.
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
    /// The error for a lookup that `category` does not have.
    pub(crate) fn unknown_to(&self, category: Category) -> Error {
        let forms: Vec<&str> = FORMS
            .iter()
            .filter(|(_, own)| own.contains(&category))
            .map(|(form, _)| *form)
            .collect();
        Error::malformed(
            &self.to_string(),
            format_args!("a lookup of {category}: {}", forms.join(", ")),
        )
    }
}

impl FromStr for Lookup {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (kind, rest) = text.split_once(':').unwrap_or((text, ""));
        let malformed = || {
            let forms = FORMS.map(|(form, _)| form);
            let own = forms
                .iter()
                .find(|form| form.split(':').next() == Some(kind));
            Error::malformed(
                text,
                own.map_or_else(
                    || format!("one of {}", forms.join(", ")),
                    ToString::to_string,
                ),
            )
        };
        let separator = if matches!(kind, "tarball" | "image" | "name") {
            ':'
        } else {
            '_'
        };
        let parts: Vec<&str> = rest.split(separator).collect();
        let owned = |part: &str| part.to_owned();
        let variant = parts.get(2).map(|variant| owned(variant));
        Ok(match (kind, &parts[..]) {
            _ if parts.contains(&"") => return Err(malformed()),
            ("name", [name]) => Self::Suite { name: owned(name) },
            ("source", [name]) => Self::Source { name: owned(name) },
            ("source-version", [name, version]) => Self::SourceVersion {
                name: owned(name),
                version: owned(version),
            },
            ("binary", [name, arch]) => Self::Binary {
                name: owned(name),
                arch: owned(arch),
            },
            ("binary-version", [name, version, arch]) => Self::BinaryVersion {
                name: owned(name),
                version: owned(version),
                arch: owned(arch),
            },
            ("tarball", [codename, arch] | [codename, arch, _]) => Self::Tarball {
                codename: owned(codename),
                arch: owned(arch),
                variant,
            },
            ("image", [codename, arch] | [codename, arch, _]) => Self::Image {
                codename: owned(codename),
                arch: owned(arch),
                variant,
            },
            _ => return Err(malformed()),
        })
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
            Self::Tarball {
                codename,
                arch,
                variant,
            }
            | Self::Image {
                codename,
                arch,
                variant,
            } => {
                let kind = if matches!(self, Self::Image { .. }) {
                    "image"
                } else {
                    "tarball"
                };
                write!(formatter, "{kind}:{codename}:{arch}")?;
                variant
                    .iter()
                    .try_for_each(|variant| write!(formatter, ":{variant}"))
            }
        }
    }
}
