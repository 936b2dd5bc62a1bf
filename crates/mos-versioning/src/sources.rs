//! Where a vendor's mirror and its base distribution are.

use std::fmt;

use artifact_types::redact_url;

/// Where a release's repositories are, and which of the optional ones are wanted.
///
/// Each URL may be given as text or as a [`Url`](crate::Url), or be a folder.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Sources {
    /// The root of the vendor's mirror, in place of the policy's.
    pub mirror: Option<String>,
    /// The root of the base distribution's mirror.
    pub base: Option<String>,
    /// The keyring that the vendor's repositories are signed by.
    pub keyring: Option<String>,
    /// The keyring that the base repositories are signed by, in place of their own `signed_by`.
    pub base_keyring: Option<String>,
    /// Developers' repositories: a URL, and for deb optionally a suite and components, with spaces
    /// between.
    pub developer: Vec<String>,
    /// Whether the vendor's proposed pocket is included.
    pub proposed: bool,
    /// Whether the base distribution's proposed pocket is included.
    pub base_proposed: bool,
    /// Whether a repository's signature counts if it uses SHA-1. By default it does not.
    pub allow_sha1: bool,
}

impl Sources {
    /// Sets the root of the vendor's mirror, in place of the policy's.
    #[must_use]
    pub fn with_mirror(mut self, root: impl Into<String>) -> Self {
        self.mirror = Some(root.into());
        self
    }

    /// Sets the root of the base distribution's mirror.
    #[must_use]
    pub fn with_base(mut self, root: impl Into<String>) -> Self {
        self.base = Some(root.into());
        self
    }

    /// Sets the keyring that the vendor's repositories must be signed by.
    #[must_use]
    pub fn with_keyring(mut self, path: impl Into<String>) -> Self {
        self.keyring = Some(path.into());
        self
    }

    /// Sets the keyring that the base repositories must be signed by.
    #[must_use]
    pub fn with_base_keyring(mut self, path: impl Into<String>) -> Self {
        self.base_keyring = Some(path.into());
        self
    }

    /// Adds a developer's repository, given as `URL` or `URL SUITE COMPONENT…`.
    #[must_use]
    pub fn with_developer(mut self, repository: impl Into<String>) -> Self {
        self.developer.push(repository.into());
        self
    }

    /// Sets whether the vendor's proposed pocket is included.
    #[must_use]
    pub fn with_proposed(mut self, proposed: bool) -> Self {
        self.proposed = proposed;
        self
    }

    /// Sets whether the base distribution's proposed pocket is included.
    #[must_use]
    pub fn with_base_proposed(mut self, base_proposed: bool) -> Self {
        self.base_proposed = base_proposed;
        self
    }

    /// Sets whether a repository's signature counts if it uses SHA-1.
    #[must_use]
    pub fn with_allow_sha1(mut self, allow_sha1: bool) -> Self {
        self.allow_sha1 = allow_sha1;
        self
    }
}

/// The logins are left out.
impl fmt::Debug for Sources {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let developer: Vec<String> = self.developer.iter().map(|line| redact_url(line)).collect();

        formatter
            .debug_struct("Sources")
            .field("mirror", &self.mirror.as_deref().map(redact_url))
            .field("base", &self.base.as_deref().map(redact_url))
            .field("keyring", &self.keyring.as_deref().map(redact_url))
            .field(
                "base_keyring",
                &self.base_keyring.as_deref().map(redact_url),
            )
            .field("developer", &developer)
            .field("proposed", &self.proposed)
            .field("base_proposed", &self.base_proposed)
            .field("allow_sha1", &self.allow_sha1)
            .finish()
    }
}
