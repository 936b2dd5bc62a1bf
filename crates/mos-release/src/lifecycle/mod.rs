//! The releases of a vendor, kept in one folder.
//!
//! | Path | What it holds |
//! |---|---|
//! | `state.json` | Stages, holdbacks, test results, and each RPM's checksum and place |
//! | `store/` | The deb packages, as a store of `debian-collections` |
//! | `public/` | The mirror. It has the only copy of the RPMs. |
//!
//! Each public method builds a `Plan` and hands it to `commit`, which explains the order of writes.

mod commit;
mod forks;
mod inventory;
mod journal;
mod next_version;
mod packages;
mod plan;
mod publish;
mod records;
mod results;
mod rpm_files;
mod rpm_signing;
mod stages;
mod state;
mod suites;
mod superseded;
mod upload;

use std::{
    fmt,
    fs::{self, File, TryLockError},
    path::{Path, PathBuf},
    time::Duration,
};

use artifact_transfer::Client;
use debian_collections::{Note, Store, Time};
use mos_versioning::{Entry, Finding, Kind, Policy, ReleaseName, Sources};
use openpgp_signing::SigningKey;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::state::state_schema;
use self::{journal::Journal, state::State};
use crate::{Error, Stage, error::About, files::check_local};

const STORE_FOLDER: &str = "store";
const PUBLIC_FOLDER: &str = "public";
const LOCK_RETRY_INTERVAL: Duration = Duration::from_millis(25);

/// The settings for changes to releases.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The author, reason and time of the changes, and whether they are a dry run.
    pub note: Note,
    /// The key to sign the mirror with. Once it is signed, every change needs one.
    pub key: Option<SigningKey>,
    /// Limits the changes to this type of package.
    pub kind: Option<Kind>,
    /// Where the base distribution is. Without it, the rules that need the base are skipped.
    pub base: Option<Sources>,
}

impl Options {
    /// Creates the options for changes by `author`, without a key or a base distribution.
    pub fn by(author: impl Into<String>) -> Self {
        Self {
            note: Note::by(author),
            key: None,
            kind: None,
            base: None,
        }
    }

    /// Sets the reason that the history keeps with the changes.
    #[must_use]
    pub fn with_reason(mut self, reason: impl Into<String>) -> Self {
        self.note.reason = Some(reason.into());
        self
    }

    /// Sets the time of the changes. Without one, it is the present.
    #[must_use]
    pub fn with_time(mut self, time: impl Into<Option<Time>>) -> Self {
        self.note.time = time.into();
        self
    }

    /// Sets whether the changes are only checked and reported.
    #[must_use]
    pub fn with_dry_run(mut self, dry_run: bool) -> Self {
        self.note.dry_run = dry_run;
        self
    }

    /// Sets the key to sign the mirror with.
    #[must_use]
    pub fn with_key(mut self, key: impl Into<Option<SigningKey>>) -> Self {
        self.key = key.into();
        self
    }

    /// Limits the changes to one type of package.
    #[must_use]
    pub fn with_kind(mut self, kind: impl Into<Option<Kind>>) -> Self {
        self.kind = kind.into();
        self
    }

    /// Says where the base distribution is, which turns on the rules that need it.
    #[must_use]
    pub fn with_base(mut self, base: Sources) -> Self {
        self.base = Some(base);
        self
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Options")
            .field("note", &self.note)
            .field("has_key", &self.key.is_some())
            .field("kind", &self.kind)
            .field("base", &self.base)
            .finish()
    }
}

/// What a change did, or would do in a dry run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
#[must_use]
pub struct Outcome {
    /// The packages that came into a pocket.
    pub added: Vec<Entry>,
    /// The packages that left one.
    pub removed: Vec<Entry>,
    /// The warnings.
    pub findings: Vec<Finding>,
}

/// A release with its packages.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ReleaseSummary {
    /// Its number.
    pub name: ReleaseName,
    /// Where it is in its life.
    pub stage: Stage,
    /// The packages of all its pockets.
    pub packages: Vec<Entry>,
}

