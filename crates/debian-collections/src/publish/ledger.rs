//! What has been published into a folder. Only files that it names are ever deleted.

use std::{
    collections::BTreeMap, fs, io::Write, os::unix::fs::PermissionsExt, path::Path, time::Duration,
};

use artifact_transfer::OutputTree;
use artifact_types::RelativePath;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::suite::{Index, Suite};
use crate::{
    Category, CollectionName, Constraint, Error, ItemFile, Time,
    error::{About, LEDGER_FILE},
};

const VERSION: i64 = 1;

/// A ledger takes about 150 bytes a file, so this is room for some three million files.
const MAX_SIZE: u64 = 512 << 20;

/// The JSON Schema of the record that a published folder keeps of its files.
pub fn ledger_schema() -> schemars::Schema {
    schemars::schema_for!(Ledger)
}

/// What `deb-collections publish` has put into a folder, as it keeps it in `.deb-collections.json`.
#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(super) struct Ledger {
    /// The version of this format, which is 1.
    version: i64,
    /// The suites, by name.
    suites: BTreeMap<String, Published>,
    /// The files that no index names any more, with the second since which that is so.
    retired: BTreeMap<String, i64>,
}

/// One suite.
#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
struct Published {
    /// The archive that it was published with. It goes when it has left that.
    archive: Option<String>,
    /// The SHA-256 of each file in the pool.
    pool: BTreeMap<String, String>,
    /// The paths of its indexes.
    indexes: Vec<String>,
}

impl Ledger {
    fn empty() -> Self {
        Self {
            version: VERSION,
            suites: BTreeMap::new(),
            retired: BTreeMap::new(),
        }
    }

