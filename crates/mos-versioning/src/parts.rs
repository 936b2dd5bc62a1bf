//! Any version, the vendor's or not, as its three parts.

use std::cmp::Ordering;

use crate::{Error, Kind, Policy};

/// From this length, a trademark also counts inside a longer word.
const DISTINCTIVE_LENGTH: usize = 6;
const SHORTEST_HASH: usize = 7;

/// Orders two versions as dpkg or rpm does.
pub fn compare(kind: Kind, left: &str, right: &str) -> Ordering {
    if kind == Kind::Deb {
        apt_format::compare_versions(left, right)
    } else {
        rpm_md::compare_versions(left, right)
    }
}

/// Refuses what dpkg or rpm would not take as a version.
pub fn check_syntax(kind: Kind, text: &str) -> Result<(), Error> {
    Parts::checked(kind, text).map(drop)
}

/// Digits that print back as they were read.
pub(crate) fn number(text: &str) -> Option<u32> {
    text.parse()
        .ok()
        .filter(|number: &u32| number.to_string() == text)
}

#[derive(Clone, Copy)]
pub(crate) struct Parts<'a> {
    pub(crate) epoch: Option<&'a str>,
    pub(crate) software: &'a str,
    /// Debian's revision or RPM's release; empty if there is none.
    pub(crate) revision: &'a str,
}

impl<'a> Parts<'a> {
    pub(crate) fn of(text: &'a str) -> Self {
        let (epoch, rest) = text
            .split_once(':')
            .map_or((None, text), |(epoch, rest)| (Some(epoch), rest));
        let (software, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
        Self {
            epoch,
            software,
            revision,
        }
    }

    pub(crate) fn checked(kind: Kind, text: &'a str) -> Result<Self, Error> {
        let parts = Self::of(text);
        let is_rpm = |part: &str| {
            part.chars()
                .all(|c| c.is_ascii_alphanumeric() || "._+~^".contains(c))
        };
        let is_valid = match kind {
            Kind::Deb => apt_format::check_version(text).is_ok(),
            Kind::Rpm => {
                !parts.software.is_empty()
                    && !text.ends_with('-')
                    && is_rpm(parts.software)
                    && is_rpm(parts.revision)
            }
        };
        let example = if kind == Kind::Deb {
            "a Debian version such as 1:2.4-3"
        } else {
            "an RPM version such as 1:2.4-3.el7"
        };
        if is_valid && parts.epoch.is_none_or(|epoch| number(epoch).is_some()) {
            Ok(parts)
        } else {
            Err(Error::malformed(text, example))
        }
    }

    pub(crate) fn epoch_number(self) -> u32 {
        self.epoch.and_then(|epoch| epoch.parse().ok()).unwrap_or(0)
    }

    /// Orders the software versions alone.
    pub(crate) fn compare_software(self, kind: Kind, other: Parts<'_>) -> Ordering {
        compare(
            kind,
            &format!("0:{}-0", self.software),
            &format!("0:{}-0", other.software),
        )
    }
}

/// Each run of letters with its place, but for those in commit hashes, which spell `deb` or `fc` by chance.
pub(crate) fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_hash = |token: &str| {
        let digits = token.trim_start_matches("git").trim_start_matches('g');
        digits.len() >= SHORTEST_HASH && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    text.split(|c: char| !c.is_ascii_alphanumeric())
        .filter(move |token| !is_hash(token))
        .flat_map(|token| token.split(|c: char| c.is_ascii_digit()))
        .filter(|word| !word.is_empty())
        .map(move |word| (word.as_ptr().addr() - text.as_ptr().addr(), word))
}

impl Policy {
    /// The first trademark in `text`, and where it starts.
    pub(crate) fn find_trademark(&self, text: &str) -> Option<(usize, &str)> {
        words(text).find_map(|(start, word)| {
            let word = word.to_ascii_lowercase();
            let place = |mark: &str| {
                if mark.len() < DISTINCTIVE_LENGTH {
                    (word == mark).then_some(0)
                } else {
                    word.find(mark)
                }
            };
            self.trademarks
                .iter()
                .filter_map(|mark| Some((start + place(mark)?, mark.as_str())))
                .min()
        })
    }
}
