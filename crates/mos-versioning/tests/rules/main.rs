//! The rules, on the specification's examples and on random versions.

mod audit;
mod metadata;
mod policy;
mod schema;
mod values;
mod vendors;
mod versions;

use mos_versioning::{Error, Finding, Kind, Policy, ReleaseName, Severity};

fn release(text: &str) -> ReleaseName {
    text.parse().unwrap()
}

/// Sums findings up in one line. Each is its rule, then `?` for a warning, then its suggestion.
fn summary(findings: &[Finding]) -> String {
    let mut parts = Vec::new();
    for finding in findings {
        let mut part = finding.rule.to_string();
        if finding.severity == Severity::Warning {
            part.push('?');
        }
        if let Some(suggestion) = &finding.suggestion {
            part += &format!(" {suggestion}");
        }
        parts.push(part);
    }
    parts.join(", ")
}

/// Joins fewer than `limit` pieces, each picked at random.
fn random_text(rng: &mut fastrand::Rng, pieces: &[&str], limit: usize) -> String {
    (0..rng.usize(..limit))
        .map(|_| pieces[rng.usize(..pieces.len())])
        .collect()
}
