//! The shape of a file of requirements. The doc comments are the descriptions in its schema.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    patterns::{self, OPTIONAL_SCALAR, SCALAR},
    schema::any_of_stated,
    shapes::{ListOr, NameOr, OneOrMore, Word},
};
use crate::Mandatory;

/// The packages that a subset must have: a list of packages, or a mapping.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "Requirements")]
pub(crate) struct RequirementsFile(pub(crate) ListOr<Vec<PackageItem>, RequirementsMapping>);

/// What a subset must have. At least one of `packages`, `repositories` and `mandatory` is needed.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("anyOf" = any_of_stated(&["packages", "repositories", "mandatory"])))]
pub(crate) struct RequirementsMapping {
    /// The packages that are requested by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) packages: Option<Vec<PackageItem>>,

    /// The repositories of which every package is requested.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) repositories: Option<Vec<WholeRepositoryItem>>,

    /// Requests the packages that every deb system has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) mandatory: Option<Mandatory>,

    /// The repositories, if one file has both. They have a schema of their own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) repos: Option<Value>,
}

/// A package that is needed, or something that packages provide.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "PackageRequest")]
pub(crate) struct PackageItem(pub(crate) NameOr<PackageEntry, RequestText>);

/// A name such as bash, kernel-*, glibc.i686, agent=1.1-1, nodejs:20, @core or /usr/bin/env.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = SCALAR, "pattern" = patterns::request()))]
pub(crate) struct RequestText(pub(crate) String);

/// A package with the versions that will do.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "PackageWithVersions")]
pub(crate) struct PackageEntry {
    /// The name of a package, or of something that packages provide.
    pub(crate) name: RequestText,

    /// Constraints that must all hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) versions: Option<OneOrMore<VersionConstraint>>,
}

/// A version, after one of = < > <= >=. Without a sign, that very version is meant.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(extend("type" = SCALAR, "pattern" = patterns::VERSION_CONSTRAINT, "minimum" = 0))]
pub(crate) struct VersionConstraint(pub(crate) String);

/// A repository of which every package is requested.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "WholeRepository")]
pub(crate) struct WholeRepositoryItem(pub(crate) NameOr<WholeRepositoryEntry>);

/// A repository of which every package is requested, except some.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "RepositoryWithExclusions")]
pub(crate) struct WholeRepositoryEntry {
    /// The name of the repository.
    pub(crate) name: Word,

    /// The packages that are not asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) excludes: Option<Vec<ExclusionEntry>>,
}

/// Leaves out the packages that match all of its patterns. A pattern is text with wildcards, or a
/// /regular expression/ that matches from the start.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Exclusion", extend("anyOf" = any_of_stated(&["name", "group"])))]
pub(crate) struct ExclusionEntry {
    /// The pattern for the name of a package.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("type" = OPTIONAL_SCALAR))]
    pub(crate) name: Option<String>,

    /// The pattern for the group of an RPM, or the section of a deb.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("type" = OPTIONAL_SCALAR))]
    pub(crate) group: Option<String>,
}
