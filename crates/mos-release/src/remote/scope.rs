//! The part of a vendor's mirror that a job works on.

use mos_versioning::{Kind, ReleaseName, Sources};

/// The part of a vendor's mirror that a job works on.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Scope {
    /// Where the mirror and the base distribution are.
    pub sources: Sources,
    /// Limits the job to these releases, which the mirror must have.
    ///
    /// By default it covers each of the policy's releases that the mirror has. If the mirror is a
    /// local folder, it also covers the releases that the policy does not list.
    pub releases: Vec<ReleaseName>,
    /// Limits the job to this type of package.
    pub kind: Option<Kind>,
}

impl Scope {
    /// Says where the mirror and the base distribution are.
    #[must_use]
    pub fn with_sources(mut self, sources: Sources) -> Self {
        self.sources = sources;
        self
    }

    /// Adds a release to those that the job is limited to.
    #[must_use]
    pub fn with_release(mut self, release: ReleaseName) -> Self {
        self.releases.push(release);
        self
    }

    /// Limits the job to one type of package.
    #[must_use]
    pub fn with_kind(mut self, kind: impl Into<Option<Kind>>) -> Self {
        self.kind = kind.into();
        self
    }
}
