//! Upstream's versions: their order, and how Debian writes them.
//!
//! Python's order (PEP 440) and dpkg's disagree: `1.0rc1` is below `1.0` for pip and above it for
//! dpkg. So each version also gets a Debian spelling that dpkg sorts as Python sorts the original:
//!
//! ```text
//! 1.0.dev1  <  1.0rc1   <  1.0  <  1.0.post1
//! 1.0~~dev1 <  1.0~rc1  <  1.0  <  1.0+post1
//! ```
//!
//! The tags of other projects keep their spelling, as with uscan, except that a pre-release gets a
//! tilde: `2.0-M1` is `2.0~M1`, but `3.5a` stays and follows 3.5.

use std::{cmp::Ordering, sync::LazyLock};

use jiff::Timestamp;
use regex_lite::Regex;
use upstreams_registry::VersionScheme;

pub(crate) const MAX_LENGTH: usize = 128;

/// Numbers, and then the mark of a pre-release. A single letter is one only with a number after it.
static PRERELEASE: LazyLock<Regex> = LazyLock::new(|| {
    let words = "alpha|beta|rc|cr|preview|pre|dev|snapshot|nightly|canary|next|milestone|ea";
    let pattern = format!(
        r"(?i)^([\d.-]*\d)(?:[.+-]?((?:{words})(?:[^a-z].*)?|[abm]\.?\d.*)|-(0(?:\..*)?))$"
    );
    Regex::new(&pattern).expect("the pattern is valid")
});

/// A version that Debian can write, and that is therefore safe in a file name.
#[derive(Clone, Debug)]
pub(crate) struct Version {
    text: String,
    debian: String,
    /// `None` for a version such as `1.1.1w`, which Python does not know.
    pep440: Option<pep440_rs::Version>,
}

impl Version {
    /// Reads a version as tags have it: `v1.2.3` and `1_2_3` are both `1.2.3`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "._+~-!".contains(letter);
        if text.len() > MAX_LENGTH || !text.chars().all(is_allowed) {
            return None;
        }
        let text = text
            .strip_prefix(['v', 'V'])
            .unwrap_or(text)
            .replace('_', ".");
        // Python would take the stamp of a snapshot for a local version, and respell it.
        let pep440 = if text.contains("+git") {
            None
        } else {
            text.parse::<pep440_rs::Version>().ok()
        };

        // Plain numbers stay as they are written, so that `2024.01` keeps its zero.
        let has_only_numbers = text
            .chars()
            .all(|letter| letter.is_ascii_digit() || letter == '.');
        let debian = match &pep440 {
            Some(version) if !has_only_numbers => debian_spelling(version),
            _ => text.clone(),
        };

        apt_format::check_version(&with_revision(&debian)).ok()?;
        Some(Self {
            text,
            debian,
            pep440,
        })
    }

    /// Reads the version in a tag of a project that follows `scheme`.
    pub(crate) fn of_tag(text: &str, scheme: VersionScheme) -> Option<Self> {
        let mut version = Self::parse(text)?;

        // Python's own normal form, such as `1.0rc1` or `1.0.post1`, means the same for everyone.
        let normal_form = version.pep440.as_ref().map(ToString::to_string);
        if scheme == VersionScheme::Pep440 || normal_form.as_ref() == Some(&version.text) {
            return Some(version);
        }

        version.debian = PRERELEASE
            .replace(&version.text, "${1}~${2}${3}")
            .into_owned();
        version.pep440 = None;
        apt_format::check_version(&with_revision(&version.debian)).ok()?;
        Some(version)
    }

    /// Whether `text`, from the name of a tag or a file, is `debian_version` by either scheme.
    pub(crate) fn spells(text: &str, debian_version: &str) -> bool {
        [VersionScheme::Pep440, VersionScheme::Uscan]
            .into_iter()
            .filter_map(|scheme| Self::of_tag(text, scheme))
            .any(|version| version.debian == debian_version)
    }

    /// The version at the end of a name such as `v1.2`, `release/1.2` or `oauth2-1.2`.
    pub(crate) fn in_name(name: &str) -> Option<Self> {
        let endings = name
            .match_indices(['-', '_', '/'])
            .map(|(position, _)| &name[position + 1..]);
        std::iter::once(name).chain(endings).find_map(Self::parse)
    }

    /// The version of a commit that is no release. It sorts above `latest`, and below any release
    /// that follows.
    pub(crate) fn snapshot(latest: Option<&Self>, time: i64, commit: &str) -> Self {
        let day = Timestamp::from_second(time.max(0))
            .unwrap_or(Timestamp::MAX)
            .strftime("%Y%m%d");
        let text = match latest {
            Some(latest) => format!("{}+git{day}.{commit:.7}", latest.debian),
            None => format!("0.0~git{day}.{commit:.7}"),
        };
        Self {
            debian: text.clone(),
            text,
            pep440: None,
        }
    }

    /// Like [`snapshot`](Self::snapshot), where the next release may add a letter to this one. dpkg
    /// sorts `3.5+git` above `3.5a`, so the snapshot is `3.5a~git`.
    pub(crate) fn snapshot_before_letter(&self, time: i64, commit: &str) -> Self {
        let mut snapshot = Self::snapshot(Some(self), time, commit);
        if !self.ends_in_letter() && !self.debian.contains('~') {
            snapshot.text = snapshot.text.replace("+git", "a~git");
            snapshot.debian = snapshot.text.clone();
        }
        snapshot
    }

    /// Whether it is like `3.5a` or `2024c`.
    pub(crate) fn ends_in_letter(&self) -> bool {
        let before = self
            .debian
            .strip_suffix(|last: char| last.is_ascii_lowercase());
        before.is_some_and(|text| text.ends_with(|last: char| last.is_ascii_digit()))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn debian(&self) -> &str {
        &self.debian
    }

    pub(crate) fn is_prerelease(&self) -> bool {
        self.pep440
            .as_ref()
            .is_some_and(pep440_rs::Version::any_prerelease)
    }

    /// Whether both name one release, as `1.0rc1` and `1.0.0-rc.1` do. Debian's spelling names it
    /// too.
    pub(crate) fn means(&self, other: &Self) -> bool {
        self.debian == other.debian
            || self.debian == other.text
            || (self.pep440.is_some() && self.pep440 == other.pep440)
    }
}

