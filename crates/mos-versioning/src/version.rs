//! Parses and prints the vendor's versions.

use std::{fmt, num::NonZeroU32};

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::{
    Error, Kind, Policy, ReleaseName,
    parts::{Parts, find_dist_tag, parse_number, split_rebuild},
    template::{Template, is_template},
};

/// A version of the vendor's. It prints as the text that it was parsed from.
///
/// For deb that is `[EPOCH:]SOFTWARE-REVISION~DISTRO+mosN`, and for RPM `…~DISTRO.mosN`. Each
/// post-release update adds `+mosRELEASE+N` or `~mosRELEASE+N`, and a binNMU adds `+bN`. A policy
/// may state another template for the part before these.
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
    /// own, and empty for a native one.
    pub revision: String,
    /// The release of the base distribution, such as `u14.04`, if the template has it.
    pub distro: String,
    /// The vendor's keyword.
    pub vendor: String,
    /// Counts the vendor's revisions, from 1.
    pub subrevision: u32,
    /// The post-release updates, the earliest first.
    pub updates: Vec<Update>,
    /// The number of a binNMU, which rebuilds the binaries of an unchanged source.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rebuild: Option<u32>,
    /// The policy's template, unless the version has the shape of MOS.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub template: Option<String>,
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
    rebuild: Option<u32>,
    template: Option<String>,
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
            rebuild: parts.rebuild,
            template: parts.template,
        };

        let text = version.to_string();
        if policy_for(&version).parse(version.kind, &text)? != version {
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

/// Returns the most lenient policy that could have made `version`.
fn policy_for(version: &Version) -> Policy {
    let template = version.template.clone().filter(|text| is_template(text));

    let mut policy = Policy::bare(&version.vendor);
    policy.versions.deb.clone_from(&template);
    policy.versions.rpm = template;
    policy.versions.first = 0;
    // A codename parses only if the policy lists it.
    for update in &version.updates {
        policy.releases.insert(update.release.clone(), Vec::new());
    }
    policy
}

impl Version {
    /// Returns the last suffix of this version, if it is for `release`.
    pub(crate) fn suffix_for(&self, release: &ReleaseName) -> Option<&Update> {
        self.updates.last().filter(|last| last.release == *release)
    }

    /// Returns the version of the source that a binNMU was built from.
    pub(crate) fn without_rebuild(&self) -> Self {
        Self {
            rebuild: None,
            ..self.clone()
        }
    }

    /// Returns the part before the vendor's mark.
    pub(crate) fn upstream_part(&self) -> String {
        let mut text = match self.epoch {
            Some(epoch) => format!("{epoch}:{}", self.software),
            None => self.software.clone(),
        };
        if !self.revision.is_empty() {
            text += &format!("-{}", self.revision);
        }
        text
    }

    pub(crate) fn without_last_suffix(&self) -> Self {
        let mut version = self.clone();
        version.updates.pop();
        version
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
        if let Some(version) = self.parse_parts(kind, text, Parts::checked(kind, text)?) {
            return Ok(version);
        }

        let template = self.template(kind);
        let upstream = if template.keeps_revision {
            "1.2-3"
        } else {
            "1.2"
        };
        let mark = template.mark(&self.vendor, self.usual_distro(kind));
        let example = format!("{upstream}{mark}{}", self.versions.first(kind));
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
        if self.versions.rpm.is_some() && self.versions.deb.is_none() {
            return Kind::Rpm;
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

    pub(crate) fn template(&self, kind: Kind) -> Template<'_> {
        Template::of(kind, self.versions.stated(kind))
    }

    /// Takes the version apart from its end, since its start is the base's and may hold anything.
    fn parse_parts(&self, kind: Kind, text: &str, parts: Parts<'_>) -> Option<Version> {
        let without_epoch = text.split_once(':').map_or(text, |(_, rest)| rest);
        let (mut rest, rebuild) = match kind {
            Kind::Deb => split_rebuild(without_epoch),
            Kind::Rpm => (without_epoch, None),
        };
        let mut updates = Vec::new();
        while let Some((before, update)) = self.split_last_suffix(rest) {
            updates.push(update);
            rest = before;
        }
        updates.reverse();

        let marked = rest.trim_end_matches(|c: char| c.is_ascii_digit());
        let subrevision = parse_number(&rest[marked.len()..])?;
        let template = self.template(kind);
        let (upstream, distro) = template.strip_mark(marked, &self.vendor)?;

        let (software, revision) = match upstream.rsplit_once('-') {
            _ if !template.keeps_revision => (upstream, ""),
            Some((_, "")) => return None,
            Some(both) => both,
            // Only a deb can be native.
            None if kind == Kind::Deb => (upstream, ""),
            None => return None,
        };
        if software.is_empty() || subrevision < self.versions.first(kind) {
            return None;
        }

        Some(Version {
            kind,
            epoch: parts.epoch.and_then(parse_number),
            software: software.to_owned(),
            revision: revision.to_owned(),
            distro: distro.to_owned(),
            vendor: self.vendor.clone(),
            subrevision,
            updates,
            rebuild,
            template: self.versions.stated(kind).cloned(),
        })
    }

    /// Splits `+mos6.1+N` or `~mos6.1+N` off the end of a revision.
    fn split_last_suffix<'a>(&self, revision: &'a str) -> Option<(&'a str, Update)> {
        let (rest, number) = revision.rsplit_once('+')?;
        let (rest, release) = rest.rsplit_once(&self.vendor)?;
        // `release_in_name` would take what follows a hyphen for the name of a pocket.
        if release.contains('-') {
            return None;
        }
        let form = match rest.chars().last()? {
            '+' => UpdateForm::Update,
            '~' => UpdateForm::Backport,
            _ => return None,
        };

        let update = Update {
            form,
            release: self.release_in_name(&format!("{}{release}", self.vendor))?,
            number: parse_counter(number)?,
        };
        Some((&rest[..rest.len() - 1], update))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let vendor = &self.vendor;
        let mark = Template::of(self.kind, self.template.as_ref()).mark(vendor, &self.distro);
        write!(
            formatter,
            "{}{mark}{}",
            self.upstream_part(),
            self.subrevision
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
        if let Some(rebuild) = self.rebuild {
            write!(formatter, "+b{rebuild}")?;
        }
        Ok(())
    }
}
