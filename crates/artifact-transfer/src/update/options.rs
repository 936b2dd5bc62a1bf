//! The settings of an update.

use std::time::Duration;

use crate::FillOptions;

/// How long an index stays once no other names it. apt and dnf are done with it long before.
pub const DEFAULT_GRACE: Duration = Duration::from_secs(24 * 3600);

/// How a tree is brought up to date.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UpdateOptions {
    /// How files are fetched. Replacements always wait for the commit, whatever it says.
    pub fill: FillOptions,
    /// Whether a file whose size and time match the record stays without being read, as by default.
    /// Other files that are there are then hashed, and stay if they are right.
    pub trust_record: bool,
    /// Whether the files of earlier runs that the plan lacks are deleted.
    pub prune: bool,
    /// Whether pruning may go on when the plan has lost most of its files.
    pub force: bool,
    /// How long a retired [named index](crate::Role::NamedIndex) outlasts pruning. The default is
    /// [`DEFAULT_GRACE`].
    pub index_grace: Duration,
    /// How long any other retired file outlasts pruning. The default is no time.
    pub content_grace: Duration,
    /// Whether new files also wait for the commit, so that a failed run changes nothing at all. It
    /// then leaves nothing to resume either.
    pub all_or_nothing: bool,
}

impl Default for UpdateOptions {
    fn default() -> Self {
        Self {
            fill: FillOptions::default(),
            trust_record: true,
            prune: false,
            force: false,
            index_grace: DEFAULT_GRACE,
            content_grace: Duration::ZERO,
            all_or_nothing: false,
        }
    }
}

impl UpdateOptions {
    /// Sets [`fill`](Self::fill).
    #[must_use]
    pub fn with_fill(mut self, fill: FillOptions) -> Self {
        self.fill = fill;
        self
    }

    /// Sets [`trust_record`](Self::trust_record).
    #[must_use]
    pub fn with_trust_record(mut self, trust_record: bool) -> Self {
        self.trust_record = trust_record;
        self
    }

    /// Sets [`prune`](Self::prune).
    #[must_use]
    pub fn with_prune(mut self, prune: bool) -> Self {
        self.prune = prune;
        self
    }

    /// Sets [`force`](Self::force).
    #[must_use]
    pub fn with_force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Sets [`index_grace`](Self::index_grace).
    #[must_use]
    pub fn with_index_grace(mut self, index_grace: Duration) -> Self {
        self.index_grace = index_grace;
        self
    }

    /// Sets [`content_grace`](Self::content_grace).
    #[must_use]
    pub fn with_content_grace(mut self, content_grace: Duration) -> Self {
        self.content_grace = content_grace;
        self
    }

    /// Sets [`all_or_nothing`](Self::all_or_nothing).
    #[must_use]
    pub fn with_all_or_nothing(mut self, all_or_nothing: bool) -> Self {
        self.all_or_nothing = all_or_nothing;
        self
    }
}
