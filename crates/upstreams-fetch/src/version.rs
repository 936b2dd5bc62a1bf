//! Upstream's versions: their order, and how Debian writes them.

use std::cmp::Ordering;

use jiff::Timestamp;

pub(crate) const LONGEST: usize = 128;

/// A version that Debian can write, and that is therefore safe in a file name.
#[derive(Clone, Debug)]
pub(crate) struct Version {
    text: String,
    debian: String,
    pep440: Option<pep440_rs::Version>,
}

impl Version {
    /// A tag's `1_2_3` is `1.2.3`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let is_plain = text.len() <= LONGEST
            && text
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "._+~-!".contains(c));
        let text = is_plain.then(|| {
            text.strip_prefix(['v', 'V'])
                .unwrap_or(text)
                .replace('_', ".")
        })?;
        let pep440 = text.parse::<pep440_rs::Version>().ok();
        let has_words = text.contains(|c: char| !c.is_ascii_digit() && c != '.');
        let debian = pep440
            .as_ref()
            .filter(|_| has_words)
            .map_or_else(|| text.clone(), debian_form);
        apt_format::check_version(&format!("{debian}-1"))
            .ok()
            .map(|()| Self {
                text,
                debian,
                pep440,
            })
    }

    /// The version at the end of a name such as `v1.2`, `release/1.2` or `oauth2-1.2`.
    pub(crate) fn in_name(name: &str) -> Option<Self> {
        let parts = name
            .match_indices(['-', '_', '/'])
            .map(|(at, _)| &name[at + 1..]);
        std::iter::once(name).chain(parts).find_map(Self::parse)
    }

    /// A commit that is no release. It sorts above `latest`, and below any release that follows.
    pub(crate) fn snapshot(latest: Option<&Self>, time: i64, commit: &str) -> Self {
        let day = Timestamp::from_second(time.max(0))
            .unwrap_or(Timestamp::MAX)
            .strftime("%Y%m%d");
        let base = latest.map_or_else(|| "0.0~".to_owned(), |latest| format!("{}+", latest.debian));
        let text = format!("{base}git{day}.{commit:.7}");
        Self {
            debian: text.clone(),
            text,
            pep440: None,
        }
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

    /// Whether both name one release, as `1.0rc1` and `1.0.0-rc.1` do. Debian's spelling names it too.
    pub(crate) fn means(&self, other: &Self) -> bool {
        self.debian == other.debian || self.pep440.is_some() && self.pep440 == other.pep440
    }
}

/// Pre-releases get a `~`, and so sort below their release. An epoch has no place in a file name.
fn debian_form(version: &pep440_rs::Version) -> String {
    let numbers = match version.release() {
        // OpenStack gives its pre-releases a fourth number, which the release then lacks.
        [own @ .., 0] if own.len() == 3 && version.is_pre() => own,
        all => all,
    };
    let mut text = numbers
        .iter()
        .map(u64::to_string)
        .collect::<Vec<_>>()
        .join(".");
    text.extend(
        version
            .pre()
            .map(|pre| format!("~{}{}", pre.kind, pre.number)),
    );
    text.extend(version.post().map(|number| format!("+post{number}")));
    let below_alpha = if version.is_pre() || version.is_post() {
        ""
    } else {
        "~"
    };
    text.extend(
        version
            .dev()
            .map(|number| format!("{below_alpha}~dev{number}")),
    );
    text.extend(version.local().iter().map(|segment| format!("+{segment}")));
    text
}

/// The item with the version `wanted`, or else with the highest. Of equal ones the last counts.
///
/// The order is that of PEP 440, or dpkg's if a version is beyond it.
pub(crate) fn choose<'a, T>(
    items: &'a [(Version, T)],
    wanted: Option<&Version>,
) -> Option<&'a (Version, T)> {
    if let Some(wanted) = wanted {
        let find = |fits: &dyn Fn(&Version) -> bool| items.iter().rfind(|(own, _)| fits(own));
        return find(&|own| own.text == wanted.text).or_else(|| find(&|own| own.means(wanted)));
    }
    let is_python = items.iter().all(|(own, _)| own.pep440.is_some());
    let order = |left: &Version, right: &Version| -> Ordering {
        let whole = |version: &Version| format!("{}-1", version.debian);
        if is_python {
            left.pep440.cmp(&right.pep440)
        } else {
            apt_format::compare_versions(&whole(left), &whole(right))
        }
    };
    items
        .iter()
        .max_by(|(left, _), (right, _)| order(left, right))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn version(text: &str) -> Version {
        Version::parse(text).unwrap()
    }

    #[test]
    fn versions_get_debians_spelling() {
        let cases = [
            ("31.0.0.0rc1", "31.0.0~rc1"),
            ("1.2.3.0", "1.2.3.0"),
            ("1_2_3", "1.2.3"),
            ("v2024.01", "2024.01"),
            ("1.0.0-beta.2", "1.0.0~b2"),
            ("1!2.0.post1", "2.0+post1"),
            ("2.0.dev3", "2.0~~dev3"),
            ("1.1.1w", "1.1.1w"),
        ];
        assert_eq!(
            cases.map(|(text, _)| version(text).debian),
            cases.map(|(_, debian)| debian)
        );
        for bad in ["", "zed-eol", "1/../2", "1:2", "1 2", "1!x"] {
            assert!(Version::parse(bad).is_none(), "{bad}");
        }
        assert!(version("31.0.0~rc1").means(&version("31.0.0.0rc1")));
        let found = ["oauth2-1.2", "rel_1_2", "release/v1.2", "stable"]
            .map(|name| Version::in_name(name).map(|own| own.text));
        assert_eq!(
            found.each_ref().map(Option::as_deref),
            [Some("1.2"), Some("1.2"), Some("1.2"), None]
        );
    }

    #[test]
    fn dpkg_orders_the_spellings_as_pep_440_orders_the_versions() {
        let mut random = fastrand::Rng::with_seed(440);
        let mut any = || {
            let mut text = format!("{}.{}.0", random.u8(..2), random.u8(9..11));
            for words in [&["a", "b", "rc"][..], &[".post"], &[".dev"]] {
                let part = format!("{}{}", words[random.usize(..words.len())], random.u8(..3));
                text.extend(random.bool().then_some(part));
            }
            version(&text)
        };
        for _ in 0..5000 {
            let (left, right) = (any(), any());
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
