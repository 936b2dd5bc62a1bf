//! A record as an in-toto statement, version 1, with SLSA provenance, version 1.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::{AppliedOverride, Provenance, SourceDetails};
use crate::wire::published_schema;

const STATEMENT: &str = "https://in-toto.io/Statement/v1";
const PREDICATE: &str = "https://slsa.dev/provenance/v1";
const BUILD_TYPE: &str = "urn:distrokit:build-type:upstreams-fetch:1";
const BUILDER: &str = "urn:distrokit:builder:upstreams";

/// An unsigned in-toto statement with the SLSA provenance of an orig tarball.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Statement<'a> {
    /// The version of in-toto's statement.
    #[serde(rename = "_type")]
    #[schemars(extend("const" = STATEMENT))]
    statement_type: &'a str,
    /// What it is about.
    #[schemars(length(min = 1))]
    subject: Vec<Subject<'a>>,
    /// The version of SLSA's provenance.
    #[schemars(extend("const" = PREDICATE))]
    predicate_type: &'a str,
    predicate: Predicate<'a>,
}

/// The orig tarball.
#[derive(Serialize, JsonSchema)]
struct Subject<'a> {
    /// Its file name.
    name: &'a str,
    digest: Digests<'a>,
}

/// Digests by algorithm: sha256 or gitCommit.
#[derive(Serialize, JsonSchema)]
#[schemars(extend(
    "minProperties" = 1,
    "additionalProperties" = {"type": "string", "pattern": "^[0-9a-f]+$"},
))]
struct Digests<'a>(BTreeMap<&'a str, &'a str>);

/// How the subject came to be.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Predicate<'a> {
    build_definition: BuildDefinition<'a>,
    run_details: RunDetails<'a>,
}

/// The inputs.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct BuildDefinition<'a> {
    /// The meaning of the parameters.
    #[schemars(extend("const" = BUILD_TYPE))]
    build_type: &'a str,
    external_parameters: ExternalParameters<'a>,
    internal_parameters: InternalParameters<'a>,
    /// What the tarball is from.
    resolved_dependencies: Vec<Dependency<'a>>,
}

/// What was asked for, and the files that ruled it.
#[derive(Serialize, JsonSchema)]
struct ExternalParameters<'a> {
    /// The project's name.
    project: &'a str,
    /// The upstream version.
    version: &'a str,
    /// The file of the registry, or `built-in`.
    registry: &'a str,
    /// The local override, if there is one.
    r#override: Option<&'a AppliedOverride>,
    /// The checkout or the git URL of openstack/releases, if it was read.
    #[serde(skip_serializing_if = "Option::is_none")]
    releases: Option<&'a str>,
    /// The series in openstack/releases, if it was read.
    #[serde(skip_serializing_if = "Option::is_none")]
    series: Option<&'a str>,
}

/// The whole record.
#[derive(Serialize, JsonSchema)]
struct InternalParameters<'a> {
    provenance: &'a Provenance,
}

/// The commit, or the download.
#[derive(Serialize, JsonSchema)]
struct Dependency<'a> {
    /// Where it is.
    uri: String,
    digest: Digests<'a>,
}

/// The run.
#[derive(Serialize, JsonSchema)]
struct RunDetails<'a> {
    builder: Builder<'a>,
    metadata: RunMetadata<'a>,
}

/// The program.
#[derive(Serialize, JsonSchema)]
struct Builder<'a> {
    /// Its URI.
    id: &'a str,
    /// The version of each of its parts.
    version: BTreeMap<&'a str, &'a str>,
}

/// The time of the run.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct RunMetadata<'a> {
    /// Its end, by RFC 3339.
    finished_on: &'a str,
}

impl<'a> Digests<'a> {
    fn one(algorithm: &'a str, digits: &'a str) -> Self {
        Self(BTreeMap::from([(algorithm, digits)]))
    }
}

impl Provenance {
    /// Returns the record as an in-toto statement about the tarball, with SLSA provenance. It is
    /// not signed.
    pub fn attestation(&self) -> Value {
        let subject = Subject {
            name: &self.tarball.file,
            digest: Digests::one("sha256", &self.tarball.sha256),
        };
        let build_definition = BuildDefinition {
            build_type: BUILD_TYPE,
            external_parameters: self.external_parameters(),
            internal_parameters: InternalParameters { provenance: self },
            resolved_dependencies: self.resolved_dependencies(),
        };
        let run_details = RunDetails {
            builder: Builder {
                id: BUILDER,
                version: BTreeMap::from([("upstreams", env!("CARGO_PKG_VERSION"))]),
            },
            metadata: RunMetadata {
                finished_on: &self.recorded_at,
            },
        };

        let statement = Statement {
            statement_type: STATEMENT,
            subject: vec![subject],
            predicate_type: PREDICATE,
            predicate: Predicate {
                build_definition,
                run_details,
            },
        };
        json!(statement)
    }

    fn external_parameters(&self) -> ExternalParameters<'_> {
        let resolution = &self.resolution;
        let mut parameters = ExternalParameters {
            project: &resolution.project,
            version: &resolution.version,
            registry: &resolution.registry,
            r#override: resolution.r#override.as_ref(),
            releases: None,
            series: None,
        };

        if let SourceDetails::OpenstackReleases {
            releases, series, ..
        } = &resolution.release_source
        {
            parameters.releases = Some(releases);
            parameters.series = Some(series);
        }
        parameters
    }

    /// The commit and the download, as far as the record has them.
    fn resolved_dependencies(&self) -> Vec<Dependency<'_>> {
        let resolution = &self.resolution;
        let mut dependencies = Vec::new();

        // SLSA names a commit as SPDX does: `git+URL@REF`.
        if let Some(commit) = &resolution.commit {
            let scheme = if resolution.url.starts_with('/') {
                "file://"
            } else {
                ""
            };
            let reference = resolution.r#ref.as_ref().unwrap_or(commit);
            dependencies.push(Dependency {
                uri: format!("git+{scheme}{}@{reference}", resolution.url),
                digest: Digests::one("gitCommit", commit),
            });
        }
        if let Some(url) = &self.tarball.url {
            dependencies.push(Dependency {
                uri: url.clone(),
                digest: Digests::one("sha256", &self.tarball.sha256),
            });
        }
        dependencies
    }
}

/// The JSON Schema of [`Provenance::attestation`].
pub fn attestation_schema() -> Value {
    published_schema::<Statement<'_>>("upstreams-attestation")
}
