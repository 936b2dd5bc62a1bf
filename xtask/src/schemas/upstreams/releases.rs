//! The files of openstack/releases, with only the keys that `upstreams` reads.

#![expect(dead_code, reason = "only the schemas of these types are used")]

use std::collections::BTreeMap;

use schemars::JsonSchema;

/// Where text is meant, the reader takes any scalar as it is spelled.
const ANY_SCALAR: [&str; 3] = ["string", "number", "boolean"];

const NAME_PATTERN: &str = "^[A-Za-z0-9][A-Za-z0-9._+-]*(/[A-Za-z0-9][A-Za-z0-9._+-]*)*$";

/// What is read of deliverables/SERIES/NAME.yaml in openstack/releases. Other keys are ignored.
#[derive(JsonSchema)]
#[schemars(rename_all = "kebab-case")]
pub struct Deliverable {
    /// How it is released. One that is abandoned gets a warning.
    release_model: Option<Word>,
    /// Its repositories, by name.
    #[schemars(extend("propertyNames" = {"pattern": NAME_PATTERN}))]
    repository_settings: Option<BTreeMap<String, Option<RepositorySettings>>>,
    /// Its tags, in any order.
    releases: Option<Vec<Release>>,
}

/// The names under which one repository is published.
#[derive(JsonSchema)]
#[schemars(rename_all = "kebab-case")]
struct RepositorySettings {
    /// What the tarballs are named after, if not the repository.
    tarball_base: Option<Name>,
    /// The name on PyPI.
    pypi_name: Option<Name>,
}

/// One tag of a deliverable.
#[derive(JsonSchema)]
#[schemars(extend(
    "if" = {"properties": {"version": {"type": "string", "pattern": "-(eol|eom|em|last)$"}}},
    "else" = {"required": ["projects"], "properties": {"projects": {"type": "array"}}},
))]
struct Release {
    version: Tag,
    /// The repositories that have the tag. A release must list them.
    projects: Option<Vec<ReleasedRepository>>,
}

/// What a release has of one repository.
#[derive(JsonSchema)]
#[schemars(rename_all = "kebab-case")]
struct ReleasedRepository {
    /// The repository, with its namespace.
    repo: Name,
    /// The commit.
    // An id may have only digits, and is then a number if it is not quoted.
    #[schemars(extend("type" = ["string", "integer"], "pattern" = "^[0-9a-fA-F]{40}$", "minimum" = 0))]
    hash: String,
    /// What the tarballs are named after, if not the repository.
    tarball_base: Option<Name>,
}

/// What is read of data/series_status.yaml in openstack/releases: the series, the newest first.
#[derive(JsonSchema)]
pub struct SeriesStatus(Vec<Series>);

/// One release cycle of OpenStack.
#[derive(JsonSchema)]
#[schemars(rename_all = "kebab-case")]
struct Series {
    /// Its name, which is that of its folder.
    name: Word,
    /// Its id, such as 2025.1.
    release_id: Option<Text>,
    /// Its phase. One that is future is not the default.
    status: Option<Text>,
    /// The key that signed during this cycle.
    signing_key: Option<SigningKey>,
}

/// A key, which is in doc/source/static/0xFINGERPRINT.txt.
#[derive(JsonSchema)]
struct SigningKey {
    /// Its fingerprint.
    key: Option<Text>,
    /// The day of its first use.
    start: Option<Text>,
    /// The day of its last use, or present.
    end: Option<Text>,
}

/// A version, or a marker that ends in -eol, -eom, -em or -last and is no release.
#[derive(JsonSchema)]
#[schemars(extend(
    "type" = ["string", "number"],
    "pattern" = "^[vV]?[0-9][A-Za-z0-9._+~!-]*$|-(eol|eom|em|last)$",
    "minimum" = 0,
))]
struct Tag(String);

/// Text, which need not be quoted.
#[derive(JsonSchema)]
#[schemars(extend("type" = ANY_SCALAR))]
struct Text(String);

/// Text without white space.
#[derive(JsonSchema)]
#[schemars(extend("type" = ANY_SCALAR, "pattern" = r"^\S+$"))]
struct Word(String);

/// A name that is safe as a part of a URL.
#[derive(JsonSchema)]
#[schemars(extend("type" = ANY_SCALAR, "pattern" = NAME_PATTERN, "minimum" = 0))]
struct Name(String);
