use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use crate::{
    Error, Kind, Policy, ReleaseName,
    parts::{Parts, number},
};

/// A version of the vendor's. It prints as the text that it was parsed from.
///
/// For deb that is `[EPOCH:]SOFTWARE-REVISION~DISTRO+mosN`, and for RPM `…~DISTRO.mosN`. Each post-release update adds
/// `+mosRELEASE+N` or `~mosRELEASE+N`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Version {
    /// deb or rpm.
    #[serde(rename = "type")]
    #[schemars(with = "String")]
    pub kind: Kind,
    /// The epoch, if one is written.
    pub epoch: Option<u32>,
    /// The version of the software.
    pub software: String,
    /// What is kept of the upstream package's revision or release; 0 for a package of the vendor's own.
    pub revision: String,
    /// The release of the base distribution, such as `u14.04`.
    pub distro: String,
    /// The vendor's keyword.
    pub vendor: String,
    /// Counts the vendor's revisions, from 1.
    pub subrevision: u32,
    /// The post-release updates, the earliest first.
    pub updates: Vec<Update>,
}

/// The mark of a package that was published after a release's GA.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Update {
    /// What it holds.
    pub form: UpdateForm,
    /// The release that it is for.
    pub release: ReleaseName,
    /// Counts the updates, from 1.
    pub number: u32,
}

/// What a post-release update holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum UpdateForm {
    /// Some changes on top of the release's own package. It is written with `+`.
    Update,
    /// The whole package of a later release. It is written with `~`.
    Backport,
}

fn separator(kind: Kind) -> char {
    if kind == Kind::Deb { '+' } else { '.' }
}

pub(crate) fn is_distro(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && !text.ends_with('.')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '.')
}

fn counter(text: &str) -> Option<u32> {
    number(text).filter(|number| *number > 0)
}

impl Policy {
    /// Reads a version of the vendor's.
    pub fn parse(&self, kind: Kind, text: &str) -> Result<Version, Error> {
        let expected = || {
            format!(
                "a version such as 1.2-3~{}{}{}1",
                self.usual_distro(kind),
                separator(kind),
                self.vendor
            )
        };
        self.split(kind, Parts::checked(kind, text)?)
            .ok_or_else(|| Error::malformed(text, expected()))
    }

    /// The kind that a version is written for: RPM if only that form fits, or if it has a dist tag.
    pub fn kind_of(&self, text: &str) -> Kind {
        let is_rpm = self.parse(Kind::Rpm, text).is_ok()
            || crate::derive::find_dist_tag(Parts::of(text).revision).is_some()
            || (Parts::checked(Kind::Deb, text).is_err()
                && Parts::checked(Kind::Rpm, text).is_ok()
                && text.contains('-'));
        if is_rpm && self.parse(Kind::Deb, text).is_err() {
            Kind::Rpm
        } else {
            Kind::Deb
        }
    }

    fn split(&self, kind: Kind, parts: Parts<'_>) -> Option<Version> {
        let (mut rest, mut updates) = (parts.revision, Vec::new());
        while let Some((before, update)) = self.split_update(rest) {
            updates.push(update);
            rest = before;
        }
        updates.reverse();
        let (rest, subrevision) =
            rest.rsplit_once(&format!("{}{}", separator(kind), self.vendor))?;
        let (revision, distro) = rest
            .rsplit_once('~')
            .filter(|(revision, distro)| !revision.is_empty() && is_distro(distro))?;
        let [software, revision, distro, vendor] =
            [parts.software, revision, distro, &self.vendor].map(str::to_owned);
        let (epoch, subrevision) = (parts.epoch.and_then(number), counter(subrevision)?);
        Some(Version {
            kind,
            epoch,
            software,
            revision,
            distro,
            vendor,
            subrevision,
            updates,
        })
    }

    fn split_update<'a>(&self, revision: &'a str) -> Option<(&'a str, Update)> {
        let (rest, count) = revision.rsplit_once('+')?;
        let (rest, release) = rest.rsplit_once(&self.vendor)?;
        let forms = [('+', UpdateForm::Update), ('~', UpdateForm::Backport)];
        let (rest, form) = forms
            .into_iter()
            .find_map(|(sign, form)| Some((rest.strip_suffix(sign)?, form)))?;
        Some((
            rest,
            Update {
                form,
                release: release.parse().ok()?,
                number: counter(count)?,
            },
        ))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            kind,
            epoch,
            software,
            revision,
            distro,
            vendor,
            subrevision,
            updates,
        } = self;
        epoch
            .iter()
            .try_for_each(|epoch| write!(formatter, "{epoch}:"))?;
        write!(
            formatter,
            "{software}-{revision}~{distro}{}{vendor}{subrevision}",
            separator(*kind)
        )?;
        updates.iter().try_for_each(
            |Update {
                 form,
                 release,
                 number,
             }| {
                write!(
                    formatter,
                    "{}{vendor}{release}+{number}",
                    if *form == UpdateForm::Update {
                        '+'
                    } else {
                        '~'
                    }
                )
            },
        )
    }
}
