//! From a release's start to its GA.

use mos_versioning::{Kind, Pocket, ReleaseName};

use super::{Outcome, Releases, Stage, holdings::Held, plan::Plan, state::Release};
use crate::Error;

impl Releases {
    /// Makes a release with its empty pockets. For one that exists, it adds the types of package that it lacks.
    pub fn create(&mut self, release: &ReleaseName) -> Result<Outcome, Error> {
        let platforms = self.policy.platforms_of(release).iter();
        let kinds: Vec<Kind> = platforms
            .map(|own| own.kind)
            .filter(|own| self.options.kind.is_none_or(|kind| kind == *own))
            .collect();
        if kinds.is_empty() {
            self.policy
                .platform(release, self.options.kind.unwrap_or(Kind::Deb))?;
        }
        let mut plan = Plan::new(&self.state, release);
        let own = plan
            .state
            .releases
            .entry(release.clone())
            .or_insert_with(|| Release::new(Vec::new()));
        own.kinds = [Kind::Deb, Kind::Rpm]
            .into_iter()
            .filter(|kind| kinds.contains(kind) || own.kinds.contains(kind))
            .collect();
        plan.republishes_all = true;
        self.commit(plan)
    }

    /// Hard code freeze: starts `next` with what the users of `release` get, and with its holdbacks.
    pub fn branch(&mut self, release: &ReleaseName, next: &ReleaseName) -> Result<Outcome, Error> {
        let (stage, [ours, theirs]) = (
            self.stage_of(release)?,
            [release, next].map(|own| self.policy.series(own)),
        );
        if next <= release {
            return Err(Error::Unfit(format!(
                "found {theirs}, expected a release after {ours}"
            )));
        } else if self.state.releases.contains_key(next) {
            return Err(Error::Unfit(format!("{theirs} exists already")));
        }
        let (mut plan, mut new, held) = (
            Plan::new(&self.state, next),
            Release::new(Vec::new()),
            self.holdings(release)?,
        );
        for platform in self
            .platforms(release)
            .filter(|own| self.options.kind.is_none_or(|kind| kind == own.kind))
        {
            let Ok(later) = self.policy.platform(next, platform.kind) else {
                continue;
            };
            new.kinds.push(platform.kind);
            let held: Vec<&Held> = held
                .iter()
                .filter(|own| {
                    own.entry.kind == platform.kind && own.entry.pocket != Pocket::Proposed
                })
                .collect();
            if later.distro != platform.distro && !held.is_empty() {
                self.client.warn(format_args!(
                    "{theirs} is based on {}, so it starts without the packages for {}",
                    later.distro, platform.distro
                ));
                continue;
            }
            let place = |own: &Held| {
                if own.entry.pocket == Pocket::Holdback {
                    Pocket::Holdback
                } else {
                    Pocket::Primary
                }
            };
            plan.add.extend(
                held.iter()
                    .filter_map(|own| own.copied_to(next, place(own))),
            );
        }
        plan.replace_older(Vec::new());
        new.holdbacks = self.state.releases[release].holdbacks.clone();
        new.holdbacks.retain(|own| {
            plan.add.iter().any(|held| {
                held.entry.source == own.package && held.entry.source_version == own.version
            })
        });
        plan.state.releases.insert(next.clone(), new);
        plan.state
            .releases
            .entry(release.clone())
            .and_modify(|own| own.stage = stage.max(Stage::HardCodeFreeze));
        plan.republishes_all = true;
        self.commit(plan)
    }

    /// GA: from now on the primary repository never changes.
    pub fn freeze(&mut self, release: &ReleaseName) -> Result<Outcome, Error> {
        self.stage_of(release)?;
        let mut plan = Plan::new(&self.state, release);
        plan.release().stage = Stage::Released;
        self.commit(plan)
    }

    /// Verifies the RPM files and writes the whole mirror again, as after a change of the key.
    pub fn publish(&mut self) -> Result<Outcome, Error> {
        self.republish(false)
    }

    /// Like [`publish`](Self::publish), but RPM files that the mirror has lost are given up.
    pub fn forget_lost(&mut self) -> Result<Outcome, Error> {
        self.republish(true)
    }

    fn republish(&mut self, forgets_lost: bool) -> Result<Outcome, Error> {
        let first = self
            .state
            .releases
            .keys()
            .next()
            .ok_or_else(|| Error::Unfit("there is no release to publish".to_owned()))?;
        self.commit(Plan {
            republishes_all: true,
            forgets_lost,
            ..Plan::new(&self.state, first)
        })
    }
}