/// Orders two upstream versions, in Debian's spelling, as dpkg orders their packages.
pub(crate) fn compare_as_dpkg(left: &str, right: &str) -> Ordering {
    apt_format::compare_versions(&with_revision(left), &with_revision(right))
}

/// The two halves of a snapshot's version, such as `1.9+git20240101.abcdef0`.
pub(crate) struct SnapshotParts<'a> {
    /// The release that it is named after.
    pub(crate) base: &'a str,
    /// The day and the commit, with a dot between them.
    pub(crate) stamp: &'a str,
}

impl<'a> SnapshotParts<'a> {
    /// Returns `None` if `version` is not that of a snapshot.
    pub(crate) fn of(version: &'a str) -> Option<Self> {
        let (base, stamp) = version.split_once("+git").or(version.split_once("~git"))?;
        Some(Self { base, stamp })
    }
}

/// dpkg takes what follows the last hyphen for the revision, so a hyphen of upstream's needs one
/// after it.
fn with_revision(upstream_version: &str) -> String {
    format!("{upstream_version}-1")
}

/// Python's epoch is dropped, since an epoch has no place in a file name.
fn debian_spelling(version: &pep440_rs::Version) -> String {
    let numbers = match version.release() {
        // OpenStack gives its pre-releases a fourth number, which the release then lacks.
        [first_three @ .., 0] if first_three.len() == 3 && version.is_pre() => first_three,
        all => all,
    };
    let numbers: Vec<String> = numbers.iter().map(u64::to_string).collect();
    let mut text = numbers.join(".");

    if let Some(pre) = version.pre() {
        text += &format!("~{}{}", pre.kind, pre.number);
    }
    if let Some(number) = version.post() {
        text += &format!("+post{number}");
    }
    if let Some(number) = version.dev() {
        // `1.0.dev1` is below `1.0a1`, and `~dev` would be above `~a`.
        let tildes = if version.is_pre() || version.is_post() {
            "~"
        } else {
            "~~"
        };
        text += &format!("{tildes}dev{number}");
    }
    for segment in version.local() {
        text += &format!("+{segment}");
    }
    text
}

/// Picks the item with the version `wanted`, or else the [`highest`]. Of equal ones, the last counts.
pub(crate) fn choose<'a, T>(
    items: &'a [(Version, T)],
    wanted: Option<&Version>,
) -> Option<&'a (Version, T)> {
    let Some(wanted) = wanted else {
        return highest(items, |(version, _)| version);
    };

    // `1.0` and `1.0.0` mean the same, and a project may have released both.
    let same_spelling = items
        .iter()
        .rfind(|(version, _)| version.text == wanted.text);
    same_spelling.or_else(|| items.iter().rfind(|(version, _)| version.means(wanted)))
}

