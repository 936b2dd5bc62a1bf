//! The schemas of `repo-spec`.

use repo_mirror::{
    CloneReport, ConfigFile, CreateReport, PackageSummary, Step, Unresolved, ValidateReport,
    ledger_schema,
};
use serde_json::Value;

use super::describe::{named, printed, report};

/// The files that people write.
pub fn written() -> Vec<Value> {
    vec![
        repo_spec::repositories_schema(),
        repo_spec::requirements_schema(),
    ]
}

/// What the program prints and stores.
pub fn generated() -> Vec<Value> {
    vec![
        named("repo-spec-ledger", ledger_schema()),
        printed::<Vec<ConfigFile>>("repo-spec-client-config", "repo-spec client-config"),
        printed::<Vec<CloneReport>>("repo-spec-clone-report", "repo-spec clone or mos mirror"),
        report::<CreateReport>("repo-spec-create-report"),
        printed::<Vec<PackageSummary>>("repo-spec-packages", "repo-spec packages"),
        printed::<Vec<Unresolved>>("repo-spec-unresolved", "repo-spec unresolved"),
        report::<ValidateReport>("repo-spec-validate-report"),
        printed::<Vec<Step>>("repo-spec-why", "repo-spec packages --why"),
    ]
}
