//! Parses and prints the vendor's versions.

use std::{fmt, num::NonZeroU32};

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::{
    Error, Kind, Policy, ReleaseName,
    parts::{Parts, find_dist_tag, is_distro, parse_number},
};

/// A version of the vendor's. It prints as the text that it was parsed from.
///
/// For deb that is `[EPOCH:]SOFTWARE-REVISION~DISTRO+mosN`, and for RPM `…~DISTRO.mosN`. Each
/// post-release update adds `+mosRELEASE+N` or `~mosRELEASE+N`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "UncheckedVersion")]
#[schemars(!try_from)]
#[non_exhaustive]
pub struct Version {
    /// The type of package: deb or rpm.
    #[serde(rename = "type")]
    pub kind: Kind,
    /// The epoch, if one is written.
    pub epoch: Option<u32>,
    /// The version of the software.
    pub software: String,
    /// What is kept of the upstream package's revision or release; 0 for a package of the vendor's
    /// own.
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

/// The suffix of a version that was published after a release's GA.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Update {
    /// Whether it is a patch or a backport.
    pub form: UpdateForm,
    /// The release that it is for.
    pub release: ReleaseName,
    /// Counts the updates, from 1.
    #[serde(deserialize_with = "deserialize_counter")]
    pub number: u32,
}

/// What a post-release update holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum UpdateForm {
    /// Some changes on top of the release's own package. It is written with `+`.
    Update,
    /// The whole package of a later release. It is written with `~`.
    Backport,
}

#[derive(Deserialize)]
struct UncheckedVersion {
    #[serde(rename = "type")]
    kind: Kind,
    epoch: Option<u32>,
    software: String,
    revision: String,
    distro: String,
    vendor: String,
    subrevision: u32,
    updates: Vec<Update>,
}

impl TryFrom<UncheckedVersion> for Version {
    type Error = Error;

    /// Parts are valid if the text that they make is parsed into the same parts.
    fn try_from(parts: UncheckedVersion) -> Result<Self, Error> {
        let version = Self {
            kind: parts.kind,
            epoch: parts.epoch,
            software: parts.software,
            revision: parts.revision,
            distro: parts.distro,
            vendor: parts.vendor,
            subrevision: parts.subrevision,
            updates: parts.updates,
        };

        let text = version.to_string();
        if Policy::bare(&version.vendor).parse(version.kind, &text)? != version {
            return Err(Error::malformed(
                &text,
                "a version that has the stated parts",
            ));
        }
        Ok(version)
    }
}

fn deserialize_counter<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    NonZeroU32::deserialize(deserializer).map(NonZeroU32::get)
}

impl Version {
    /// Returns the last suffix of this version, if it is for `release`.
    pub(crate) fn suffix_for(&self, release: &ReleaseName) -> Option<&Update> {
        self.updates.last().filter(|last| last.release == *release)
    }

    pub(crate) fn without_last_suffix(&self) -> Self {
        let mut version = self.clone();
        version.updates.pop();
        version
    }
}

/// Returns the character between the base release and the vendor's keyword.
fn vendor_separator(kind: Kind) -> char {
    match kind {
        Kind::Deb => '+',
        Kind::Rpm => '.',
    }
}

/// Subrevisions and updates count from 1.
fn parse_counter(text: &str) -> Option<u32> {
    parse_number(text).filter(|number| *number > 0)
}

impl Policy {
    /// Parses one of the vendor's versions.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if `text` is no version of this kind, or not the vendor's.
    pub fn parse(&self, kind: Kind, text: &str) -> Result<Version, Error> {
        if let Some(version) = self.parse_parts(kind, Parts::checked(kind, text)?) {
            return Ok(version);
        }

        let distro = self.usual_distro(kind);
        let example = format!("1.2-3~{distro}{}{}1", vendor_separator(kind), self.vendor);
        Err(Error::malformed(
            text,
            format!("a version such as {example}"),
        ))
    }

    /// Guesses the kind that a version is written for. If nothing points to RPM, it is deb.
    pub fn kind_of(&self, text: &str) -> Kind {
        if self.parse(Kind::Deb, text).is_ok() {
            return Kind::Deb;
        }

        let has_dist_tag = find_dist_tag(Parts::of(text).revision).is_some();
        let is_valid_only_for_rpm = text.contains('-')
            && Parts::checked(Kind::Deb, text).is_err()
            && Parts::checked(Kind::Rpm, text).is_ok();
        if self.parse(Kind::Rpm, text).is_ok() || has_dist_tag || is_valid_only_for_rpm {
            Kind::Rpm
        } else {
            Kind::Deb
        }
    }

    /// Takes the revision apart from its end, since its start is the base's and may hold anything.
    fn parse_parts(&self, kind: Kind, parts: Parts<'_>) -> Option<Version> {
        let mut rest = parts.revision;
        let mut updates = Vec::new();
        while let Some((before, update)) = self.split_last_suffix(rest) {
            updates.push(update);
            rest = before;
        }
        updates.reverse();

        let keyword = format!("{}{}", vendor_separator(kind), self.vendor);
        let (rest, subrevision) = rest.rsplit_once(&keyword)?;
        let (revision, distro) = rest.rsplit_once('~')?;
        if revision.is_empty() || !is_distro(distro) {
            return None;
        }

        Some(Version {
            kind,
            epoch: parts.epoch.and_then(parse_number),
            software: parts.software.to_owned(),
            revision: revision.to_owned(),
            distro: distro.to_owned(),
            vendor: self.vendor.clone(),
            subrevision: parse_counter(subrevision)?,
            updates,
        })
    }

    /// Splits `+mos6.1+N` or `~mos6.1+N` off the end of a revision.
    fn split_last_suffix<'a>(&self, revision: &'a str) -> Option<(&'a str, Update)> {
        let (rest, number) = revision.rsplit_once('+')?;
        let (rest, release) = rest.rsplit_once(&self.vendor)?;
        let form = match rest.chars().last()? {
            '+' => UpdateForm::Update,
            '~' => UpdateForm::Backport,
            _ => return None,
        };

        let update = Update {
            form,
            release: release.parse().ok()?,
            number: parse_counter(number)?,
        };
        Some((&rest[..rest.len() - 1], update))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let vendor = &self.vendor;
        let separator = vendor_separator(self.kind);

        if let Some(epoch) = self.epoch {
            write!(formatter, "{epoch}:")?;
        }
        write!(formatter, "{}-{}", self.software, self.revision)?;
        write!(
            formatter,
            "~{}{separator}{vendor}{}",
            self.distro, self.subrevision
        )?;

        for update in &self.updates {
            let sign = match update.form {
                UpdateForm::Update => '+',
                UpdateForm::Backport => '~',
            };
            write!(
                formatter,
                "{sign}{vendor}{}+{}",
                update.release, update.number
            )?;
        }
        Ok(())
    }
}
