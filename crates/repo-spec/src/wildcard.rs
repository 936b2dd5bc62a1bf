//! Names with shell wildcards, such as `kernel-*`.

use globset::{Glob, GlobMatcher};

/// A name that may have the wildcards `*`, `?` and `[…]`. Without any, it matches itself alone.
#[derive(Clone, Debug)]
pub struct Wildcard {
    text: String,
    glob: Option<GlobMatcher>,
}

impl Wildcard {
    /// Reads `text`. If its brackets do not match, it has no wildcards.
    pub fn new(text: &str) -> Self {
        let mut glob = None;
        if text.contains(['*', '?', '[']) {
            glob = Glob::new(text).ok().map(|glob| glob.compile_matcher());
        }
        Self {
            text: text.to_owned(),
            glob,
        }
    }

    /// Tells whether the text has no wildcard.
    pub fn is_literal(&self) -> bool {
        self.glob.is_none()
    }

    /// Tells whether the whole of `name` matches.
    pub fn matches(&self, name: &str) -> bool {
        match &self.glob {
            Some(glob) => glob.is_match(name),
            None => self.text == name,
        }
    }

    /// Tells whether a package matches by one of the names that dnf knows it by: `name`,
    /// `name-version` or `name-version-release`, each with or without the epoch and `.arch`.
    pub fn matches_package(&self, name: &str, version: &str, arch: &str) -> bool {
        let mut spellings = vec![name.to_owned()];
        if self.names_version() {
            let (epoch, full) = version.split_once(':').unwrap_or(("0", version));
            let without_release = full.rsplit_once('-').map_or(full, |(start, _)| start);
            for version in [full, without_release] {
                spellings.push(format!("{name}-{version}"));
                spellings.push(format!("{name}-{epoch}:{version}"));
            }
        }

        let names_arch = self.names_arch();
        spellings.iter().any(|spelling| {
            self.matches(spelling) || (names_arch && self.matches(&format!("{spelling}.{arch}")))
        })
    }

    /// Whether a digit follows a dash. `kernel-*` is about names, and must not match `kernel` by its
    /// version.
    fn names_version(&self) -> bool {
        self.text
            .split('-')
            .skip(1)
            .any(|part| part.starts_with(|first: char| first.is_ascii_digit()))
    }

    /// Whether a letter follows the last dot. `python3.*` is about names, and must not match `python3`
    /// by its arch.
    fn names_arch(&self) -> bool {
        match self.text.rsplit_once('.') {
            Some((_, last)) => last.starts_with(char::is_alphabetic),
            None => false,
        }
    }
}
