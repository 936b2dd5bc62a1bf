//! The settings for an import.

use std::{fmt, path::PathBuf};

use artifact_types::redact_url;
use repo_spec::Requirements;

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
    /// Whether the suite loses the packages that the repository does not list, within the chosen
    /// components and architectures.
    pub is_exact: bool,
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
            .field("is_exact", &self.is_exact)
            .finish()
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

    /// Sets [`is_exact`](Self::is_exact).
    #[must_use]
    pub fn with_is_exact(mut self, is_exact: bool) -> Self {
        self.is_exact = is_exact;
        self
    }
}
