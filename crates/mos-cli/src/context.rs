//! What every command needs, and the output of findings, which several share.

use anyhow::Result;
use cli_support::{OutputArgs, Verdict, print};
use mos_versioning::{Kind, Policy, ReleaseName, Report, Severity};

use crate::text::join_lines;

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

    /// Prints the report of `mos COMMAND` as text, JSON or JUnit.
    pub fn print_report(&self, command: &str, report: &Report) -> Result<Verdict> {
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
    lines.extend(report.findings.iter().map(ToString::to_string));
    join_lines(lines)
}
