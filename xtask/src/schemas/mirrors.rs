//! The schemas of `repo-spec`.

use repo_mirror::{
    CloneReport, ConfigFile, CreateReport, PackageSummary, Step, Unresolved, ValidateReport,
    ledger_schema,
};
use repo_spec::{Lock, LockDiff, Sbom};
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
        report::<LockDiff>("repo-spec-diff"),
        report::<Lock>("repo-spec-lock"),
        report::<Sbom>("repo-spec-sbom"),
        printed::<Vec<PackageSummary>>("repo-spec-packages", "repo-spec packages"),
        printed::<Vec<Unresolved>>("repo-spec-unresolved", "repo-spec unresolved"),
        report::<ValidateReport>("repo-spec-validate-report"),
        printed::<Vec<Step>>("repo-spec-why", "repo-spec packages --why"),
    ]
}

#[cfg(test)]
mod tests {
    use jsonschema::is_valid;
    use repo_spec::{repositories_schema, requirements_schema};
    use serde_json::json;

    use crate::schemas::describe::strict_twin;

    #[test]
    fn the_strict_schemas_take_one_file_with_both_parts_and_refuse_a_misspelt_key() {
        let file = json!({
            "repos": [{"name": "a", "type": "rpm", "uri": "$base/os", "signed_by": "key.asc"}],
            "packages": [{"name": "bash", "versions": ">= 5"}],
            "repositories": [{"name": "a", "excludes": [{"name": "x"}]}],
            "mandatory": "exact",
        });

        for (lenient, key, slip) in [
            (repositories_schema(), "signed_by", "sigend_by"),
            (requirements_schema(), "versions", "version"),
            (requirements_schema(), "excludes", "exclude"),
            (requirements_schema(), "mandatory", "mandatroy"),
        ] {
            let strict = strict_twin(&lenient);
            let misspelt = serde_json::from_str(&file.to_string().replace(key, slip)).unwrap();

            assert!(is_valid(&strict, &file));
            assert!(is_valid(&lenient, &misspelt), "{slip}");
            assert!(!is_valid(&strict, &misspelt), "{slip}");
        }
    }
}
