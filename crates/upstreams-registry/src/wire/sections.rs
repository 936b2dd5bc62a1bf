//! The mappings inside the defaults and the entries of a registry file.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::scalars::{Flag, GitRef, Location, Name, OneOrMore, SourcePath, TagRegex, Word};
use crate::{Method, SignatureMode, SourceKind, VersionScheme, WatchMode};

/// Where the source is kept.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Upstream {
    r#type: Option<VersionControl>,
    host: Option<Host>,
    /// The repository's URL or path. {project} stands for the project's name.
    url: Option<Location>,
    /// The branch that snapshots are taken from.
    default_branch: Option<GitRef>,
}

/// The version control system.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum VersionControl {
    Git,
}

/// Who hosts the repository.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Host {
    Opendev,
    Github,
    Gitlab,
    Other,
}

/// Where releases are announced.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "ReleaseSourceSettings")]
pub(super) struct Source {
    r#type: Option<SourceKind>,
    /// Whether no release is an error, and not a reason for a snapshot.
    strict: Option<Flag>,
    /// For openstack_releases, the name in openstack/releases.
    deliverable: Option<Name>,
    /// For git_tags, the tags of releases.
    tag_regex: Option<TagRegex>,
    /// For pypi, the name on PyPI.
    project: Option<Name>,
    /// For pinned, a tag, a branch or a whole commit id.
    r#ref: Option<GitRef>,
    /// For openstack_releases, the series to look in, by name or id.
    series: Option<Word>,
    /// How the versions in tags are ordered and spelled.
    version_scheme: Option<VersionScheme>,
}

/// How the orig tarball is obtained.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Tarball {
    /// The methods to try, in order.
    #[schemars(extend("minItems" = 1))]
    prefer: Option<OneOrMore<Method>>,
    /// For github_release, the asset's name. {version} stands for the version, and * for any text.
    asset: Option<Word>,
}

/// How a release is verified.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Signatures {
    mode: Option<SignatureMode>,
}

/// Where the requirements are stated.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Requirements {
    /// The files that state the requirements, in order.
    files: Option<OneOrMore<SourcePath>>,
    /// Files whose requirements are marked as optional.
    optional_files: Option<OneOrMore<SourcePath>>,
    /// Whether the requirements of extras are listed.
    include_optional_extras: Option<Flag>,
}

/// The check of the package's debian/watch.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Watch {
    expect: Option<ExpectedWatch>,
}

/// What debian/watch should look at.
#[derive(Serialize, Deserialize, JsonSchema)]
struct ExpectedWatch {
    mode: Option<WatchMode>,
    /// What its URL should start with.
    base_url: Option<Location>,
}
