//! The closed sets of words that a registry uses.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Defines an enum whose variants each have one word, for serde, for `Display` and in the list
/// `WORDS`.
macro_rules! vocabulary {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* #[serde(rename = $word)] $variant,)*
        }

        impl $name {
            pub(crate) const WORDS: &[&str] = &[$($word),*];
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$variant => $word,)* })
            }
        }
    };
}

vocabulary! {
    /// How releases are found.
    SourceKind {
        /// In the deliverable files of openstack/releases.
        OpenstackReleases = "openstack_releases",
        /// Among the tags of the git repository.
        GitTags = "git_tags",
        /// In the Python Package Index.
        Pypi = "pypi",
        /// At one tag, branch or commit.
        Pinned = "pinned",
    }
}

vocabulary! {
    /// A way to get an orig tarball.
    Method {
        /// OpenStack's own tarball.
        Official = "official",
        /// A tarball that is attached to a GitHub release.
        GithubRelease = "github_release",
        /// The source distribution on PyPI.
        Pypi = "pypi",
        /// An archive that is made from the git commit.
        GitArchive = "git_archive",
    }
}

vocabulary! {
    /// What must be signed.
    SignatureMode {
        /// The tarball, if a signature is published beside it.
        Auto = "auto",
        /// The tarball.
        RequiredDetached = "required_detached",
        /// The release's tag.
        GitTag = "git_tag",
        /// The release's commit.
        GitCommit = "git_commit",
        /// Nothing.
        None = "none",
    }
}

vocabulary! {
    /// What a debian/watch file looks at.
    WatchMode {
        /// OpenStack's tarball server.
        OpenstackTarball = "openstack_tarball",
        /// The releases of a GitHub repository.
        GithubRelease = "github_release",
        /// PyPI, or Debian's redirector for it.
        Pypi = "pypi",
        /// The tags of a git repository.
        GitTags = "git_tags",
        /// Anything else.
        Custom = "custom",
    }
}

vocabulary! {
    /// How the versions in tags are ordered, and spelled for Debian.
    VersionScheme {
        /// As Python does, for which `3.5a` is an alpha of 3.5.
        Pep440 = "pep440",
        /// As uscan does, for which `3.5a` follows 3.5.
        Uscan = "uscan",
    }
}
