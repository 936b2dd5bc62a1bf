//! One requirement, read by `pep508_rs`.

use artifact_types::RelativePath;
use pep508_rs::VersionOrUrl;
use upstreams_registry::record::Requirement;
use url::Url;

use super::Purpose;

const LONGEST: usize = 2000;
/// The parser recurses into brackets, and simplifies markers at a cost that can double with each term.
const MOST_BRACKETS: usize = 32;
const MOST_COMPARISONS: usize = 24;

/// `pep508_rs` panics on these, in part while it holds a lock that every later call needs.
fn fatal_to_parser(text: &str) -> Option<&'static str> {
    let head = text
        .split(|c| "<>=!~;@(".contains(c))
        .next()
        .unwrap_or_default();
    let mut names = head.split(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c));
    if names.any(|name| name.ends_with(['-', '_', '.'])) {
        Some("a name must end with a letter or digit")
    } else if !text.is_ascii() {
        Some("it is not ASCII")
    } else if text.contains(&u64::MAX.to_string()) {
        Some("a number is too large")
    } else if text
        .match_indices("~=")
        .any(|(at, _)| text[..at].trim_end().ends_with(['"', '\'']))
    {
        Some("~= must follow a variable")
    } else {
        None
    }
}

/// The error is the cause, in a few words.
pub(super) fn parse(
    text: &str,
    file: &RelativePath,
    purpose: Purpose<'_>,
) -> Result<Requirement, String> {
    let [brackets, quotes] = [&['('][..], &['"', '\'']].map(|marks| text.matches(marks).count());
    if text.len() > LONGEST || brackets > MOST_BRACKETS || quotes > 2 * MOST_COMPARISONS {
        let limits =
            format!("{LONGEST} bytes, {MOST_BRACKETS} brackets or {MOST_COMPARISONS} comparisons");
        return Err(format!("it is over the limit of {limits}"));
    } else if let Some(cause) = fatal_to_parser(text) {
        return Err(cause.to_owned());
    }
    // The crate's default type of URL would fill in variables from this process's environment.
    let parsed = text
        .parse::<pep508_rs::Requirement<Url>>()
        .map_err(|error| error.message.to_string())?;
    let (specifier, url) = match parsed.version_or_url {
        Some(VersionOrUrl::VersionSpecifier(versions)) => (Some(versions.to_string()), None),
        Some(VersionOrUrl::Url(url)) => (None, Some(url.to_string())),
        None => (None, None),
    };
    // The parsed marker is rewritten beyond recognition. In a URL, only a `;` after a space starts one.
    let starts_marker = |at: &usize| url.is_none() || text[..*at].ends_with(char::is_whitespace);
    let marker = text
        .match_indices(';')
        .map(|(at, _)| at)
        .find(starts_marker)
        .map(|at| text[at + 1..].trim().to_owned());
    Ok(Requirement {
        name: parsed.name.to_string(),
        extras: parsed.extras.iter().map(ToString::to_string).collect(),
        specifier,
        url,
        marker,
        role: purpose.role,
        extra: purpose.extra.map(str::to_owned),
        file: file.to_string(),
    })
}
