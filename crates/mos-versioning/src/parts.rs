//! Splits and compares any version, whether it is the vendor's or not.

use std::cmp::Ordering;

use crate::{Error, Kind};

/// git abbreviates a commit hash to no fewer digits than this.
const MIN_HASH_LENGTH: usize = 7;

/// The words with which RPM distributions mark their builds, as in `3.el7`.
const DIST_TAGS: [&str; 7] = ["el", "fc", "eln", "module", "amzn", "mga", "rhel"];

/// Orders two versions as dpkg or rpm does.
pub fn compare(kind: Kind, left: &str, right: &str) -> Ordering {
    match kind {
        Kind::Deb => apt_format::compare_versions(left, right),
        Kind::Rpm => rpm_md::compare_versions(left, right),
    }
}

/// Checks that dpkg or rpm would take `text` as a version.
///
/// # Errors
///
/// Returns [`Error::Malformed`] with an example of a valid version.
pub fn check_syntax(kind: Kind, text: &str) -> Result<(), Error> {
    Parts::checked(kind, text)?;
    Ok(())
}

pub(crate) fn highest<'a>(kind: Kind, versions: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    versions.max_by(|left, right| compare(kind, left, right))
}

/// Parses a number without a sign or leading zeros, so that it prints as it was read.
pub(crate) fn parse_number(text: &str) -> Option<u32> {
    let number: u32 = text.parse().ok()?;
    (number.to_string() == text).then_some(number)
}

/// Returns whether `text` can name a base release in a version, as `u14.04` does.
pub(crate) fn is_distro(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && !text.ends_with('.')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '.')
}

/// A version as `[EPOCH:]SOFTWARE[-REVISION]`.
#[derive(Clone, Copy)]
pub(crate) struct Parts<'a> {
    pub(crate) epoch: Option<&'a str>,
    pub(crate) software: &'a str,
    /// Debian's revision or RPM's release. It is empty if there is none.
    pub(crate) revision: &'a str,
}

impl<'a> Parts<'a> {
    /// Splits any text, without checking it.
    pub(crate) fn of(text: &'a str) -> Self {
        let (epoch, rest) = match text.split_once(':') {
            Some((epoch, rest)) => (Some(epoch), rest),
            None => (None, text),
        };
        let (software, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
        Self {
            epoch,
            software,
            revision,
        }
    }

    pub(crate) fn checked(kind: Kind, text: &'a str) -> Result<Self, Error> {
        let parts = Self::of(text);
        let has_valid_epoch = parts
            .epoch
            .is_none_or(|epoch| parse_number(epoch).is_some());
        let is_valid = match kind {
            Kind::Deb => apt_format::check_version(text).is_ok(),
            Kind::Rpm => !text.ends_with('-') && parts.is_valid_for_rpm(),
        };
        if is_valid && has_valid_epoch {
            return Ok(parts);
        }

        let expected = match kind {
            Kind::Deb => "a Debian version such as 1:2.4-3",
            Kind::Rpm => "an RPM version such as 1:2.4-3.el7",
        };
        Err(Error::malformed(text, expected))
    }

    fn is_valid_for_rpm(self) -> bool {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._+~^".contains(c);
        !self.software.is_empty()
            && self.software.chars().all(is_allowed)
            && self.revision.chars().all(is_allowed)
    }

    pub(crate) fn epoch_number(self) -> u32 {
        self.epoch.and_then(|epoch| epoch.parse().ok()).unwrap_or(0)
    }

    /// Orders the software versions alone.
    pub(crate) fn compare_software(self, kind: Kind, other: Parts<'_>) -> Ordering {
        // With an epoch and a revision around it, a `:` or `-` in the software splits nothing off.
        let left = format!("0:{}-0", self.software);
        let right = format!("0:{}-0", other.software);
        compare(kind, &left, &right)
    }
}

/// Returns each run of letters in `text`, with its offset.
///
/// Commit hashes are skipped, because they spell `deb` or `fc` by chance.
pub(crate) fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let offset_of = |word: &str| word.as_ptr().addr() - text.as_ptr().addr();
    text.split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|token| !is_commit_hash(token))
        .flat_map(|token| token.split(|c: char| c.is_ascii_digit()))
        .filter(|word| !word.is_empty())
        .map(move |word| (offset_of(word), word))
}

/// Snapshots are written `gitHASH`, or `gHASH` as by `git describe`.
fn is_commit_hash(token: &str) -> bool {
    let digits = token.trim_start_matches("git").trim_start_matches('g');
    digits.len() >= MIN_HASH_LENGTH && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Returns the offset of the dist tag in an RPM release.
pub(crate) fn find_dist_tag(release: &str) -> Option<usize> {
    for (start, word) in words(release) {
        if DIST_TAGS.contains(&word) && release[..start].ends_with('.') {
            return Some(start);
        }
    }
    None
}

/// Returns the version of the source that a binNMU was built from, or else `version` itself.
pub(crate) fn strip_rebuild(version: &str) -> &str {
    let (source, _) = split_rebuild(version);
    source
}

/// Splits the `+bN` of a binNMU off a Debian version.
pub(crate) fn split_rebuild(version: &str) -> (&str, Option<u32>) {
    if let Some((source, number)) = version.rsplit_once("+b")
        && let Some(number @ 1..) = parse_number(number)
    {
        return (source, Some(number));
    }
    (version, None)
}