/// Picks the item with the highest version by PEP 440, or by dpkg's order if any of the versions is
/// beyond PEP 440.
pub(crate) fn highest<T>(items: &[T], version_of: impl Fn(&T) -> &Version) -> Option<&T> {
    let are_all_pep440 = items.iter().all(|item| version_of(item).pep440.is_some());

    items.iter().max_by(|left, right| {
        let left = version_of(left);
        let right = version_of(right);
        if are_all_pep440 {
            left.pep440.cmp(&right.pep440)
        } else {
            compare_as_dpkg(&left.debian, &right.debian)
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(text: &str) -> Version {
        Version::parse(text).unwrap()
    }

    #[test]
    fn versions_get_debians_spelling() {
        for (upstream, debian) in [
            ("31.0.0.0rc1", "31.0.0~rc1"),
            ("1.2.3.0", "1.2.3.0"),
            ("1_2_3", "1.2.3"),
            ("v2024.01", "2024.01"),
            ("1.0.0-beta.2", "1.0.0~b2"),
            ("1!2.0.post1", "2.0+post1"),
            ("2.0.dev3", "2.0~~dev3"),
            ("1.1.1w", "1.1.1w"),
        ] {
            assert_eq!(version(upstream).debian, debian);
        }
    }

    #[test]
    fn tags_of_other_projects_are_spelled_and_ordered_as_by_uscan() {
        let ascending = [
            ("2.0.0-0", "2.0.0~0"),
            ("2.0.0-M1", "2.0.0~M1"),
            ("2.0.0-beta.2", "2.0.0~beta.2"),
            ("2.0.0-rc.1.2", "2.0.0~rc.1.2"),
            ("v2.0.0", "2.0.0"),
            ("3.5rc1", "3.5~rc1"),
            ("3.5", "3.5"),
            ("3.5a", "3.5a"),
            ("9.9p1", "9.9p1"),
            ("2024c", "2024c"),
            ("2024-01", "2024-01"),
            ("2024-10", "2024-10"),
        ];

        let mut seen = Vec::new();
        for (tag, debian) in ascending {
            seen.insert(
                0,
                (Version::of_tag(tag, VersionScheme::Uscan).unwrap(), tag),
            );

            assert_eq!(seen[0].0.debian, debian);
            assert_eq!(choose(&seen, None).unwrap().1, tag);
        }
    }

    #[test]
    fn what_debian_cannot_write_is_no_version() {
        for text in ["", "zed-eol", "1/../2", "1:2", "1 2", "1!x"] {
            assert!(Version::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn debians_spelling_means_the_same_release() {
        assert!(version("31.0.0~rc1").means(&version("31.0.0.0rc1")));
    }

    #[test]
    fn a_version_is_found_at_the_end_of_a_name() {
        for name in ["oauth2-1.2", "rel_1_2", "release/v1.2"] {
            assert_eq!(Version::in_name(name).unwrap().text, "1.2");
        }
        assert!(Version::in_name("stable").is_none());
    }

    /// Few numbers are used, so that many versions differ only in their suffixes.
    fn random_version(random: &mut fastrand::Rng) -> Version {
        let mut text = format!("{}.{}.0", random.u8(..2), random.u8(9..11));
        for words in [&["a", "b", "rc"][..], &[".post"], &[".dev"]] {
            if random.bool() {
                text += &format!("{}{}", words[random.usize(..words.len())], random.u8(..3));
            }
        }
        version(&text)
    }

    #[test]
    fn dpkg_orders_the_spellings_as_pep_440_orders_the_versions() {
        let mut random = fastrand::Rng::with_seed(440);

        for _ in 0..5000 {
            let left = random_version(&mut random);
            let right = random_version(&mut random);

            let order = apt_format::compare_versions(&left.debian, &right.debian);
            assert_eq!(order, left.pep440.cmp(&right.pep440), "{left:?} {right:?}");
        }
    }

    #[test]
    fn a_snapshot_sorts_between_releases_and_odd_versions_still_have_an_order() {
        let snapshot = Version::snapshot(Some(&version("1.9")), 86_400, "abcdef0123");
        assert_eq!(snapshot.text, "1.9+git19700102.abcdef0");

        let mut items = vec![(snapshot, "snapshot"), (version("1.9"), "release")];
        assert_eq!(choose(&items, None).unwrap().1, "snapshot");

        items.insert(0, (version("1.9.1"), "next"));
        assert_eq!(choose(&items, None).unwrap().1, "next");
    }
}
