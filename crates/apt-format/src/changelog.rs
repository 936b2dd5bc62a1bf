//! Entries of `debian/changelog`.

use std::fmt;

use jiff::fmt::rfc2822::DateTimeParser;

use crate::{Error, check_package_name, check_version};

/// One entry of a `debian/changelog`. It prints in the form that dpkg reads, with a line break at its end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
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

impl ChangelogEntry {
    /// Reads the first entry of a changelog. With it comes each departure from the format that dpkg would mind.
    pub fn read_first(text: &str) -> Result<(Self, Vec<&'static str>), Error> {
        let is_content = |line: &&str| !line.trim().is_empty() && !line.starts_with('#');
        let mut lines = text.lines().map(str::trim_end).filter(is_content);
        let heading = lines.next().unwrap_or_default();
        let expected = "a heading such as `hello (1.0-1) unstable; urgency=low`";
        let mut entry = Self::from_heading(heading.trim_start())
            .ok_or_else(|| Error::malformed(heading, expected))?;
        check_package_name(&entry.package)?;
        check_version(&entry.version)?;

        let is_end = |line: &&str| {
            // Anything that is indented further than the trailer may be is one of the changes.
            let is_trailer = line.trim_start().starts_with("-- ") && !line.starts_with("    ");
            is_trailer && line.contains('<') || Self::from_heading(line).is_some()
        };
        let body: Vec<&str> = lines.clone().take_while(|line| !is_end(line)).collect();
        let trailer = lines.find(is_end).unwrap_or_default();
        let (author, date) = trailer
            .trim_start()
            .strip_prefix("-- ")
            .and_then(|rest| rest.rfind('>').map(|end| rest.split_at(end + 1)))
            .ok_or_else(|| {
                Error::malformed(trailer, "a trailer such as ` -- Name <address>  Date`")
            })?;
        let indent = body
            .iter()
            .map(|line| line.len() - line.trim_ascii_start().len())
            .min()
            .unwrap_or(2);
        entry.changes = body.iter().map(|line| line[indent..].to_owned()).collect();
        (entry.author, entry.date) = (author.trim().to_owned(), date.trim().to_owned());
        let is_date = DateTimeParser::new()
            .relaxed_weekday(true)
            .parse_timestamp(&entry.date)
            .is_ok();
        let departures = [
            (
                heading.starts_with(char::is_whitespace),
                "the heading is indented",
            ),
            (indent < 2, "the changes are not indented by two spaces"),
            (
                !trailer.starts_with(" -- "),
                "the trailer does not start with one space",
            ),
            (
                !date.starts_with("  "),
                "two spaces must come before the date",
            ),
            (!is_date, "the date is not that of RFC 2822"),
        ];
        Ok((
            entry,
            departures
                .into_iter()
                .filter_map(|(is_so, text)| is_so.then_some(text))
                .collect(),
        ))
    }

    fn from_heading(line: &str) -> Option<Self> {
        let (package, rest) = line
            .split_once(" (")
            .filter(|(package, _)| !package.contains(char::is_whitespace))?;
        let (version, rest) = rest.split_once(')')?;
        let (distributions, options) = rest.split_once(';')?;
        let [package, version, options] = [package, version, options.trim()].map(str::to_owned);
        let distributions: Vec<String> = distributions
            .split_whitespace()
            .map(str::to_owned)
            .collect();
        (!distributions.is_empty()).then(|| Self {
            package,
            version,
            distributions,
            options,
            ..Self::default()
        })
    }
}

impl fmt::Display for ChangelogEntry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            package,
            version,
            distributions,
            options,
            changes,
            author,
            date,
        } = self;
        writeln!(
            formatter,
            "{package} ({version}) {}; {options}\n",
            distributions.join(" ")
        )?;
        changes
            .iter()
            .flat_map(|change| change.lines())
            .try_for_each(|line| writeln!(formatter, "  {line}"))?;
        writeln!(formatter, "\n -- {author}  {date}")
    }
}
