//! A record as an in-toto statement, version 1, with SLSA provenance, version 1.

use serde_json::{Value, json};

use super::{Provenance, SourceDetails};

const STATEMENT: &str = "https://in-toto.io/Statement/v1";
const PREDICATE: &str = "https://slsa.dev/provenance/v1";
const BUILD_TYPE: &str = "urn:distrokit:build-type:upstreams-fetch:1";

impl Provenance {
    /// Returns the record as an in-toto statement about the tarball, with SLSA provenance. It is
    /// not signed.
    pub fn attestation(&self) -> Value {
        json!({
            "_type": STATEMENT,
            "subject": [{"name": self.tarball.file, "digest": {"sha256": self.tarball.sha256}}],
            "predicateType": PREDICATE,
            "predicate": {
                "buildDefinition": {
                    "buildType": BUILD_TYPE,
                    "externalParameters": self.external_parameters(),
                    "internalParameters": {"provenance": self},
                    "resolvedDependencies": self.resolved_dependencies(),
                },
                "runDetails": {
                    "builder": {
                        "id": "urn:distrokit:builder:upstreams",
                        "version": {"upstreams": env!("CARGO_PKG_VERSION")},
                    },
                    "metadata": {"finishedOn": self.recorded_at},
                },
            },
        })
    }

    /// What was asked for, and the files that ruled it.
    fn external_parameters(&self) -> Value {
        let resolution = &self.resolution;
        let mut parameters = json!({
            "project": resolution.project,
            "version": resolution.version,
            "registry": resolution.registry,
            "override": resolution.r#override,
        });

        if let SourceDetails::OpenstackReleases {
            releases, series, ..
        } = &resolution.release_source
        {
            parameters["releases"] = json!(releases);
            parameters["series"] = json!(series);
        }
        parameters
    }

    /// The commit and the download, as far as the record has them.
    fn resolved_dependencies(&self) -> Vec<Value> {
        let Self {
            resolution,
            tarball,
            ..
        } = self;
        let mut dependencies = Vec::new();

        // SLSA names a commit as SPDX does: `git+URL@REF`.
        if let Some(commit) = &resolution.commit {
            let scheme = if resolution.url.starts_with('/') {
                "file://"
            } else {
                ""
            };
            let reference = resolution.r#ref.as_ref().unwrap_or(commit);
            let uri = format!("git+{scheme}{}@{reference}", resolution.url);
            dependencies.push(json!({"uri": uri, "digest": {"gitCommit": commit}}));
        }
        if let Some(url) = &tarball.url {
            dependencies.push(json!({"uri": url, "digest": {"sha256": tarball.sha256}}));
        }
        dependencies
    }
}

/// The JSON Schema of [`Provenance::attestation`].
pub fn attestation_schema() -> Value {
    let object = |description: &str, properties: Value| {
        let required: Vec<&String> = properties
            .as_object()
            .into_iter()
            .flat_map(|all| all.keys())
            .collect();
        json!({"description": description, "type": "object", "required": required, "properties": properties})
    };
    let text = |description: &str| json!({"description": description, "type": "string"});

    let digest = json!({
        "description": "Digests by algorithm: sha256 or gitCommit.",
        "type": "object",
        "minProperties": 1,
        "additionalProperties": {"type": "string", "pattern": "^[0-9a-f]+$"},
    });
    let subject = object(
        "The orig tarball.",
        json!({"name": text("Its file name."), "digest": digest}),
    );
    let dependency = object(
        "The commit, or the download.",
        json!({"uri": text("Where it is."), "digest": digest}),
    );

    let asked =
        json!({"project": text("The project's name."), "version": text("The upstream version.")});
    let record =
        json!({"provenance": {"description": "See upstreams-provenance.", "type": "object"}});
    let definition = json!({
        "buildType": {"description": "The meaning of the parameters.", "const": BUILD_TYPE},
        "externalParameters": object("What was asked for, and the files that ruled it.", asked),
        "internalParameters": object("The whole record.", record),
        "resolvedDependencies": {"description": "What the tarball is from.", "type": "array", "items": dependency},
    });

    let run = json!({
        "builder": object("The program.", json!({"id": text("Its URI.")})),
        "metadata": object("This run.", json!({"finishedOn": text("Its end, by RFC 3339.")})),
    });

    let predicate = json!({"buildDefinition": object("The inputs.", definition), "runDetails": object("The run.", run)});
    let statement = json!({
        "_type": {"description": "The version of in-toto's statement.", "const": STATEMENT},
        "subject": {"description": "What it is about.", "type": "array", "items": subject, "minItems": 1},
        "predicateType": {"description": "The version of SLSA's provenance.", "const": PREDICATE},
        "predicate": object("How the subject came to be.", predicate),
    });

    let mut schema = object(
        "An unsigned in-toto statement with the SLSA provenance of an orig tarball.",
        statement,
    );
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
    schema["$id"] = "urn:distrokit:schema:upstreams-attestation".into();
    schema["title"] = "upstreams-attestation".into();
    schema
}