/// A vendor's releases. Other processes wait until this value is dropped.
///
/// A change is checked as a whole before anything is written. If it is interrupted, the next run
/// publishes what it left.
///
/// Besides its own errors, any method that changes packages can return these:
///
/// - [`Error::Unfit`] if the mirror is signed and there is no key, or has lost an RPM.
/// - [`Error::StrayRpm`] or [`Error::Transfer`] if a pocket that would be signed has an RPM that is
///   not on record, or differs from its record.
/// - [`Error::OutdatedStore`] if the mirror has deb packages that the store does not know.
pub struct Releases {
    root: PathBuf,
    policy: Policy,
    options: Options,
    client: Client,
    store: Store,
    state: State,
    journal: Journal,
    _lock: File,
}

impl fmt::Debug for Releases {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Releases")
            .field("root", &self.root)
            .field("policy", &self.policy)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl Releases {
    /// Opens the releases in `root`, and creates that folder if it does not exist.
    ///
    /// # Errors
    ///
    /// - [`Error::LostRecord`] or [`Error::Store`] if `state.json` or the store is missing although
    ///   releases were made.
    /// - [`Error::OutdatedState`] if `state.json` is older than the mirror.
    /// - [`Error::File`] if it is damaged, of a newer format or of another vendor.
    /// - [`Error::Transfer`] if the client is cancelled while another process has the folder.
    pub fn open(
        root: &Path,
        policy: Policy,
        options: Options,
        client: &Client,
    ) -> Result<Self, Error> {
        check_local(root)?;
        fs::create_dir_all(root).about(root)?;
        // The lock is taken before the state is read, and held until the last write.
        let lock = wait_for_lock(root, client)?;

        let journal = Journal::new(root);
        let (state, store) = records::open(root, &policy, &journal)?;
        let mut releases = Self {
            root: root.to_owned(),
            policy,
            options,
            client: client.clone(),
            store,
            state,
            journal,
            _lock: lock,
        };

        // A failure here must not block the command that would remove its cause.
        if releases.can_finish_earlier_change()
            && let Err(error) = releases.publish()
        {
            client.warn(format_args!(
                "an earlier change is not published yet: {error}"
            ));
        }
        Ok(releases)
    }

    /// Returns whether `root` holds releases or test results, even if it has lost `state.json`.
    pub fn exist(root: &Path) -> bool {
        [state::FILE, "public/status", "store/files"]
            .iter()
            .any(|path| root.join(path).exists())
    }

    /// Returns every release with its packages, the oldest first.
    ///
    /// # Errors
    ///
    /// Returns [`Error::File`] if the header of an RPM in the mirror cannot be read.
    pub fn list(&self) -> Result<Vec<ReleaseSummary>, Error> {
        let mut summaries = Vec::new();
        for (name, release) in &self.state.releases {
            summaries.push(ReleaseSummary {
                name: name.clone(),
                stage: release.stage,
                packages: inventory::entries(&self.inventory(name)?),
            });
        }
        summaries.sort_by(|left, right| self.policy.compare_releases(&left.name, &right.name));
        Ok(summaries)
    }

    /// Returns the stage of a release, and so also checks that it exists.
    fn stage_of(&self, release: &ReleaseName) -> Result<Stage, Error> {
        match self.state.releases.get(release) {
            Some(release) => Ok(release.stage),
            None => Err(Error::Unfit(format!(
                "there is no release {} in {}; create it first",
                self.policy.series(release),
                self.root.display()
            ))),
        }
    }

    fn is_selected(&self, kind: Kind) -> bool {
        self.options.kind.is_none_or(|selected| selected == kind)
    }

    fn public(&self) -> PathBuf {
        self.root.join(PUBLIC_FOLDER)
    }
}

/// A blocking lock could not be cancelled, so this one is tried again and again.
fn wait_for_lock(root: &Path, client: &Client) -> Result<File, Error> {
    let file = File::create(root.join(".lock")).about(root)?;
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) => client.sleep(LOCK_RETRY_INTERVAL)?,
            Err(TryLockError::Error(cause)) => return Err(Error::file(root, cause)),
        }
    }
}
