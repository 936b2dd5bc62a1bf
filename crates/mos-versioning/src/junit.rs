use std::collections::BTreeMap;

use crate::{Finding, Report, Severity};

/// Text for an element or an attribute. XML cannot hold control characters, even escaped.
fn escaped(text: &str) -> String {
    let clean = text.replace(
        |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}'),
        "\u{fffd}",
    );
    quick_xml::escape::escape(clean).into_owned()
}

impl Report {
    /// JUnit XML, with a test case for each package and for each repository with findings. Errors are failures.
    pub fn to_junit(&self, suite: &str) -> String {
        let mut cases: BTreeMap<(&str, String), Vec<&Finding>> = self
            .packages
            .iter()
            .map(|package| ((&*package.place, package.title()), Vec::new()))
            .collect();
        for finding in &self.findings {
            let name = finding
                .package
                .clone()
                .unwrap_or_else(|| finding.rule.to_string());
            cases
                .entry((finding.place.as_deref().unwrap_or(suite), name))
                .or_default()
                .push(finding);
        }
        let (mut body, mut failures) = (String::new(), 0);
        for ((place, name), findings) in &cases {
            let text = escaped(
                &findings
                    .iter()
                    .map(ToString::to_string)
                    .collect::<Vec<_>>()
                    .join("\n"),
            );
            let inside = match findings
                .iter()
                .find(|finding| finding.severity == Severity::Error)
            {
                Some(Finding { rule, reason, .. }) => {
                    failures += 1;
                    format!(
                        "<failure type=\"{rule}\" message=\"{}\">{text}</failure>",
                        escaped(reason)
                    )
                }
                None if findings.is_empty() => String::new(),
                None => format!("<system-out>{text}</system-out>"),
            };
            body += &format!(
                "  <testcase classname=\"{}\" name=\"{}\">{inside}</testcase>\n",
                escaped(place),
                escaped(name)
            );
        }
        let head = format!(
            "<testsuite name=\"{}\" tests=\"{}\" failures=\"{failures}\" errors=\"0\">",
            escaped(suite),
            cases.len()
        );
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{head}\n{body}</testsuite>\n")
    }
}
