//! The table of a project's keys, which the reader and the merge follow. A test holds the wire
//! types to it.

use crate::vocabulary::{Method, SignatureMode, SourceKind, VersionScheme, WatchMode};

pub(crate) const NEWEST_VERSION: u32 = 2;
pub(crate) const VERSIONS: [u32; 2] = [1, NEWEST_VERSION];

/// The keys below which people choose the names.
pub(crate) const DEPENDENCIES: &str = "dependencies";
pub(crate) const UBUNTU_SERIES: &str = "ubuntu_series";
pub(crate) const FORKS: &str = "forks";

const MAX_NAME_LENGTH: usize = 128;
pub(crate) const NAME_RULE: &str =
    "a name of at most 128 letters, digits and . _ + -, with a letter or digit first";

/// What kind of value a key takes. A plural takes a list, or one item in place of it.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Choice(&'static [&'static str]),
    Choices(&'static [&'static str]),
    Flag,
    /// The name of a project, by [`NAME_RULE`].
    Name,
    Word,
    Words,
    /// The name of a git ref.
    Reference,
    Url,
    /// A regular expression for tags.
    Pattern,
    Paths,
    /// A mapping from Python distributions to Debian packages.
    Packages,
    /// A mapping from names to further rules.
    Variants,
}

/// Where a key may stand, and when it has a meaning.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Anywhere,
    /// It may stand anywhere, but has a meaning only for one type of release source.
    Source(SourceKind),
    Entries,
    /// A note in the entries of version 2, which does not change how a project is resolved.
    Note,
}

/// The parts of a file that have keys.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Defaults,
    Entry,
    /// The rules of one Ubuntu series or fork.
    Variant,
}

pub(crate) struct Key {
    /// The names from the top of an entry down to the key, joined by dots.
    pub(crate) path: &'static str,
    pub(crate) shape: Shape,
    pub(crate) scope: Scope,
}

pub(crate) const KEYS: &[Key] = &[
    Key {
        path: "upstream.type",
        shape: Shape::Choice(&["git"]),
        scope: Scope::Anywhere,
    },
    Key {
        path: "upstream.host",
        shape: Shape::Choice(&["opendev", "github", "gitlab", "other"]),
        scope: Scope::Anywhere,
    },
    Key {
        path: "upstream.url",
        shape: Shape::Url,
        scope: Scope::Anywhere,
    },
    Key {
        path: "upstream.default_branch",
        shape: Shape::Reference,
        scope: Scope::Anywhere,
    },
    Key {
        path: "release_source.type",
        shape: Shape::Choice(SourceKind::WORDS),
        scope: Scope::Anywhere,
    },
    Key {
        path: "release_source.strict",
        shape: Shape::Flag,
        scope: Scope::Anywhere,
    },
    Key {
        path: "release_source.deliverable",
        shape: Shape::Name,
        scope: Scope::Source(SourceKind::OpenstackReleases),
    },
    Key {
        path: "release_source.tag_regex",
        shape: Shape::Pattern,
        scope: Scope::Source(SourceKind::GitTags),
    },
    Key {
        path: "release_source.project",
        shape: Shape::Name,
        scope: Scope::Source(SourceKind::Pypi),
    },
    Key {
        path: "release_source.ref",
        shape: Shape::Reference,
        scope: Scope::Source(SourceKind::Pinned),
    },
    Key {
        path: "release_source.series",
        shape: Shape::Word,
        scope: Scope::Source(SourceKind::OpenstackReleases),
    },
    Key {
        path: "release_source.version_scheme",
        shape: Shape::Choice(VersionScheme::WORDS),
        scope: Scope::Anywhere,
    },
    Key {
        path: "tarball.asset",
        shape: Shape::Word,
        scope: Scope::Anywhere,
    },
    Key {
        path: "tarball.prefer",
        shape: Shape::Choices(Method::WORDS),
        scope: Scope::Anywhere,
    },
    Key {
        path: "signatures.mode",
        shape: Shape::Choice(SignatureMode::WORDS),
        scope: Scope::Anywhere,
    },
    Key {
        path: "requirements.files",
        shape: Shape::Paths,
        scope: Scope::Anywhere,
    },
    Key {
        path: "requirements.optional_files",
        shape: Shape::Paths,
        scope: Scope::Anywhere,
    },
    Key {
        path: "requirements.include_optional_extras",
        shape: Shape::Flag,
        scope: Scope::Anywhere,
    },
    Key {
        path: "watch.expect.mode",
        shape: Shape::Choice(WatchMode::WORDS),
        scope: Scope::Entries,
    },
    Key {
        path: "watch.expect.base_url",
        shape: Shape::Url,
        scope: Scope::Entries,
    },
    Key {
        path: DEPENDENCIES,
        shape: Shape::Packages,
        scope: Scope::Anywhere,
    },
    Key {
        path: UBUNTU_SERIES,
        shape: Shape::Variants,
        scope: Scope::Anywhere,
    },
    Key {
        path: FORKS,
        shape: Shape::Variants,
        scope: Scope::Entries,
    },
    Key {
        path: "canonical",
        shape: Shape::Word,
        scope: Scope::Note,
    },
    Key {
        path: "common_names",
        shape: Shape::Words,
        scope: Scope::Note,
    },
    Key {
        path: "retired",
        shape: Shape::Flag,
        scope: Scope::Note,
    },
];

impl Key {
    pub(crate) fn find(path: &str) -> Option<&'static Self> {
        KEYS.iter().find(|key| key.path == path)
    }

    pub(crate) fn is_allowed(&self, place: Place, version: u32) -> bool {
        if place == Place::Variant && matches!(self.shape, Shape::Variants) {
            return false;
        }
        match self.scope {
            Scope::Anywhere | Scope::Source(_) => true,
            Scope::Entries => place != Place::Defaults,
            Scope::Note => place == Place::Entry && version >= 2,
        }
    }
}

/// Whether `path` is a key of the table, or below one whose names people choose.
pub(crate) fn is_known(path: &str) -> bool {
    let top = path.split('.').next().unwrap_or_default();
    Key::find(path).is_some() || [DEPENDENCIES, UBUNTU_SERIES, FORKS].contains(&top)
}

/// Names become parts of URLs and of file names.
pub(crate) fn is_name(text: &str) -> bool {
    text.len() <= MAX_NAME_LENGTH
        && text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || "._+-".contains(letter))
}
