//! What has been published into a folder. Only files that it names are ever deleted.

use std::{collections::BTreeMap, path::Path, time::Duration};

use artifact_transfer::OutputTree;
use artifact_types::RelativePath;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::suite::{Index, Suite};
use crate::{Category, CollectionName, Constraint, Error, ItemFile, Time, error::About};

const PATH: &str = ".deb-collections.json";
const VERSION: i64 = 1;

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
    pub(super) fn read(output: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            version: i64,
        }
        let path = output.join(PATH);
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                return Ok(Self {
                    version: VERSION,
                    suites: BTreeMap::new(),
                    retired: BTreeMap::new(),
                });
            }
            bytes => bytes.about(&path)?,
        };
        match serde_json::from_slice::<Self>(&bytes) {
            Ok(ledger) if ledger.version == VERSION => Ok(ledger),
            ledger => match serde_json::from_slice::<Header>(&bytes)
                .about(&path)?
                .version
            {
                VERSION => ledger.about(&path),
                found => Err(Error::NewerFormat {
                    name: path.display().to_string(),
                    found,
                    known: VERSION,
                }),
            },
        }
    }

    pub(super) fn stage(&self, tree: &mut OutputTree) -> Result<(), Error> {
        let (name, bytes) = (Path::new(PATH), serde_json::to_vec(self));
        tree.stage(&PATH.parse().about(name)?, |writer| {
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
            suite.pool.contains_key(path) || suite.indexes.iter().any(|own| own == path)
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
        let stays = |(own, published): &(&String, &Published)| {
            (archive.is_none() || published.archive != archive)
                && suites.iter().all(|suite| suite.name() != *own)
        };
        let others = self
            .suites
            .iter()
            .filter(stays)
            .map(|(own, published)| (own.clone(), published.clone()));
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
        let (now, mut doomed) = (Time::now(), Vec::new());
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
                doomed.extend(path.parse::<RelativePath>());
            } else {
                new.retired.insert(path.clone(), since);
            }
        }
        Ok((new, doomed))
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
