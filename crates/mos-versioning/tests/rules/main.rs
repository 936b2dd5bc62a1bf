//! The rules, on the specification's examples and on random versions.

mod audit;
mod metadata;
mod policy;
mod versions;

use mos_versioning::{Finding, Kind, Policy, ReleaseName};

fn release(text: &str) -> ReleaseName {
    text.parse().unwrap()
}

/// Each finding as its rule, with `?` for a warning, and what it suggests.
fn told(findings: &[Finding]) -> String {
    let tell = |finding: &Finding| {
        let mark = if finding.severity == mos_versioning::Severity::Warning {
            "?"
        } else {
            ""
        };
        format!(
            "{}{mark}{}",
            finding.rule,
            finding
                .suggestion
                .as_ref()
                .map(|own| format!(" {own}"))
                .unwrap_or_default()
        )
    };
    findings.iter().map(tell).collect::<Vec<_>>().join(", ")
}
