//! The shape of a file of repositories. The doc comments are the descriptions in its schema.

use std::{fmt, path::PathBuf};

use schemars::{JsonSchema, Schema, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    patterns::{self, OPTIONAL_SCALAR, SCALAR},
    requirements::ExclusionEntry,
    schema::any_of_stated,
    shapes::{ListOr, OneOrMore, Word},
};
use crate::Kind;

/// deb and RPM repositories: a list, or a mapping that has the list under `repos`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "Repositories")]
pub(crate) struct RepositoriesFile(ListOr<RepositoryList, RepositoriesMapping>);

/// At least one repository. No two have the same name.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("minItems" = 1))]
struct RepositoryList(Vec<RepositoryEntry>);

/// A file that has its repositories under a key, and may have the requirements beside them.
#[derive(Serialize, Deserialize, JsonSchema)]
struct RepositoriesMapping {
    repos: RepositoryList,
    /// A part of the requirements, which have a schema of their own.
    packages: Option<Value>,
    /// A part of the requirements.
    repositories: Option<Value>,
    /// A part of the requirements.
    mandatory: Option<Value>,
}

/// One deb or RPM repository.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Repository", extend("allOf" = [sections_need_a_suite(), rules_for_rpm()]))]
#[schemars(extend("anyOf" = any_of_stated(&["uri", "metalink", "mirrorlist"])))]
pub struct RepositoryEntry {
    /// A single word, which no other repository has.
    #[schemars(extend("type" = SCALAR, "pattern" = patterns::REPOSITORY_NAME, "minimum" = 0))]
    pub(crate) name: String,

    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<UriText>")]
    pub(crate) uri: Option<String>,

    #[serde(rename = "type")]
    #[schemars(with = "Kind")]
    pub(crate) kind: String,

    /// For deb, the suite. Without a section, it is the folder of a flat repository's indexes.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("type" = OPTIONAL_SCALAR, "pattern" = patterns::suite()))]
    pub(crate) suite: Option<String>,

    /// For deb, the components.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) section: Option<OneOrMore<Components>>,

    /// The folder that the repository is mirrored to.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<LocalPath>")]
    pub(crate) path: Option<PathBuf>,

    /// For deb the highest priority wins, and for RPM the lowest. The default is the weakest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) priority: Option<Priority>,

    /// The keyrings that the repository must be signed by. One good signature is enough.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) signed_by: Option<OneOrMore<LocalPath>>,

    /// The armored text of keys that count as those of `signed_by` do.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("type" = OPTIONAL_SCALAR))]
    pub(crate) signed_by_key: Option<String>,

    /// For RPM, the paths or URLs of the keys that clients check the packages with.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) package_keys: Option<OneOrMore<LocalPath>>,

    /// If false, a Release is accepted after its Valid-Until.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) check_valid_until: Option<Flag>,

    /// Further places that hold the same repository.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) mirrors: Option<OneOrMore<UriText>>,

    /// A metalink, which lists mirrors and the checksum of repomd.xml.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) metalink: Option<UriText>,

    /// A text that lists a mirror on each line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) mirrorlist: Option<UriText>,

    /// Those of the job's arches that the repository is used for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) arches: Option<OneOrMore<Word>>,

    /// If true, its source packages are taken even without --sources.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sources: Option<Flag>,

    /// If false, the repository satisfies dependencies and is not mirrored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) copy: Option<Flag>,

    /// The packages that match none of these are treated as absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) includes: Option<OneOrMore<PatternItem>>,

    /// The packages that match one of these are treated as absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) excludes: Option<OneOrMore<PatternItem>>,

    /// If true, its RPMs stay visible beside a module's stream that has packages of their names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) module_hotfixes: Option<Flag>,

    /// A PEM file of certificates that its servers are also checked against.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<LocalPath>")]
    pub(crate) ca_file: Option<PathBuf>,

    /// A PEM file with the certificate that is shown to its servers.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<LocalPath>")]
    pub(crate) client_certificate: Option<PathBuf>,

    /// A PEM file with the key of that certificate.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<LocalPath>")]
    pub(crate) client_key: Option<PathBuf>,
}

/// The root of a repository: an http, https or file URI, or a path.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "Uri", extend("type" = SCALAR, "pattern" = patterns::uri()))]
pub(crate) struct UriText(pub(crate) String);

/// One component, or several with spaces between them.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = SCALAR, "pattern" = patterns::components()))]
pub(crate) struct Components(pub(crate) String);

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = SCALAR, "pattern" = patterns::path(), "not" = url_with_login()))]
pub(crate) struct LocalPath(pub(crate) PathBuf);

/// A pattern for the name of a package, or a mapping of patterns.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a pattern, or a mapping with name or group"
)]
#[schemars(inline)]
pub(crate) enum PatternItem {
    #[schemars(extend("type" = SCALAR))]
    Name(String),
    Mapping(ExclusionEntry),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true or false")]
#[schemars(inline)]
pub(crate) enum Flag {
    Boolean(bool),
    Text(#[schemars(pattern(patterns::BOOLEAN))] String),
}

impl Flag {
    pub(crate) fn unless_default(value: bool, default: bool) -> Option<Self> {
        if value == default {
            return None;
        }
        Some(Self::Boolean(value))
    }
}

// The range is that of deb, which includes that of RPM.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a whole number as the priority")]
#[schemars(inline)]
pub(crate) enum Priority {
    Number(#[schemars(range(min = 0, max = *Kind::Deb.priorities().end()))] i64),
    Text(#[schemars(pattern(patterns::DEB_PRIORITY))] String),
}

impl fmt::Debug for RepositoryEntry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The URI may hold a login.
        formatter
            .debug_struct("RepositoryEntry")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

fn url_with_login() -> Schema {
    json_schema!({"type": "string", "pattern": patterns::URL_WITH_LOGIN})
}

fn sections_need_a_suite() -> Schema {
    let component = json_schema!({"type": SCALAR, "pattern": r"\S"});
    let list = json_schema!({"type": "array", "contains": component});

    json_schema!({
        "if": {"required": ["section"], "properties": {"section": {"anyOf": [component, list]}}},
        "then": {"required": ["suite"], "properties": {"suite": {"type": SCALAR}}},
    })
}

fn rules_for_rpm() -> Schema {
    let range = Kind::Rpm.priorities();
    let priority = json_schema!({
        "minimum": range.start(),
        "maximum": range.end(),
        "pattern": patterns::RPM_PRIORITY,
    });

    json_schema!({
        "if": {"properties": {"type": {"const": Kind::Rpm}}},
        "then": {
            "properties": {
                "suite": {"type": "null"},
                "section": {"type": "null"},
                "priority": priority,
            },
        },
    })
}
