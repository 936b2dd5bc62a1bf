//! Reads and writes entries of `debian/changelog`, as Debian Policy 4.4 defines them.
//!
//! ```text
//! hello (1.0-1) unstable; urgency=low
//!
//!   * A change.
//!
//!  -- Name <address>  Thu, 01 Jan 2026 00:00:00 +0000
//! ```

use std::fmt;

use jiff::fmt::rfc2822::DateTimeParser;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Error, check_package_name, check_version};

/// One entry of a `debian/changelog`. It prints in the form that dpkg reads, with a line break at
/// its end.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ChangelogEntry {
    /// The source package.
    pub package: String,
    /// Its version.
    pub version: String,
    /// The suites that it is meant for.
    pub distributions: Vec<String>,
    /// What follows the semicolon, such as `urgency=low`.
    pub options: String,
    /// The lines between the heading and the trailer, without the indent that they share.
    pub changes: Vec<String>,
    /// `Name <address>`.
    pub author: String,
    /// The date, as in RFC 2822.
    pub date: String,
}

/// The indent that dpkg expects before each line of the changes.
const INDENT: usize = 2;

impl ChangelogEntry {
    /// Reads the first entry of a changelog.
    ///
    /// Wrong spacing and a wrong date do not stop it. They are returned with the entry, as a list
    /// of what dpkg would warn of.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Malformed`] if the heading or the trailer is missing, or if the package's
    /// name or version is not valid.
    pub fn read_first(text: &str) -> Result<(Self, Vec<&'static str>), Error> {
        let mut lines = text
            .lines()
            .map(str::trim_end)
            .filter(|line| !line.is_empty() && !line.starts_with('#'));

        let heading = lines.next().unwrap_or_default();
        let Some(mut entry) = Self::from_heading(heading.trim_start()) else {
            let expected = "a heading such as `hello (1.0-1) unstable; urgency=low`";
            return Err(Error::malformed(heading, expected));
        };
        check_package_name(&entry.package)?;
        check_version(&entry.version)?;

        // Stopping at the next heading keeps an entry without a trailer from taking the next one's.
        let mut body = Vec::new();
        let mut trailer = "";
        for line in lines {
            if is_trailer(line) || Self::from_heading(line).is_some() {
                trailer = line;
                break;
            }
            body.push(line);
        }
        let Some((author, date)) = split_trailer(trailer) else {
            return Err(Error::malformed(
                trailer,
                "a trailer such as ` -- Name <address>  Date`",
            ));
        };

        let indent = body
            .iter()
            .map(|line| indent_of(line))
            .min()
            .unwrap_or(INDENT);
        entry.changes = body.iter().map(|line| line[indent..].to_owned()).collect();
        entry.author = author.trim().to_owned();
        entry.date = date.trim().to_owned();

        Ok((entry, departures(heading, indent, trailer, date)))
    }

    /// Parses `PACKAGE (VERSION) DISTRIBUTIONS; OPTIONS`.
    fn from_heading(line: &str) -> Option<Self> {
        let (package, rest) = line.split_once(" (")?;
        let (version, rest) = rest.split_once(')')?;
        let (distributions, options) = rest.split_once(';')?;
        if package.contains(char::is_whitespace) || distributions.trim().is_empty() {
            return None;
        }

        Some(Self {
            package: package.to_owned(),
            version: version.to_owned(),
            distributions: distributions
                .split_whitespace()
                .map(str::to_owned)
                .collect(),
            options: options.trim().to_owned(),
            ..Self::default()
        })
    }
}

fn indent_of(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

fn is_trailer(line: &str) -> bool {
    // A line that is indented this far continues one of the changes, whatever it holds.
    let is_continuation = line.starts_with("    ");
    !is_continuation && line.trim_start().starts_with("-- ") && line.contains('<')
}

/// Splits a trailer into the author and the date. The date keeps the spaces before it.
fn split_trailer(line: &str) -> Option<(&str, &str)> {
    let rest = line.trim_start().strip_prefix("-- ")?;
    Some(rest.split_at(rest.rfind('>')? + 1))
}

/// Lists what dpkg would warn of in an entry that could be read.
fn departures(heading: &str, indent: usize, trailer: &str, date: &str) -> Vec<&'static str> {
    let mut departures = Vec::new();
    if heading.starts_with(char::is_whitespace) {
        departures.push("the heading is indented");
    }
    if indent < INDENT {
        departures.push("the changes are not indented by two spaces");
    }
    if !trailer.starts_with(" -- ") {
        departures.push("the trailer does not start with one space");
    }
    if !date.starts_with("  ") {
        departures.push("two spaces must come before the date");
    }

    // dpkg does not check that the weekday fits the date.
    let parser = DateTimeParser::new().relaxed_weekday(true);
    if parser.parse_timestamp(date.trim()).is_err() {
        departures.push("the date is not that of RFC 2822");
    }
    departures
}

impl fmt::Display for ChangelogEntry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let distributions = self.distributions.join(" ");
        writeln!(
            formatter,
            "{} ({}) {distributions}; {}\n",
            self.package, self.version, self.options
        )?;

        for line in self.changes.iter().flat_map(|change| change.lines()) {
            writeln!(formatter, "  {line}")?;
        }
        writeln!(formatter, "\n -- {}  {}", self.author, self.date)
    }
}
