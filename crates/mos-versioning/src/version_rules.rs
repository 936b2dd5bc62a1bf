//! The checks of one version: by itself, and beside the base distribution's.

use crate::{
    Class, Finding, Kind, Policy, ReleaseName, Rule, class::highest, compare, parts::Parts,
};

impl Policy {
    /// Checks the form of a version, and with `release` that it is made for that release's base.
    pub fn check_version(
        &self,
        kind: Kind,
        text: &str,
        release: Option<&ReleaseName>,
    ) -> Vec<Finding> {
        let (parsed, mut findings) = (self.parse(kind, text), Vec::new());
        let platform = release.and_then(|release| self.platform(release, kind).ok());
        let distro = platform.map_or_else(|| self.usual_distro(kind), |platform| &platform.distro);
        let mended = match &parsed {
            Ok(own) => {
                let upstream = text
                    .rsplit_once(&format!("~{}", own.distro))
                    .map_or(text, |(upstream, _)| upstream);
                let distro = if self.find_trademark(&own.distro).is_some() {
                    distro
                } else {
                    &own.distro
                };
                let derived = self.derive(kind, upstream, distro).ok();
                derived.map(|first| crate::Version {
                    subrevision: own.subrevision,
                    updates: own.updates.clone(),
                    ..first
                })
            }
            // One that has the keyword is no upstream version, and what was meant by it is unknown.
            Err(_) => self
                .derive(kind, text, distro)
                .ok()
                .filter(|_| !text.contains(&self.vendor)),
        };
        if let Err(error) = &parsed {
            findings.push(Finding::error(Rule::VersionFormat, error).suggesting(mended.as_ref()));
        }
        if let Some((_, mark)) = self.find_trademark(text) {
            findings.push(
                Finding::error(
                    Rule::VersionTrademark,
                    format_args!("it has the trademark {mark:?}"),
                )
                .suggesting(mended),
            );
        }
        let last_update = parsed.as_ref().ok().and_then(|own| own.updates.last());
        // A branch takes over the updates of earlier releases, but never of later ones.
        if let Some((last, release)) = last_update
            .zip(release)
            .filter(|(last, release)| last.release > **release)
        {
            let reason = format!(
                "it is an update of {}, not of {}",
                self.series(&last.release),
                self.series(release)
            );
            findings.push(Finding::warning(Rule::UpdateForm, reason));
        }
        if let Some((own, release)) = parsed
            .ok()
            .filter(|own| platform.is_some() && own.distro != distro)
            .zip(release)
        {
            let reason = format!(
                "it is made for {}, and {} is based on {distro}",
                own.distro,
                self.series(release)
            );
            findings.push(Finding::warning(Rule::VersionDistro, reason));
        }
        findings
    }

    /// Checks a version beside the base distribution's versions of the package. None means that it has no such package.
    pub fn check_against_base(
        &self,
        kind: Kind,
        text: &str,
        base: &[impl AsRef<str>],
        is_holdback: bool,
    ) -> Vec<Finding> {
        let (parts, own, mut findings) = (Parts::of(text), self.parse(kind, text).ok(), Vec::new());
        let distro = own
            .as_ref()
            .map_or_else(|| self.usual_distro(kind), |own| &own.distro);
        let derived = |upstream: &str| self.derive(kind, upstream, distro).ok();
        let best = highest(kind, base.iter().map(AsRef::as_ref));
        if Class::of(kind, text, base, false) == Class::Upstream {
            let reason =
                "the base distribution has this very version; remove it, or mark its changes";
            return vec![
                Finding::error(Rule::UnmodifiedUpstream, reason).suggesting(derived(text)),
            ];
        }
        let base_epoch = best.map_or(0, |best| Parts::of(best).epoch_number());
        if parts.epoch_number() > base_epoch {
            let epoch = (base_epoch > 0).then_some(base_epoch);
            let reason = best.map_or_else(
                || "nothing calls for an epoch".to_owned(),
                |best| format!("its epoch is above that of {best}"),
            );
            findings.push(
                Finding::warning(Rule::NeedlessEpoch, reason)
                    .suggesting(own.clone().map(|own| crate::Version { epoch, ..own })),
            );
        }
        let Some(best) = best else {
            if let Some(own) = own.filter(|own| own.revision != "0") {
                let reason = "the base distribution has no such package, so unless it is a backport its revision is 0";
                findings.push(
                    Finding::warning(Rule::SpecificRevision, reason).suggesting(Some(
                        crate::Version {
                            revision: "0".to_owned(),
                            ..own
                        },
                    )),
                );
            }
            return findings;
        };
        if parts.compare_software(kind, Parts::of(best)).is_lt() {
            let reason = format!("its software is older than the base distribution's {best}");
            findings.push(match is_holdback {
                true => Finding::warning(Rule::HoldbackDowngrade, reason),
                false => Finding::error(Rule::SoftwareDowngrade, reason).suggesting(derived(best)),
            });
        }
        let has_same_software =
            |other: &&str| parts.compare_software(kind, Parts::of(other)).is_eq();
        let twin = highest(
            kind,
            base.iter().map(AsRef::as_ref).filter(has_same_software),
        );
        if let Some(twin) = twin.filter(|twin| compare(kind, text, twin).is_gt()) {
            let reason =
                format!("it sorts above {twin}, which could not take over once it is removed");
            findings.push(Finding::error(Rule::BlocksUpstream, reason).suggesting(derived(twin)));
        }
        findings
    }

    /// Checks that a version is above one that was published before it.
    pub fn check_against_previous(
        &self,
        kind: Kind,
        text: &str,
        previous: &str,
    ) -> Option<Finding> {
        let next = self
            .parse(kind, previous)
            .and_then(|previous| self.next(&previous, None));
        let finding = Finding::error(
            Rule::ReleaseDowngrade,
            format_args!("it is not above {previous}"),
        )
        .suggesting(next.ok());
        compare(kind, text, previous).is_le().then_some(finding)
    }
}
