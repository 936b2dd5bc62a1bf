//! Writes a report as JUnit XML, which CI systems display.

use std::collections::BTreeMap;

use crate::{Finding, Report, Severity};

/// The name of a test case. CI systems group cases by their class.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CaseName<'a> {
    class: &'a str,
    name: String,
}

impl Report {
    /// Returns the report as JUnit XML, in which errors are failures.
    ///
    /// There is a test case for each package, and for each rule that a repository breaks.
    pub fn to_junit(&self, suite: &str) -> String {
        let cases = self.cases(suite);
        let failures = cases
            .values()
            .filter(|findings| first_error(findings).is_some())
            .count();

        let mut xml = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned();
        xml += &format!(
            "<testsuite name=\"{}\" tests=\"{}\" failures=\"{failures}\" errors=\"0\">\n",
            escape(suite),
            cases.len()
        );
        for (case, findings) in &cases {
            xml += &format!(
                "  <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n",
                escape(case.class),
                escape(&case.name),
                case_content(findings)
            );
        }
        xml + "</testsuite>\n"
    }

    fn cases<'a>(&'a self, suite: &'a str) -> BTreeMap<CaseName<'a>, Vec<&'a Finding>> {
        let mut cases = BTreeMap::new();
        for package in &self.packages {
            let case = CaseName {
                class: &package.place,
                name: package.title(),
            };
            cases.insert(case, Vec::new());
        }

        for finding in &self.findings {
            let case = CaseName {
                class: finding.place.as_deref().unwrap_or(suite),
                name: finding
                    .package
                    .clone()
                    .unwrap_or_else(|| finding.rule.to_string()),
            };
            cases.entry(case).or_default().push(finding);
        }
        cases
    }
}

fn first_error<'a>(findings: &[&'a Finding]) -> Option<&'a Finding> {
    findings
        .iter()
        .copied()
        .find(|finding| finding.severity == Severity::Error)
}

fn case_content(findings: &[&Finding]) -> String {
    if findings.is_empty() {
        return String::new();
    }

    let lines: Vec<String> = findings.iter().map(ToString::to_string).collect();
    let text = escape(&lines.join("\n"));
    match first_error(findings) {
        Some(error) => format!(
            "<failure type=\"{}\" message=\"{}\">{text}</failure>",
            error.rule,
            escape(&error.reason)
        ),
        // JUnit has no warnings, so they are the output of a test that passed.
        None => format!("<system-out>{text}</system-out>"),
    }
}

/// Escapes text for an element or an attribute.
fn escape(text: &str) -> String {
    // XML cannot hold these characters, even escaped.
    let is_forbidden =
        |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(text.replace(is_forbidden, "\u{fffd}")).into_owned()
}
