//! Exceptions to the rules, each with its reason.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Finding, Rule, Severity};

/// An exception to one rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Waiver {
    pub(crate) rule: Rule,
    pub(crate) level: Level,
    /// Source or binary packages. If there is none, it holds for all.
    pub(crate) packages: Vec<String>,
    pub(crate) reason: String,
}

/// What becomes of a finding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    /// It is reported with the reason, and fails nothing.
    Warning,
    /// It is not reported.
    #[default]
    Ignore,
}

impl Waiver {
    /// `names` are those of the package that the findings are about, and of its source.
    pub(crate) fn apply(&self, findings: &mut Vec<Finding>, names: &[&str]) {
        let is_named = self
            .packages
            .iter()
            .any(|package| names.contains(&package.as_str()));
        if !is_named && !self.packages.is_empty() {
            return;
        }

        if self.level == Level::Ignore {
            findings.retain(|finding| finding.rule != self.rule);
        }
        for finding in findings {
            if finding.rule == self.rule && finding.severity == Severity::Error {
                finding.severity = Severity::Warning;
                finding.reason += &format!(" (waived: {})", self.reason);
            }
        }
    }
}
