//! Takes a release from its creation to GA.

use mos_versioning::{Kind, Platform, Pocket, ReleaseName};

use super::{Outcome, Releases, inventory::Package, plan::Plan};
use crate::{Error, Stage};

impl Releases {
    /// Creates a release with empty pockets. An existing one gains the types of package it lacks.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Policy`] if the policy gives the release no packages of the chosen type.
    pub fn create(&mut self, release: &ReleaseName) -> Result<Outcome, Error> {
        let platforms = self.policy.platforms_of(release).iter();
        let mut kinds: Vec<Kind> = platforms.map(|platform| platform.kind).collect();
        kinds.retain(|kind| self.is_selected(*kind));
        if kinds.is_empty() {
            // This fails, with the policy's own explanation.
            self.policy
                .platform(release, self.options.kind.unwrap_or(Kind::Deb))?;
        }

        let mut plan = Plan::new(&self.state, release);
        let record = plan.release_record();
        record.kinds.extend(kinds);
        record.kinds.sort();
        record.kinds.dedup();

        plan.republishes_all = true;
        self.commit(plan)
    }

    /// Declares hard code freeze: starts `next` with the packages that users of `release` get, and
    /// with its holdbacks.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if `release` does not exist, or `next` exists or is not later.
    pub fn branch(&mut self, release: &ReleaseName, next: &ReleaseName) -> Result<Outcome, Error> {
        let stage = self.stage_of(release)?;
        let next_series = self.policy.series(next);
        if self.policy.compare_releases(next, release).is_le() {
            let series = self.policy.series(release);
            return Err(Error::Unfit(format!(
                "found {next_series}, expected a release after {series}"
            )));
        }
        if self.state.releases.contains_key(next) {
            return Err(Error::Unfit(format!("{next_series} exists already")));
        }

        let mut plan = Plan::new(&self.state, next);
        let inventory = self.inventory(release)?;
        for platform in self.platforms(release) {
            if self.is_selected(platform.kind) {
                self.branch_platform(platform, &inventory, &mut plan);
            }
        }
        // The primary repository and the updates become one pocket, in which the newest wins.
        plan.drop_superseded(Vec::new());

        let mut holdbacks = self.state.releases[release].holdbacks.clone();
        holdbacks.retain(|holdback| {
            plan.add
                .iter()
                .any(|package| holdback.is_for(&package.entry))
        });
        plan.release_record().holdbacks = holdbacks;

        let mut forks = self.state.releases[release].forks.clone();
        forks.retain(|fork| plan.add.iter().any(|package| fork.is_for(&package.entry)));
        plan.release_record().forks = forks;

        // A release that has reached GA stays there.
        if let Some(previous) = plan.state.releases.get_mut(release) {
            previous.stage = stage.max(Stage::HardCodeFreeze);
        }
        plan.republishes_all = true;
        self.commit(plan)
    }

    /// Adds the packages of one platform to the plan for the next release.
    fn branch_platform(&self, platform: &Platform, inventory: &[Package], plan: &mut Plan) {
        let Ok(next_platform) = self.policy.platform(&plan.release, platform.kind) else {
            return;
        };
        plan.release_record().kinds.push(platform.kind);

        let mut copies = Vec::new();
        for package in inventory
            .iter()
            .filter(|package| package.entry.kind == platform.kind)
        {
            let pocket = match package.entry.pocket {
                // What has not been promoted is not carried over.
                Pocket::Proposed => continue,
                Pocket::Holdback => Pocket::Holdback,
                _ => Pocket::Primary,
            };
            copies.extend(package.copied_to(&plan.release, pocket));
        }

        // Packages for another base distribution must be built again.
        if next_platform.distro != platform.distro && !copies.is_empty() {
            self.client.warn(format_args!(
                "{} is based on {}, so it starts without the packages for {}",
                self.policy.series(&plan.release),
                next_platform.distro,
                platform.distro
            ));
            return;
        }
        plan.add.extend(copies);
    }

    /// Declares GA. From then on the primary repository never changes.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if the release does not exist.
    pub fn freeze(&mut self, release: &ReleaseName) -> Result<Outcome, Error> {
        self.stage_of(release)?;
        let mut plan = Plan::new(&self.state, release);
        plan.release_record().stage = Stage::Released;
        self.commit(plan)
    }

    /// Verifies every package and writes the whole mirror again, as is needed after a change of
    /// key.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if there is no release.
    pub fn publish(&mut self) -> Result<Outcome, Error> {
        let plan = self.plan_republishing()?;
        self.commit(plan)
    }

    /// Runs [`publish`](Self::publish), and gives up what is lost: RPM files that the mirror lacks,
    /// debs that the store does not know, and the ledger of a deb folder.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Unfit`] if there is no release.
    pub fn forget_lost(&mut self) -> Result<Outcome, Error> {
        let mut plan = self.plan_republishing()?;
        plan.forgets_lost = true;
        self.commit(plan)
    }

    fn plan_republishing(&self) -> Result<Plan, Error> {
        // A plan belongs to one release, but which one makes no difference here.
        let Some(any_release) = self.state.releases.keys().next() else {
            return Err(Error::Unfit("there is no release to publish".to_owned()));
        };
        let mut plan = Plan::new(&self.state, any_release);
        plan.republishes_all = true;
        Ok(plan)
    }
}