    /// Reads the ledger of `output`. With `adopt`, a missing or damaged one counts as empty.
    pub(super) fn read(output: &Path, adopt: bool) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            version: i64,
        }

        let path = output.join(LEDGER_FILE);
        if !path.try_exists().about(&path)? {
            // Without its ledger, the pool's files would be overwritten unchecked and never pruned.
            if has_repository(output) && !adopt {
                return Err(Error::LostLedger { ledger: path });
            }
            return Ok(Self::empty());
        }

        let damaged = |cause: String| {
            if adopt {
                return Ok(Self::empty());
            }
            let advice = "restore it from a backup, or start a new record";
            Err(Error::file(
                &path,
                format!("it is damaged ({cause}); {advice}"),
            ))
        };
        if path.metadata().about(&path)?.len() > MAX_SIZE {
            return damaged(format!("over the limit of {} MiB", MAX_SIZE >> 20));
        }

        let bytes = fs::read(&path).about(&path)?;
        let cause = match serde_json::from_slice::<Self>(&bytes) {
            Ok(ledger) if ledger.version == VERSION => return Ok(ledger),
            Ok(ledger) => format!("found format {}", ledger.version),
            Err(error) => error.to_string(),
        };
        // A newer format may have another shape, and must never be adopted as a damaged one.
        match serde_json::from_slice::<Header>(&bytes) {
            Ok(header) if header.version > VERSION => Err(Error::NewerFormat {
                name: path.display().to_string(),
                found: header.version,
                known: VERSION,
            }),
            _ => damaged(cause),
        }
    }

    /// Writes an empty ledger if `output` has none.
    ///
    /// The real one is written after the indexes. Without this, a crash in between would look like
    /// a lost ledger.
    pub(super) fn create_if_missing(output: &Path) -> Result<(), Error> {
        let path = output.join(LEDGER_FILE);
        if path.exists() {
            return Ok(());
        }

        // The commit clears the tree's staging folder, and with it what a crash leaves here.
        let staging = output.join(artifact_transfer::STAGING_FOLDER);
        let mut file = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(staging)
            .about(&path)?;
        let bytes = serde_json::to_vec(&Self::empty()).about(&path)?;
        file.write_all(&bytes).about(&path)?;
        file.as_file().sync_all().about(&path)?;
        file.persist(&path).about(&path)?;
        Ok(())
    }

    /// Returns the name of each suite with its files, as SHA-256 digests by pool path.
    pub(super) fn pools(&self) -> impl Iterator<Item = (&String, &BTreeMap<String, String>)> {
        self.suites.iter().map(|(name, suite)| (name, &suite.pool))
    }

    pub(super) fn stage(&self, tree: &mut OutputTree) -> Result<(), Error> {
        let name = Path::new(LEDGER_FILE);
        let bytes = serde_json::to_vec(self);
        tree.stage(&LEDGER_FILE.parse().about(name)?, |writer| {
            writer.write_all(&bytes.about(name)?).about(name)
        })
    }

    pub(super) fn has(&self, path: &str, file: &ItemFile) -> bool {
        self.suites
            .values()
            .find_map(|suite| suite.pool.get(path))
            .is_some_and(|digits| *digits == file.checksum.hex())
    }

    fn names(&self, path: &str) -> bool {
        self.suites.values().any(|suite| {
            suite.pool.contains_key(path) || suite.indexes.iter().any(|index| index == path)
        })
    }

    /// The ledger once `suites` are published, and the files to delete then.
    pub(super) fn after(
        &self,
        name: &CollectionName,
        suites: &[Suite],
        indexes: &[Vec<Index>],
        grace: Duration,
    ) -> Result<(Self, Vec<RelativePath>), Error> {
        let archive = (name.category() == Category::Archive).then(|| name.name().to_owned());
        let stays = |(other, published): &(&String, &Published)| {
            (archive.is_none() || published.archive != archive)
                && suites.iter().all(|suite| suite.name() != *other)
        };
        let others = self
            .suites
            .iter()
            .filter(stays)
            .map(|(other, published)| (other.clone(), published.clone()));
        let mut new = Self {
            version: VERSION,
            suites: others.collect(),
            retired: BTreeMap::new(),
        };
        for (suite, indexes) in suites.iter().zip(indexes) {
            let published = Published {
                archive: archive
                    .clone()
                    .or_else(|| self.suites.get(suite.name())?.archive.clone()),
                pool: suite
                    .pool()
                    .map(|(path, file)| (path.to_owned(), file.checksum.hex()))
                    .collect(),
                indexes: indexes.iter().map(|index| index.path.to_string()).collect(),
            };
            new.check_pool(suite.name(), &published)?;
            new.suites.insert(suite.name().to_owned(), published);
        }

        let now = Time::now();
        let mut stale = Vec::new();
        let earlier = self
            .suites
            .values()
            .flat_map(|suite| suite.pool.keys().chain(&suite.indexes))
            .map(|path| (path, now.seconds()));
        let unused = earlier
            .chain(self.retired.iter().map(|(path, since)| (path, *since)))
            .filter(|(path, _)| !new.names(path));
        for (path, since) in unused.collect::<BTreeMap<_, _>>() {
            // An old signature or Release would lead clients to a state that is gone.
            let is_found_by_name = path.starts_with("dists/") && !path.contains("/by-hash/");
            if is_found_by_name || since <= now.before(grace).seconds() {
                stale.extend(path.parse::<RelativePath>());
            } else {
                new.retired.insert(path.clone(), since);
            }
        }
        Ok((new, stale))
    }

    /// Suites that are published one by one share the pool without an archive that minds it.
    fn check_pool(&self, suite: &str, published: &Published) -> Result<(), Error> {
        for (other, theirs) in &self.suites {
            if let Some((path, _)) = published
                .pool
                .iter()
                .find(|(path, ours)| theirs.pool.get(*path).is_some_and(|theirs| theirs != *ours))
            {
                return Err(Error::Refused {
                    collection: "the output folder".to_owned(),
                    item: format!("the suite {suite}"),
                    constraint: Constraint::UniquePoolFile,
                    cause: format!(
                        "{path} is another file in the suite {other}, which is published there"
                    ),
                });
            }
        }
        Ok(())
    }
}

/// Returns whether any suite is published in `output`.
fn has_repository(output: &Path) -> bool {
    let Ok(suites) = output.join("dists").read_dir() else {
        return false;
    };
    suites.flatten().any(|suite| {
        suite.path().join("Release").exists() || suite.path().join("InRelease").exists()
    })
}
