//! Keeps the store's suites in step with the releases and the policy.
//!
//! Each pocket is a suite. Those in one folder of the mirror share a pool, and so an archive.

use std::collections::BTreeMap;

use debian_collections::{Change, CollectionData, CollectionName};
use mos_versioning::{Kind, Platform, Pocket, ReleaseName};

use super::{Releases, inventory::archive_of, state::State};
use crate::Error;

/// A suite that a release must have.
struct WantedSuite {
    name: CollectionName,
    archive: CollectionName,
    data: CollectionData,
}

impl Releases {
    /// Returns whether the policy gives a suite other architectures or components than it has.
    pub(super) fn has_outdated_suites(&self) -> Result<bool, Error> {
        let stored = self.stored_data()?;
        let wanted = self.wanted_suites(&self.state, &stored)?;
        Ok(wanted
            .iter()
            .any(|suite| stored.get(&suite.name) != Some(&suite.data)))
    }

    pub(super) fn update_suites(
        &self,
        change: &mut Change<'_>,
        state: &State,
    ) -> Result<(), Error> {
        let mut stored = self.stored_data()?;
        for suite in self.wanted_suites(state, &stored)? {
            if !stored.contains_key(&suite.archive) {
                change.create(&suite.archive, &CollectionData::default())?;
                stored.insert(suite.archive.clone(), CollectionData::default());
            }

            if stored.contains_key(&suite.name) {
                change.set_data(&suite.name, &suite.data)?;
            } else {
                change.create(&suite.name, &suite.data)?;
                change.add_suite(&suite.archive, &suite.name)?;
            }
        }
        Ok(())
    }

    fn stored_data(&self) -> Result<BTreeMap<CollectionName, CollectionData>, Error> {
        let collections = self.store.collections()?.into_iter();
        Ok(collections
            .map(|collection| (collection.name, collection.data))
            .collect())
    }

    fn wanted_suites(
        &self,
        state: &State,
        stored: &BTreeMap<CollectionName, CollectionData>,
    ) -> Result<Vec<WantedSuite>, Error> {
        let mut suites = Vec::new();
        for release in state.releases.keys() {
            for platform in self.platforms_in(state, release) {
                if platform.kind != Kind::Deb {
                    continue;
                }
                for pocket in Pocket::all(Kind::Deb) {
                    let name = self.suite(release, pocket)?;
                    suites.push(WantedSuite {
                        data: self.suite_data(release, platform, stored.get(&name)),
                        archive: archive_of(platform)?,
                        name,
                    });
                }
            }
        }
        Ok(suites)
    }

    fn suite_data(
        &self,
        release: &ReleaseName,
        platform: &Platform,
        stored: Option<&CollectionData>,
    ) -> CollectionData {
        // apt asks its user when Origin or Label changes, so an existing suite keeps them.
        let data = match stored {
            Some(data) => data.clone(),
            None => CollectionData::default()
                .with_release_field("Origin", &self.policy.organization)
                .with_release_field("Label", self.policy.series(release)),
        };
        data.with_release_field("Architectures", platform.arches.join(" "))
            .with_release_field("Components", platform.components.join(" "))
    }
}
