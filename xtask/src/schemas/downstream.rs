//! The schemas of `mos`.

use std::collections::BTreeMap;

use mos_release::{Outcome, ReleaseSummary, Status, Warning, state_schema};
use mos_versioning::{Report, Version, policy_schema};
use serde_json::Value;

use super::describe::{named, printed, report};

/// The files that people write.
pub fn written() -> Vec<Value> {
    vec![policy_schema()]
}

/// What the program prints and stores.
pub fn generated() -> Vec<Value> {
    vec![
        named("mos-state", state_schema()),
        printed::<BTreeMap<String, String>>("mos-status-hooks", "mos status hooks"),
        report::<Outcome>("mos-release-report"),
        printed::<Vec<ReleaseSummary>>("mos-releases", "mos release list"),
        report::<Report>("mos-report"),
        report::<Status>("mos-status"),
        printed::<Vec<Warning>>("mos-status-warnings", "mos status check"),
        printed::<String>("mos-text", "mos version or mos changelog"),
        report::<Version>("mos-version-parts"),
    ]
}

#[cfg(test)]
mod tests {
    use jsonschema::is_valid;
    use mos_versioning::{Input, Policy, Report, policy_schema};
    use serde_json::json;

    use crate::schemas::describe::{report, strict_twin};

    #[test]
    fn the_strict_schema_takes_whole_policies_and_refuses_a_misspelt_key() {
        let path = crate::workspace::root().join("fixtures/released/mos-root/policy.yaml");
        let fixture = Policy::read(&Input::open(path).unwrap()).unwrap().value;
        let built_in = json!(Policy::default());
        let lenient = policy_schema();
        let strict = strict_twin(&lenient);

        assert!(is_valid(&strict, &json!(fixture)));
        assert!(is_valid(&strict, &built_in));
        for (key, slip) in [
            ("vendor", "vendro"),
            ("arches", "archs"),
            ("priority", "pirority"),
        ] {
            let misspelt = serde_json::from_str(&built_in.to_string().replace(key, slip)).unwrap();
            assert!(is_valid(&lenient, &misspelt), "{slip}");
            assert!(!is_valid(&strict, &misspelt), "{slip}");
        }
    }

    #[test]
    fn a_finding_without_a_kind_still_fits_and_loads() {
        let finding = json!({
            "rule": "maintainer", "severity": "error", "reason": "it is another",
            "package": null, "place": null, "suggestion": null,
        });
        let stored = json!({"packages": [], "findings": [finding]});

        assert!(is_valid(&report::<Report>("mos-report"), &stored));
        assert!(!serde_json::from_value::<Report>(stored).unwrap().passes());
    }
}
