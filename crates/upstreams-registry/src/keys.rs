//! The one table of a project's keys. The reader, the merge and the JSON Schema all follow it.

use crate::{Method, SignatureMode, SourceKind, WatchMode};

pub(crate) const VERSIONS: [u32; 2] = [1, 2];
pub(crate) const NAME_RULE: &str =
    "a name of at most 128 letters, digits and . _ + -, with a letter or digit first";

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Choice(&'static [&'static str]),
    Choices(&'static [&'static str]),
    Flag,
    Name,
    Word,
    Words,
    Reference,
    Url,
    Pattern,
    Paths,
}

/// Where a key may stand.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Anywhere,
    /// It has a meaning only for one type of release source.
    Source(SourceKind),
    Entries,
    /// A note in the entries of version 2, which changes no behaviour.
    Note,
}

pub(crate) struct Key {
    pub path: &'static str,
    pub shape: Shape,
    pub scope: Scope,
    pub description: &'static str,
}

const fn key(path: &'static str, shape: Shape, scope: Scope, description: &'static str) -> Key {
    Key {
        path,
        shape,
        scope,
        description,
    }
}

#[rustfmt::skip]
pub(crate) const KEYS: &[Key] = {
    use {Scope::*, Shape::*, SourceKind::*};
    &[
        key("upstream.type", Choice(&["git"]), Anywhere, "The version control system."),
        key("upstream.host", Choice(&["opendev", "github", "gitlab", "other"]), Anywhere, "Who hosts the repository."),
        key("upstream.url", Url, Anywhere, "The repository's URL or path. {project} stands for the project's name."),
        key("upstream.default_branch", Reference, Anywhere, "The branch that snapshots are taken from."),
        key("release_source.type", Choice(SourceKind::WORDS), Anywhere, "How releases are found."),
        key("release_source.strict", Flag, Anywhere, "Whether no release is an error, and not a reason for a snapshot."),
        key("release_source.deliverable", Name, Source(OpenstackReleases), "The name in openstack/releases."),
        key("release_source.tag_regex", Pattern, Source(GitTags), "The tags of releases, with a group named version."),
        key("release_source.project", Name, Source(Pypi), "The name on PyPI."),
        key("release_source.ref", Reference, Source(Pinned), "A tag, a branch or a whole commit id."),
        key("tarball.prefer", Choices(Method::WORDS), Anywhere, "The methods to try, in order."),
        key("signatures.mode", Choice(SignatureMode::WORDS), Anywhere, "What must be signed."),
        key("requirements.files", Paths, Anywhere, "The files that state the requirements, in order."),
        key("requirements.optional_files", Paths, Anywhere, "Files whose requirements are marked as optional."),
        key("requirements.include_optional_extras", Flag, Anywhere, "Whether the requirements of extras are listed."),
        key("watch.expect.mode", Choice(WatchMode::WORDS), Entries, "What debian/watch should look at."),
        key("watch.expect.base_url", Url, Entries, "What its URL should start with."),
        key("canonical", Word, Note, "In version 2, the repository's name with its owner."),
        key("common_names", Words, Note, "In version 2, other names. They do not resolve."),
        key("retired", Flag, Note, "In version 2, whether the project is no longer packaged."),
    ]
};

impl Key {
    pub(crate) fn find(path: &str) -> Option<&'static Self> {
        KEYS.iter().find(|key| key.path == path)
    }

    pub(crate) fn is_allowed(&self, in_entry: bool, version: u32) -> bool {
        match self.scope {
            Scope::Anywhere | Scope::Source(_) => true,
            Scope::Entries => in_entry,
            Scope::Note => in_entry && version >= 2,
        }
    }
}

pub(crate) fn is_name(text: &str) -> bool {
    text.len() <= 128
        && text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._+-".contains(c))
}
