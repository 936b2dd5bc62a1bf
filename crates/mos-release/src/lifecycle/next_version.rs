//! Finds the version for a new changelog entry that an upload will take.

use mos_versioning::{Kind, Pocket, ReleaseName, Version, compare};

use super::{Releases, inventory::entries};
use crate::{Error, Stage};

impl Releases {
    /// Returns the version that follows `latest` in the changelog of the source package `source`,
    /// if `release` has reached GA. Before that, [`Policy::version_after`] gives it.
    ///
    /// [`Policy::version_after`]: crate::Policy::version_after
    ///
    /// # Errors
    ///
    /// Returns [`Error::Policy`] if no version can follow.
    pub fn update_after(
        &self,
        release: &ReleaseName,
        source: &str,
        latest: &str,
    ) -> Result<Option<Version>, Error> {
        let record = match self.state.releases.get(release) {
            Some(record) if record.stage == Stage::Released => record,
            _ => return Ok(None),
        };

        let mut published = entries(&self.inventory(release)?);
        published.extend_from_slice(&record.removed);
        published.retain(|entry| {
            entry.kind == Kind::Deb && entry.source == source && entry.pocket != Pocket::Holdback
        });
        // The highest version comes first.
        published.sort_by(|left, right| compare(Kind::Deb, &right.version, &left.version));

        let shipped = published
            .iter()
            .find(|entry| entry.pocket == Pocket::Primary);
        let shipped = shipped.map(|entry| entry.source_version.as_str());
        let version = self.policy.update_after(latest, release, shipped)?;

        // The release may have had updates that this changelog does not know.
        let Some(highest) = published.first() else {
            return Ok(Some(version));
        };
        let Ok(floor) = self.policy.parse(Kind::Deb, &highest.version) else {
            return Ok(Some(version));
        };
        // `+acme` sorts below the `+b1` of a binNMU, and then only the next subrevision is higher.
        let candidates = [
            version,
            floor.update(release)?,
            self.policy.next(&floor, None)?.backport(release)?,
        ];
        let is_higher = |candidate: &Version| {
            compare(Kind::Deb, &candidate.to_string(), &highest.version).is_gt()
        };
        Ok(candidates.into_iter().find(is_higher))
    }
}
