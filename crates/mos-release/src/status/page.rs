//! The status page: one HTML file that loads nothing and runs nothing.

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

fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}

fn table<const N: usize>(
    title: &str,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let rows: String = rows
        .map(|cells| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>")))
        .collect();
    if rows.is_empty() {
        return rows;
    }
    let headings = headings.join("</th><th scope=\"col\">");
    format!(
        "<h2>{title}</h2>\n<div><table>\n<tr><th scope=\"col\">{headings}</th></tr>\n{rows}</table></div>\n"
    )
}

fn result_cells(result: &TestResult) -> [String; 5] {
    let link = result.url.as_deref().map(|url| {
        match url.starts_with("https://") || url.starts_with("http://") {
            true => format!(
                " <a href=\"{}\" rel=\"noreferrer\">Details</a>",
                escape(url)
            ),
            false => format!(" {}", escape(url)),
        }
    });
    let note = format!(
        "{}{}",
        escape(result.note.as_deref().unwrap_or_default()),
        link.unwrap_or_default()
    );
    let day = format!(
        "<time>{}</time>",
        escape(result.at.split('T').next().unwrap_or_default())
    );
    [
        code(&result.package),
        code(&result.version),
        escape(&result.test).into_owned(),
        day,
        note,
    ]
}

fn holdback_cells(
    Holdback {
        package,
        version,
        replaces,
        note,
    }: &Holdback,
) -> [String; 4] {
    let note = escape(note.as_deref().unwrap_or_default()).into_owned();
    [
        code(package),
        code(version),
        code(replaces.as_deref().unwrap_or_default()),
        note,
    ]
}

impl Status {
    /// The page.
    pub fn to_html(&self) -> String {
        let broken: std::collections::BTreeSet<&str> =
            self.failures().map(|own| own.package.as_str()).collect();
        let (class, summary) = match broken.len() {
            0 if self.results.is_empty() => ("", "No test result is recorded yet.".to_owned()),
            0 => (
                "good",
                "No package is known to fail the system tests.".to_owned(),
            ),
            1 => ("bad", "One package fails the system tests.".to_owned()),
            count => ("bad", format!("{count} packages fail the system tests.")),
        };
        let headings = ["Package", "Version", "Test", "Date", "Note"];
        let passed = self
            .results
            .iter()
            .filter(|own| own.outcome == TestOutcome::Passed);
        let tables = [
            table("Failed", headings, self.failures().map(result_cells)),
            table(
                "Held back",
                ["Package", "Version", "In place of", "Note"],
                self.holdbacks.iter().map(holdback_cells),
            ),
            table("Passed", headings, passed.map(result_cells)),
        ];
        let title = format!("Release status of {}", escape(&self.release));
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>\n<p class=\"{class}\">{summary}</p>\n{}</html>\n",
            tables.concat()
        )
    }
}
