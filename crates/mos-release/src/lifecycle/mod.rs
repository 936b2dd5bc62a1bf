//! The releases of a vendor in one folder: `state.json`, the deb `store`, and the mirror in `public`.

mod commit;
mod holdings;
mod packages;
mod plan;
mod results;
mod rpm_files;
mod stages;
mod state;
mod succession;
mod upload;

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use artifact_transfer::Client;
use debian_collections::{Note, Store};
use mos_versioning::{Entry, Finding, Kind, Policy, ReleaseName, Sources};
use openpgp_signing::SigningKey;
use schemars::JsonSchema;
use serde::Serialize;

pub(crate) use self::commit::write_files;
use self::state::State;
pub use self::state::{Stage, state_schema};
use crate::{Error, error::About};

/// How releases are changed.
#[non_exhaustive]
pub struct Options {
    /// Who makes the changes, why and when, and whether they are only tried.
    pub note: Note,
    /// The key to sign the mirror with. Once it is signed, every change needs one.
    pub key: Option<SigningKey>,
    /// Only this type of package.
    pub kind: Option<Kind>,
    /// Where the base distribution is. Without it, packages are not held against that.
    pub base: Option<Sources>,
}

impl Options {
    /// Changes by `author`, without a key or a base distribution.
    pub fn by(author: impl Into<String>) -> Self {
        Self {
            note: Note::by(author),
            key: None,
            kind: None,
            base: None,
        }
    }
}

/// What a change did, or would do.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Outcome {
    /// The packages that came into a pocket.
    pub added: Vec<Entry>,
    /// The packages that left one.
    pub removed: Vec<Entry>,
    /// The warnings.
    pub findings: Vec<Finding>,
}

/// A release and what it has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ReleaseSummary {
    /// Its number.
    pub name: ReleaseName,
    /// Where it is in its life.
    pub stage: Stage,
    /// The packages of all its pockets.
    pub packages: Vec<Entry>,
}

/// A vendor's releases. Other processes wait until the value is dropped.
///
/// A change is checked as a whole before anything is written. If it is cut short, the next run publishes what it left.
pub struct Releases {
    root: PathBuf,
    policy: Policy,
    options: Options,
    client: Client,
    store: Store,
    state: State,
    _lock: File,
}

impl Releases {
    /// Opens the releases in `root`, and makes that folder if there is none.
    pub fn open(
        root: &Path,
        policy: Policy,
        options: Options,
        client: &Client,
    ) -> Result<Self, Error> {
        let lock = fs::create_dir_all(root)
            .and_then(|()| File::create(root.join(".lock")))
            .about(root)?;
        lock.lock().about(root)?;
        let (state, store) = (
            State::read(root, &policy.vendor)?,
            Store::open(root.join("store"))?,
        );
        let mut releases = Self {
            root: root.to_owned(),
            policy,
            options,
            client: client.clone(),
            store,
            state,
            _lock: lock,
        };
        if releases.can_finish_earlier_change()
            && let Err(error) = releases.publish()
        {
            client.warn(format_args!(
                "an earlier change is not published yet: {error}"
            ));
        }
        Ok(releases)
    }

    /// Whether `root` holds releases or test results.
    pub fn exist(root: &Path) -> bool {
        root.join(state::FILE).exists()
    }

    /// Every release, the oldest first.
    pub fn list(&self) -> Result<Vec<ReleaseSummary>, Error> {
        let summary = |(name, own): (&ReleaseName, &state::Release)| {
            let packages = self
                .holdings(name)?
                .into_iter()
                .map(|held| held.entry)
                .collect();
            Ok(ReleaseSummary {
                name: name.clone(),
                stage: own.stage,
                packages,
            })
        };
        self.state.releases.iter().map(summary).collect()
    }

    fn stage_of(&self, release: &ReleaseName) -> Result<Stage, Error> {
        let absent = || {
            Error::Unfit(format!(
                "there is no release {} in {}; create it first",
                self.policy.series(release),
                self.root.display()
            ))
        };
        Ok(self.state.releases.get(release).ok_or_else(absent)?.stage)
    }

    fn public(&self) -> PathBuf {
        self.root.join("public")
    }
}
