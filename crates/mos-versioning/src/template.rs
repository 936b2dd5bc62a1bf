//! The shape of a vendor's versions, such as `{upstream}+rpt{n}`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Kind, parts::is_distro};

const MOS_DEB: &str = "{upstream}~{distro}+{vendor}{n}";
const MOS_RPM: &str = "{upstream}~{distro}.{vendor}{n}";

/// Where a vendor's version sorts, beside the one that it is made from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Sorts {
    /// The base's package takes over once the vendor's is removed.
    #[default]
    Below,
    /// The vendor's package wins even without a pin.
    Above,
}

/// How a vendor writes its versions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Versions {
    pub(crate) deb: Option<String>,
    pub(crate) rpm: Option<String>,
    pub(crate) sorts: Sorts,
    /// The number of the first revision.
    pub(crate) first: u32,
}

impl Default for Versions {
    fn default() -> Self {
        Self {
            deb: None,
            rpm: None,
            sorts: Sorts::Below,
            first: 1,
        }
    }
}

impl Versions {
    pub(crate) fn stated(&self, kind: Kind) -> Option<&String> {
        match kind {
            Kind::Deb => self.deb.as_ref(),
            Kind::Rpm => self.rpm.as_ref(),
        }
    }

    /// Without a template the shape is that of MOS, which can only sort below.
    pub(crate) fn sorts_above(&self, kind: Kind) -> bool {
        self.sorts == Sorts::Above && self.stated(kind).is_some()
    }

    pub(crate) fn first(&self, kind: Kind) -> u32 {
        if self.stated(kind).is_some() {
            self.first
        } else {
            1
        }
    }
}

/// A template, taken apart.
#[derive(Clone, Copy)]
pub(crate) struct Template<'a> {
    /// Whether the upstream's revision stays. In `{software}-pve{n}` the mark takes its place.
    pub(crate) keeps_revision: bool,
    /// What stands between the upstream's part and the number.
    mark: &'a str,
}

impl<'a> Template<'a> {
    /// Returns the stated template, or else that of MOS.
    pub(crate) fn of(kind: Kind, stated: Option<&'a String>) -> Self {
        let text = match (stated, kind) {
            (Some(text), _) => text,
            (None, Kind::Deb) => MOS_DEB,
            (None, Kind::Rpm) => MOS_RPM,
        };
        let text = text.strip_suffix("{n}").unwrap_or(text);
        match text.strip_prefix("{software}") {
            Some(mark) => Self {
                keeps_revision: false,
                mark,
            },
            None => Self {
                keeps_revision: true,
                mark: text.trim_start_matches("{upstream}"),
            },
        }
    }

    pub(crate) fn has_distro(self) -> bool {
        self.mark.contains("{distro}")
    }

    pub(crate) fn mark(self, vendor: &str, distro: &str) -> String {
        self.mark
            .replace("{vendor}", vendor)
            .replace("{distro}", distro)
    }

    /// Splits the mark off the end of `text`. Returns what precedes it, and the base release in it.
    pub(crate) fn strip_mark<'t>(self, text: &'t str, vendor: &str) -> Option<(&'t str, &'t str)> {
        let mark = self.mark.replace("{vendor}", vendor);
        let Some((before, after)) = mark.split_once("{distro}") else {
            return Some((text.strip_suffix(&mark)?, ""));
        };
        let (upstream, distro) = text.strip_suffix(after)?.rsplit_once(before)?;
        is_distro(distro).then_some((upstream, distro))
    }
}

/// Returns whether versions of this shape can be taken apart again.
pub(crate) fn is_template(text: &str) -> bool {
    let start = text
        .strip_prefix("{upstream}")
        .or(text.strip_prefix("{software}-"));
    let Some(mark) = start.and_then(|rest| rest.strip_suffix("{n}")) else {
        return false;
    };

    // The base release may hold digits and dots, so it must be set off on both sides.
    let mut plain = mark.replace("{vendor}", "v");
    if let Some((before, after)) = plain.split_once("{distro}") {
        if !before.ends_with(['~', '+']) || !after.starts_with(['~', '+', '.']) {
            return false;
        }
        plain = format!("{before}{after}");
    }

    let has_letter = plain.contains(|c: char| c.is_ascii_alphabetic());
    let is_valid = plain
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "+~.".contains(c));
    // A digit at either end would run into the number beside it.
    let is_digit = |c: char| c.is_ascii_digit();
    let is_set_off = !plain.starts_with(is_digit) && !plain.ends_with(is_digit);
    has_letter && is_valid && is_set_off
}
