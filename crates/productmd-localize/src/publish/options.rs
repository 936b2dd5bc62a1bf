//! How a compose is published.

use artifact_transfer::AUTOMATIC_WORKERS;
use oci_attach::PushOptions;
use oci_registry::{ManifestLimits, PushPlan, Reference};

/// How a compose is published.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PublishOptions {
    /// How many files are read or uploaded at once at most. By default that adapts to the registry.
    pub workers: usize,
    /// How much one manifest may hold.
    pub limits: ManifestLimits,
    /// Other repositories of the registry, such as `team/nightly`, to mount files from.
    pub mount_from: Vec<String>,
    /// Whether the registry is asked for every file, also for those of a manifest that it has.
    pub checks_blobs: bool,
    /// The annotations of the core, and the key that signs it.
    pub core: PushOptions,
}

impl Default for PublishOptions {
    fn default() -> Self {
        Self {
            workers: AUTOMATIC_WORKERS,
            limits: ManifestLimits::default(),
            mount_from: Vec::new(),
            checks_blobs: false,
            core: PushOptions::default(),
        }
    }
}

impl PublishOptions {
    /// Sets how many files are read or uploaded at once at most.
    #[must_use]
    pub fn with_workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// Sets how much one manifest may hold.
    #[must_use]
    pub fn with_limits(mut self, limits: ManifestLimits) -> Self {
        self.limits = limits;
        self
    }

    /// Adds a repository of the same registry to mount files from.
    #[must_use]
    pub fn with_mount_from(mut self, repository: impl Into<String>) -> Self {
        self.mount_from.push(repository.into());
        self
    }

    /// Sets whether the registry is asked for every file.
    #[must_use]
    pub fn with_checks_blobs(mut self, checks_blobs: bool) -> Self {
        self.checks_blobs = checks_blobs;
        self
    }

    /// Sets the annotations of the core, and the key that signs it.
    #[must_use]
    pub fn with_core(mut self, core: PushOptions) -> Self {
        self.core = core;
        self
    }

    pub(super) fn empty_plan(&self, to: &Reference) -> PushPlan {
        let mut plan = PushPlan::default()
            .with_workers(self.workers)
            .with_checks_blobs(self.checks_blobs);

        for repository in &self.mount_from {
            plan = plan.with_mount_from(repository);
        }
        if let Some(tag) = to.tag() {
            plan = plan.with_successor_tag(tag);
        }
        plan
    }
}
