//! The shape of a file of repositories. The doc comments are the descriptions in its schema.

use std::{fmt, path::PathBuf};

use schemars::{JsonSchema, Schema, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    patterns::{self, OPTIONAL_SCALAR, SCALAR},
    shapes::{ListOr, OneOrMore},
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
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Repository", extend("allOf" = [sections_need_a_suite(), rules_for_rpm()]))]
pub struct RepositoryEntry {
    /// A single word, which no other repository has.
    #[schemars(extend("type" = SCALAR, "pattern" = patterns::REPOSITORY_NAME, "minimum" = 0))]
    pub(crate) name: String,

    #[schemars(with = "UriText")]
    pub(crate) uri: String,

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

    /// The keyring that the repository must be signed by.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<LocalPath>")]
    pub(crate) signed_by: Option<PathBuf>,
}

/// The root of a repository: an http, https or file URI, or a path.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(rename = "Uri", extend("type" = SCALAR, "pattern" = patterns::uri()))]
pub(crate) struct UriText(pub(crate) String);

/// One component, or several with spaces between them.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = SCALAR, "pattern" = patterns::components()))]
pub(crate) struct Components(pub(crate) String);

#[derive(JsonSchema)]
#[serde(transparent)]
#[schemars(inline, extend("type" = SCALAR, "pattern" = patterns::path(), "not" = url_with_login()))]
#[expect(dead_code, reason = "only its schema is used")]
struct LocalPath(String);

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
