//! The status page: one HTML file that loads nothing and runs nothing.

use std::collections::BTreeSet;

use quick_xml::escape::escape;

use super::{Holdback, Status, TestOutcome, TestResult};

const STYLE: &str = "\
:root{color-scheme:light dark;--good:#1a7f37;--bad:#cf222e}
body{font:16px/1.5 system-ui,sans-serif;max-width:68rem;margin:2rem auto;padding:0 1rem}
h2{font-size:1.15rem;margin:2rem 0 .5rem}
p.good,p.bad{color:#fff;padding:.75rem 1rem;border-radius:.4rem;font-weight:600}
p.good{background:var(--good)}p.bad{background:var(--bad)}
div{overflow-x:auto}table{border-collapse:collapse;width:100%}
th,td{text-align:left;vertical-align:top;padding:.4rem 1rem .4rem 0;border-bottom:1px solid #8885}
td:last-child{overflow-wrap:anywhere;min-width:12rem}code,time{white-space:nowrap}";

const RESULT_HEADINGS: [&str; 5] = ["Package", "Version", "Test", "Date", "Note"];
const HOLDBACK_HEADINGS: [&str; 4] = ["Package", "Version", "In place of", "Note"];

impl Status {
    /// Renders the status as a page. All recorded text is escaped.
    pub fn to_html(&self) -> String {
        let passed = self
            .results
            .iter()
            .filter(|result| result.outcome == TestOutcome::Passed);
        let tables = [
            table("Failed", RESULT_HEADINGS, self.failures().map(result_cells)),
            table(
                "Held back",
                HOLDBACK_HEADINGS,
                self.holdbacks.iter().map(holdback_cells),
            ),
            table("Passed", RESULT_HEADINGS, passed.map(result_cells)),
        ]
        .concat();

        let title = format!("Release status of {}", escape(&self.release));
        let summary = self.summary();
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n\
             <h1>{title}</h1>\n{summary}\n{tables}</html>\n"
        )
    }

    fn summary(&self) -> String {
        let failing: BTreeSet<&String> = self.failures().map(|result| &result.package).collect();
        let paragraph = |class: &str, text: &str| format!("<p class=\"{class}\">{text}</p>");
        match failing.len() {
            0 if self.results.is_empty() => paragraph("", "No test result is recorded yet."),
            0 => paragraph("good", "No package is known to fail the system tests."),
            1 => paragraph("bad", "One package fails the system tests."),
            count => paragraph("bad", &format!("{count} packages fail the system tests.")),
        }
    }
}

/// Renders a titled table from cells that are HTML already. Without rows it renders nothing.
fn table<const N: usize>(
    title: &str,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let mut body = String::new();
    for cells in rows {
        body += &format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"));
    }
    if body.is_empty() {
        return String::new();
    }

    let headings = headings.join("</th><th scope=\"col\">");
    format!(
        "<h2>{title}</h2>\n<div><table>\n\
         <tr><th scope=\"col\">{headings}</th></tr>\n{body}</table></div>\n"
    )
}

fn result_cells(result: &TestResult) -> [String; 5] {
    let day = result.at.split('T').next().unwrap_or_default();
    let mut note = escape(result.note.as_deref().unwrap_or_default()).into_owned();
    if let Some(url) = &result.url {
        note += &format!(" {}", link(url));
    }

    [
        code(&result.package),
        code(&result.version),
        escape(&result.test).into_owned(),
        format!("<time>{}</time>", escape(day)),
        note,
    ]
}

fn holdback_cells(holdback: &Holdback) -> [String; 4] {
    [
        code(&holdback.package),
        code(&holdback.version),
        code(holdback.replaces.as_deref().unwrap_or_default()),
        escape(holdback.note.as_deref().unwrap_or_default()).into_owned(),
    ]
}

/// Only web URLs become links, since a `javascript:` one would run in the reader's browser.
fn link(url: &str) -> String {
    if url.starts_with("https://") || url.starts_with("http://") {
        format!("<a href=\"{}\" rel=\"noreferrer\">Details</a>", escape(url))
    } else {
        escape(url).into_owned()
    }
}

fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}
