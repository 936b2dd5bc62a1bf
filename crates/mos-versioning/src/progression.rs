//! The rules between the versions of one package in the releases and their pockets.

use crate::{Entry, Finding, Pocket, Policy, Rule, UpdateForm, Version, compare};

fn highest<'a>(entries: impl Iterator<Item = &'a Entry>) -> Option<&'a Entry> {
    entries.max_by(|left, right| compare(left.kind, &left.version, &right.version))
}

impl Policy {
    /// Checks a package that is about to enter its pocket, beside all that is or was published.
    pub(crate) fn check_arrival(
        &self,
        entry: &Entry,
        published: &[Entry],
        is_after_ga: bool,
    ) -> Vec<Finding> {
        let namesakes: Vec<&Entry> = published
            .iter()
            .filter(|other| other.key() == entry.key())
            .collect();
        let counts = |other: &&Entry| match entry.pocket {
            Pocket::Holdback => other.release == entry.release && other.pocket == Pocket::Holdback,
            _ if other.release == entry.release => {
                other.pocket.is_released() || other.pocket == entry.pocket
            }
            _ => other.release < entry.release && other.pocket.is_released(),
        };
        let mut findings = Vec::from_iter(
            self.check_above(entry, highest(namesakes.iter().copied().filter(counts))),
        );
        if entry.pocket == Pocket::Holdback {
            return findings;
        } else if is_after_ga {
            findings.extend(self.check_update_form(entry, &namesakes));
        }
        let later = namesakes
            .iter()
            .filter(|other| other.release > entry.release && other.pocket.is_released());
        let best_of = |other: &&Entry| {
            highest(
                later
                    .clone()
                    .copied()
                    .filter(|own| own.release == other.release),
            )
        };
        if let Some(below) = later
            .clone()
            .filter_map(best_of)
            .find(|best| compare(entry.kind, &best.version, &entry.version).is_lt())
        {
            let reason = format!(
                "{} has only {}, and needs an update too",
                self.series(&below.release),
                below.version
            );
            findings.push(Finding::warning(Rule::ReleaseDowngrade, reason));
        }
        findings
    }

    /// Checks a published package beside its `namesakes`, of which it is one.
    pub(crate) fn check_progression(&self, entry: &Entry, namesakes: &[&Entry]) -> Vec<Finding> {
        let released = || {
            namesakes
                .iter()
                .copied()
                .filter(|other| other.pocket.is_released())
        };
        let in_release = || released().filter(|other| other.release == entry.release);
        // A release counts with its updates, so only the version that its users get is held against earlier ones.
        let is_what_users_get =
            highest(in_release()).is_some_and(|best| best.version == entry.version);
        let is_superseded = in_release().any(|other| {
            other.pocket == entry.pocket
                && compare(entry.kind, &other.version, &entry.version).is_gt()
        });
        let rivals = released().filter(|other| match entry.pocket {
            Pocket::Holdback => false,
            Pocket::Proposed => other.release <= entry.release,
            _ if other.release == entry.release => {
                other.pocket == Pocket::Primary && !is_superseded
            }
            _ => other.release < entry.release && is_what_users_get,
        });
        let is_update = matches!(entry.pocket, Pocket::Updates | Pocket::Security);
        let form = is_update
            .then(|| self.check_update_form(entry, namesakes))
            .flatten();
        self.check_above(entry, highest(rivals))
            .into_iter()
            .chain(form)
            .collect()
    }

    fn check_above(&self, entry: &Entry, rival: Option<&Entry>) -> Option<Finding> {
        let rival =
            rival.filter(|rival| compare(entry.kind, &entry.version, &rival.version).is_lt())?;
        let is_update = matches!(entry.pocket, Pocket::Updates | Pocket::Security);
        let above = self.parse(entry.kind, &rival.version).and_then(|rival| {
            if is_update
                || rival
                    .updates
                    .last()
                    .is_some_and(|last| last.release == entry.release)
            {
                rival.update(&entry.release)
            } else {
                self.next(&rival, None)
            }
        });
        let reason = format!("it is below {} of {}", rival.version, self.place_of(rival));
        Some(Finding::error(Rule::ReleaseDowngrade, reason).suggesting(above.ok()))
    }

    fn check_update_form(&self, entry: &Entry, namesakes: &[&Entry]) -> Option<Finding> {
        let own = self.parse(entry.kind, &entry.version).ok()?;
        let primary =
            highest(namesakes.iter().copied().filter(|other| {
                (&other.release, other.pocket) == (&entry.release, Pocket::Primary)
            }));
        let primary = primary.and_then(|primary| self.parse(entry.kind, &primary.version).ok());
        let (series, on_primary) = (
            self.series(&entry.release),
            primary
                .as_ref()
                .and_then(|primary| primary.update(&entry.release).ok()),
        );
        let (reason, right) = match own
            .updates
            .split_last()
            .filter(|(last, _)| last.release == entry.release)
        {
            Some((last, earlier)) => {
                let base = Version {
                    updates: earlier.to_vec(),
                    ..own.clone()
                };
                let primary = primary.filter(|primary| {
                    last.form == UpdateForm::Update && *primary != base && *primary != own
                })?;
                (
                    format!("an update starts with the whole version that {series} has, {primary}"),
                    on_primary,
                )
            }
            None => {
                let right = if primary.as_ref() == Some(&own) {
                    on_primary
                } else {
                    own.backport(&entry.release).ok()
                };
                (
                    format!("after GA, a version ends in +{series}+N or ~{series}+N"),
                    right,
                )
            }
        };
        Some(Finding::error(Rule::UpdateForm, reason).suggesting(right))
    }
}
