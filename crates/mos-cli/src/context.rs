//! What every command needs, and the output of findings, which several share.

use anyhow::Result;
use cli_support::{OutputArgs, Verdict, failure_lines, one_line, print};
use mos_versioning::{Finding, Kind, Policy, ReleaseName, Report, Severity};

use crate::{annotations::annotate, text::join_lines};

pub struct Context {
    pub policy: Policy,
    /// The type of package that `--type` chose.
    pub kind: Option<Kind>,
    pub output: OutputArgs,
}

impl Context {
    pub fn optional_release(&self, text: Option<&str>) -> Result<Option<ReleaseName>> {
        Ok(text.map(|text| self.policy.release(text)).transpose()?)
    }

    /// Prints the report of `mos COMMAND` as text, JSON or JUnit. With `--strict`, every finding
    /// becomes an error.
    pub fn print_report(&self, command: &str, report: &mut Report) -> Result<Verdict> {
        for finding in &mut report.findings {
            if self.output.is_strict() {
                finding.severity = Severity::Error;
            }
            annotate(finding);
        }

        if self.output.wants_junit() {
            print(report.to_junit(&format!("mos {command}")))?;
        } else {
            self.output.result(report, || report_text(report))?;
        }
        Ok(Verdict::passed_if(report.passes()))
    }

    pub fn print_totals(&self, report: &Report) {
        let errors = report
            .findings
            .iter()
            .filter(|finding| finding.severity == Severity::Error)
            .count();
        let warnings = report.findings.len() - errors;
        let packages = report.packages.len();
        self.output.progress(format_args!(
            "{packages} package(s): {errors} error(s), {warnings} warning(s)"
        ));
    }
}

fn report_text(report: &Report) -> String {
    let mut lines = Vec::new();
    for package in &report.packages {
        if let Some(class) = package.class {
            lines.push(format!(
                "{}: {} {}: {class}",
                package.place, package.name, package.version
            ));
        }
    }

    // Errors come first, so that they are not among the findings that are only counted.
    let mut findings: Vec<&Finding> = report.findings.iter().collect();
    findings.sort_by_key(|finding| finding.severity != Severity::Error);
    let findings = findings
        .iter()
        .map(|finding| one_line(&finding.to_string()));

    join_lines(lines) + &failure_lines(findings)
}
