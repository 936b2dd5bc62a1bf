//! The schemas of `upstreams`, each with an example.

use schemars::JsonSchema;
use serde_json::{Value, json};
use upstreams_registry::{
    Project, Registry, Summary,
    record::{FetchPlan, Outcome, Provenance, Resolution, Tarball, attestation_schema},
    registry_schema,
};

const COMMIT: &str = "0123456789abcdef0123456789abcdef01234567";

#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
enum OneOrSeveral<T> {
    /// One project was named.
    One(Outcome<T>),
    /// Several were, or a whole series.
    Several(Vec<Outcome<T>>),
}

fn described<T: JsonSchema>(name: &str, description: &str, example: Value) -> Value {
    let mut schema = super::describe::report::<T>(&format!("upstreams-{name}"));
    (schema["description"], schema["examples"]) = (description.into(), json!([example]));
    schema
}

fn resolution_with(more: Value) -> Value {
    let mut example = json!({
        "project": "demo",
        "version": "2.0.0.0rc1",
        "debian_version": "2.0.0~rc1",
        "origin": "defaults",
        "registry": "built-in",
        "override": null,
        "url": "https://git.example.com/openstack/demo.git",
        "ref": "refs/tags/2.0.0.0rc1",
        "commit": COMMIT,
        "snapshot": false,
        "release_source": {
            "type": "openstack_releases",
            "releases": "/srv/releases",
            "series": "epoxy",
            "deliverable": "demo",
            "repository": "openstack/demo",
            "tarball_base": "demo",
            "pypi_name": null,
            "other_repositories": {},
        },
        "warnings": [],
    });
    more.as_object()
        .into_iter()
        .flatten()
        .for_each(|(key, value)| example[key] = value.clone());
    example
}

fn provenance() -> Value {
    resolution_with(json!({
        "format": 1,
        "recorded_at": "2026-01-01T00:00:00Z",
        "commit_confirmed": true,
        "tarball": {
            "file": "demo_2.0.0~rc1.orig.tar.gz",
            "method": "official",
            "url": "https://tarballs.example.com/openstack/demo/demo-2.0.0.0rc1.tar.gz",
            "prefix": null,
            "size": 10240,
            "sha256": "0123456789abcdef".repeat(4),
            "passed_over": [],
        },
        "verification": {
            "mode": "auto",
            "result": "missing",
            "signer": null,
            "covers_tarball": false,
            "detached_signature": null,
            "removed": ["upstream/signing-key.asc"],
        },
        "requirements": [{
            "name": "pbr",
            "extras": [],
            "specifier": ">=6.1",
            "url": null,
            "marker": null,
            "role": "runtime",
            "extra": null,
            "file": "requirements.txt",
        }],
        "watch_warnings": [],
    }))
}

/// These files are openstack/releases' own. The schemas have the keys that are read here.
fn releases_schemas() -> [Value; 2] {
    let text =
        |description: &str| json!({"description": description, "type": ["string", "number"]});
    let whole = |name: &str, mut schema: Value| {
        schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
        (schema["$id"], schema["title"]) =
            (format!("urn:distrokit:schema:{name}").into(), name.into());
        schema
    };
    let base = text("What the tarballs are named after, if not the repository.");
    let hash = json!({"description": "The commit.", "type": ["string", "number"], "pattern": "^[0-9a-fA-F]{40}$"});
    let part = json!({
        "type": "object",
        "required": ["repo", "hash"],
        "properties": {"repo": text("The repository, with its namespace."), "hash": hash, "tarball-base": base},
    });
    let release = json!({
        "type": "object",
        "required": ["version", "projects"],
        "properties": {
            "version": text("The tag. One that ends in -eol, -eom, -em or -last is no release."),
            "projects": {"description": "The repositories that have the tag.", "type": "array", "items": part},
        },
    });
    let settings = json!({"tarball-base": base, "pypi-name": text("The name on PyPI.")});
    let deliverable = json!({
        "description": "What is read of deliverables/SERIES/NAME.yaml in openstack/releases. Other keys are ignored.",
        "type": "object",
        "properties": {
            "release-model": text("How it is released. One that is abandoned gets a warning."),
            "repository-settings": {
                "description": "Its repositories, by name.",
                "type": ["object", "null"],
                "additionalProperties": {"type": ["object", "null"], "properties": settings},
            },
            "releases": {"description": "Its tags, in any order.", "type": ["array", "null"], "items": release},
        },
        "examples": [{"releases": [{"version": "2.0.0", "projects": [{"repo": "openstack/demo", "hash": COMMIT}]}]}],
    });
    let series = json!({
        "description": "What is read of data/series_status.yaml in openstack/releases: the series, the newest first.",
        "type": "array",
        "items": {
            "type": "object",
            "required": ["name"],
            "properties": {
                "name": text("Its name, which is that of its folder."),
                "release-id": text("Its id, such as 2025.1."),
                "status": text("Its phase. One that is future is not the default."),
            },
        },
        "examples": [[{"name": "epoxy", "release-id": "2025.1", "status": "maintained"}]],
    });
    [
        whole("upstreams-deliverable", deliverable),
        whole("upstreams-series-status", series),
    ]
}

/// The files that people write.
pub fn written() -> Vec<Value> {
    vec![registry_schema()]
}

/// What the program prints and stores, and what it reads of other projects.
pub fn generated() -> Vec<Value> {
    let registry = Registry::read(&Registry::built_in(), None)
        .expect("the built-in registry is valid")
        .value;
    let project = json!(registry.listed().next());
    let record: Provenance = serde_json::from_value(provenance()).expect("the example is a record");
    let mut attestation = attestation_schema();
    attestation["examples"] = json!([record.attestation()]);
    let plan = json!({"stem": "demo_2.0.0~rc1", "methods": ["official"], "signature_mode": "auto", "signature_material": []});
    let own = [
        attestation,
        described::<Provenance>(
            "provenance",
            "NAME_VERSION.provenance.json: how an orig tarball came to be.",
            provenance(),
        ),
        described::<Summary>(
            "validate-report",
            "What upstreams validate prints.",
            json!(registry.summary()),
        ),
        described::<Vec<Project>>(
            "list-report",
            "What upstreams list prints.",
            json!([project]),
        ),
        described::<Project>("show-report", "What upstreams show prints.", project),
        described::<OneOrSeveral<Resolution>>(
            "resolve-report",
            "What upstreams resolve prints.",
            resolution_with(json!({})),
        ),
        described::<OneOrSeveral<FetchPlan>>(
            "fetch-plan",
            "What upstreams fetch --dry-run prints.",
            resolution_with(plan),
        ),
        described::<OneOrSeveral<Provenance>>(
            "fetch-report",
            "What upstreams fetch prints.",
            provenance(),
        ),
        described::<Tarball>(
            "replay-report",
            "What upstreams replay prints.",
            json!(record.tarball),
        ),
    ];
    own.into_iter().chain(releases_schemas()).collect()
}
