//! The schemas of `upstreams`.

mod releases;

use schemars::JsonSchema;
use serde_json::Value;
use upstreams_registry::{
    Project, Summary,
    record::{
        DependsReport, FetchPlan, FetchRecord, ProjectReport, Resolution, Tarball, TreeReport,
        attestation_schema,
    },
    registry_schema,
};

use self::releases::{Deliverable, SeriesStatus};
use super::describe::{named, printed, report};

#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
enum OneOrSeveral<T> {
    /// One project was named.
    One(ProjectReport<T>),
    /// Several were, or a whole series.
    Several(Vec<ProjectReport<T>>),
}

/// The files that people write.
pub fn written() -> Vec<Value> {
    vec![registry_schema()]
}

/// What the program prints and stores, and what it reads of other projects.
pub fn generated() -> Vec<Value> {
    vec![
        attestation_schema(),
        report::<FetchRecord>("upstreams-provenance"),
        printed::<Summary>("upstreams-validate-report", "upstreams validate"),
        printed::<Vec<Project>>("upstreams-list-report", "upstreams list"),
        printed::<Project>("upstreams-show-report", "upstreams show"),
        printed::<OneOrSeveral<Resolution>>("upstreams-resolve-report", "upstreams resolve"),
        printed::<OneOrSeveral<FetchPlan>>("upstreams-fetch-plan", "upstreams fetch --dry-run"),
        printed::<OneOrSeveral<FetchRecord>>("upstreams-fetch-report", "upstreams fetch"),
        printed::<Vec<ProjectReport<TreeReport>>>(
            "upstreams-outdated-report",
            "upstreams outdated",
        ),
        printed::<DependsReport>("upstreams-depends-report", "upstreams depends"),
        printed::<Tarball>("upstreams-replay-report", "upstreams replay"),
        named("upstreams-deliverable", schemars::schema_for!(Deliverable)),
        named(
            "upstreams-series-status",
            schemars::schema_for!(SeriesStatus),
        ),
    ]
}
