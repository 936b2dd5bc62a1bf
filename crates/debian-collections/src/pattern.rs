//! Selects packages by patterns for their name, version, architecture and source.

use apt_format::{alternatives, check_version};
use globset::{Glob, GlobMatcher};

use crate::{Error, Item, Lookup, PackageData};

/// Conditions that a package must all meet. Each is a shell pattern, such as `lib*`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pattern {
    /// The package's name.
    pub name: Option<String>,
    /// Its version. This may also be a comparison, such as `<< 2.0`.
    pub version: Option<String>,
    /// Its architecture, which is `source` for a source package.
    pub arch: Option<String>,
    /// The name of its source package, which need not be in the suite.
    pub source: Option<String>,
}

impl Pattern {
    /// Sets [`name`](Self::name).
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets [`version`](Self::version).
    #[must_use]
    pub fn with_version(mut self, version: impl Into<String>) -> Self {
        self.version = Some(version.into());
        self
    }

    /// Sets [`arch`](Self::arch).
    #[must_use]
    pub fn with_arch(mut self, arch: impl Into<String>) -> Self {
        self.arch = Some(arch.into());
        self
    }

    /// Sets [`source`](Self::source).
    #[must_use]
    pub fn with_source(mut self, source: impl Into<String>) -> Self {
        self.source = Some(source.into());
        self
    }

    /// Returns whether there is no condition, so that every item matches.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Returns the items that match.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] for a pattern or a comparison that cannot be read.
    pub fn filter(&self, mut items: Vec<Item>) -> Result<Vec<Item>, Error> {
        retain_matches(&mut items, &self.name, |package| &package.package)?;
        retain_matches(&mut items, &self.source, PackageData::source_name)?;
        retain_matches(&mut items, &self.arch, |package| {
            package.architecture().unwrap_or("source")
        })?;

        match &self.version {
            Some(comparison) if comparison.starts_with(['<', '>', '=']) => {
                retain_versions(&mut items, comparison)?
            }
            pattern => retain_matches(&mut items, pattern, |package| &package.version)?,
        }
        Ok(items)
    }

    /// Returns what a lookup with wildcards, such as `binary:lib*_amd64`, stands for.
    pub(crate) fn in_lookup(lookup: &Lookup) -> Option<Self> {
        if !lookup.to_string().contains(['*', '?', '[']) {
            return None;
        }

        let sources = Self::default().with_arch("source");
        // As without wildcards, a package for `all` is one of each architecture.
        let binaries = |arch: &str| Self::default().with_arch(format!("{{{arch},all}}"));
        match lookup {
            Lookup::Source { name } => Some(sources.with_name(name)),
            Lookup::SourceVersion { name, version } => {
                Some(sources.with_name(name).with_version(version))
            }
            Lookup::Binary { name, arch } => Some(binaries(arch).with_name(name)),
            Lookup::BinaryVersion {
                name,
                version,
                arch,
            } => Some(binaries(arch).with_name(name).with_version(version)),
            _ => None,
        }
    }
}

fn retain_matches(
    items: &mut Vec<Item>,
    pattern: &Option<String>,
    value_of: fn(&PackageData) -> &str,
) -> Result<(), Error> {
    if let Some(pattern) = pattern {
        let matcher = compile(pattern)?;
        items.retain(|item| {
            item.package()
                .is_some_and(|package| matcher.is_match(value_of(package)))
        });
    }
    Ok(())
}

fn retain_versions(items: &mut Vec<Item>, comparison: &str) -> Result<(), Error> {
    // It is parsed as the relation of a package called `any`.
    // In a control file a bare `<` means `<=`, which nobody expects on a command line.
    let text = match comparison.as_bytes() {
        [b'<' | b'>', second, ..] if !b"<>=".contains(second) => {
            format!("any ({}{comparison})", &comparison[..1])
        }
        _ => format!("any ({comparison})"),
    };
    let relation = match alternatives(&text).next() {
        Some(Ok(relation)) if check_version(relation.version.unwrap_or_default()).is_ok() => {
            relation
        }
        _ => return Err(Error::malformed(comparison, "a comparison such as << 2.0")),
    };

    items.retain(|item| {
        item.package()
            .is_some_and(|package| relation.allows(&package.version))
    });
    Ok(())
}

fn compile(pattern: &str) -> Result<GlobMatcher, Error> {
    match Glob::new(pattern) {
        Ok(glob) => Ok(glob.compile_matcher()),
        Err(error) => Err(Error::malformed(
            pattern,
            format_args!("a pattern such as lib* ({})", error.kind()),
        )),
    }
}
