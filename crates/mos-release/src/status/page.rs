//! The status page: one HTML file that loads nothing and runs nothing.

use std::collections::BTreeSet;

use quick_xml::escape::escape;

use super::{Fork, Holdback, Status, TestOutcome, TestResult};

const STYLE: &str = "\
:root{color-scheme:light dark;--good:#1a7f37;--bad:#cf222e}
body{font:16px/1.5 system-ui,sans-serif;max-width:68rem;margin:2rem auto;padding:0 1rem}
h2{font-size:1.15rem;margin:2rem 0 .5rem}
p.good,p.bad{color:#fff;padding:.75rem 1rem;border-radius:.4rem;font-weight:600}
p.good{background:var(--good)}p.bad{background:var(--bad)}
div{overflow-x:auto}table{border-collapse:collapse;width:100%}
th,td{text-align:left;vertical-align:top;padding:.4rem 1rem .4rem 0;border-bottom:1px solid #8885}
td:last-child{overflow-wrap:anywhere;min-width:12rem}code,time{white-space:nowrap}
@media(max-width:48rem){body{margin:1rem auto}h1{font-size:1.5rem}tr:first-child,td:empty{display:none}
tr{display:block;padding:.5rem 0;border-bottom:1px solid #8885}
td{display:block;position:relative;border:0;padding:.1rem 0 .1rem 6.5rem;overflow-wrap:anywhere}
td:last-child{min-width:0}code{white-space:normal}
td::before{content:attr(data-label);position:absolute;left:0;opacity:.7}}";

const FAILURE_HEADINGS: [&str; 6] = ["Package", "Version", "Test", "Date", "Fixed in", "Note"];
const FORK_HEADINGS: [&str; 5] = ["Package", "Version", "Forked from", "Base has", "Since"];
const RESULT_HEADINGS: [&str; 5] = ["Package", "Version", "Test", "Date", "Note"];
const HOLDBACK_HEADINGS: [&str; 4] = ["Package", "Version", "In place of", "Note"];

impl Status {
    /// Renders the page that links to those of these releases, which is `index.html` beside them.
    pub(crate) fn index_html(statuses: &[Self]) -> String {
        let headings = ["Release", "Stage", "Failing", "Behind base", "Updated"];
        let rows = statuses.iter().map(Self::index_cells);
        document("Release status", &table("Releases", headings, rows))
    }

    /// Renders the status as a page. All recorded text is escaped.
    pub fn to_html(&self) -> String {
        let title = format!("Release status of {}", escape(&self.release));
        let mut body = self.summary();
        if let Some(at) = self.last_change() {
            body += &format!("\n<p>Last updated {}.</p>", time(at));
        }
        body += "\n";
        body += &self.tables();
        body += "<p><a href=\"index.html\">All releases</a></p>\n";
        document(&title, &body)
    }

    fn tables(&self) -> String {
        let failed = self.failures().map(|failure| self.failure_cells(failure));
        let behind = self.forks_behind().map(fork_cells);
        let held_back = self.holdbacks.iter().map(holdback_cells);
        let results = self.results.iter();
        let passed = results.filter(|result| result.outcome == TestOutcome::Passed);

        [
            table("Failed", FAILURE_HEADINGS, failed),
            table("Behind the base distribution", FORK_HEADINGS, behind),
            table("Held back", HOLDBACK_HEADINGS, held_back),
            table("Passed", RESULT_HEADINGS, passed.map(result_cells)),
        ]
        .concat()
    }

    /// The page has no time of its own, so that one status always gives the same bytes.
    fn last_change(&self) -> Option<&String> {
        let sightings = self.forks.iter().filter_map(|fork| fork.since.as_ref());
        self.results
            .iter()
            .map(|result| &result.at)
            .chain(sightings)
            .max()
    }

    fn forks_behind(&self) -> impl Iterator<Item = &Fork> {
        self.forks.iter().filter(|fork| fork.base.is_some())
    }

    /// Returns the packages that fail a test, and that no later version has fixed.
    fn unfixed(&self) -> BTreeSet<&String> {
        let failures = self
            .failures()
            .filter(|failure| self.fix_of(failure).is_none());
        failures.map(|failure| &failure.package).collect()
    }

    fn index_cells(&self) -> [String; 5] {
        let stage = self.stage.map(|stage| stage.to_string());
        [
            format!("<a href=\"{0}.html\">{0}</a>", escape(&self.release)),
            stage.unwrap_or_default(),
            self.unfixed().len().to_string(),
            self.forks_behind().count().to_string(),
            self.last_change().map(|at| time(at)).unwrap_or_default(),
        ]
    }

    fn failure_cells(&self, failure: &TestResult) -> [String; 6] {
        let [package, version, test, date, note] = result_cells(failure);
        let fix = match self.fix_of(failure) {
            Some(fix) => format!("{}<br>{}", code(&fix.version), time(&fix.at)),
            None => "Not yet".to_owned(),
        };
        [package, version, test, date, fix, note]
    }

    fn summary(&self) -> String {
        let failing = self.unfixed();
        let paragraph = |class: &str, text: &str| format!("<p class=\"{class}\">{text}</p>");
        match failing.len() {
            0 if self.results.is_empty() => paragraph("", "No test result is recorded yet."),
            0 if self.failures().next().is_some() => {
                paragraph("good", "Each failure is fixed in a later version.")
            }
            0 => paragraph("good", "No package is known to fail the system tests."),
            1 => paragraph("bad", "One package fails the system tests."),
            count => paragraph("bad", &format!("{count} packages fail the system tests.")),
        }
    }
}

fn document(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>{STYLE}</style>\n\
         <h1>{title}</h1>\n{body}</html>\n"
    )
}

/// Renders a titled table from cells that are HTML already. Without rows it renders nothing.
fn table<const N: usize>(
    title: &str,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let mut body = String::new();
    for cells in rows {
        // On a phone the cells are stacked, and each shows its own heading.
        body += "<tr>";
        for (heading, cell) in headings.iter().zip(cells) {
            body += &format!("<td data-label=\"{heading}\">{cell}</td>");
        }
        body += "</tr>\n";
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
    let mut note = escape(result.note.as_deref().unwrap_or_default()).into_owned();
    if let Some(url) = &result.url {
        note += &format!(" {}", link(url));
    }

    [
        code(&result.package),
        code(&result.version),
        escape(&result.test).into_owned(),
        time(&result.at),
        note,
    ]
}

fn fork_cells(fork: &Fork) -> [String; 5] {
    [
        code(&fork.package),
        code(&fork.version),
        fork.origin.as_deref().map(code).unwrap_or_default(),
        fork.base.as_deref().map(code).unwrap_or_default(),
        fork.since.as_deref().map(time).unwrap_or_default(),
    ]
}

/// Shows a time in RFC 3339 to the minute.
fn time(at: &str) -> String {
    let minute = at
        .get(.."YYYY-MM-DDTHH:MM".len())
        .unwrap_or(at)
        .replace('T', " ");
    format!("<time>{} UTC</time>", escape(minute))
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
