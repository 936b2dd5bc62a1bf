//! One requirement, read by `pep508_rs`.

use artifact_types::RelativePath;
use pep508_rs::VersionOrUrl;
use upstreams_registry::record::Requirement;
use url::Url;

use super::Purpose;

const LONGEST: usize = 2000;
/// The parser recurses into brackets, and simplifies markers at a cost that can double with each term.
const MOST_BRACKETS: usize = 32;
const MOST_QUOTES: usize = 48;

/// The error is the cause, in a few words.
pub(super) fn parse(text: &str, file: &RelativePath, purpose: Purpose<'_>) -> Result<Requirement, String> {
    if text.len() > LONGEST
        || text.matches('(').count() > MOST_BRACKETS
        || text.matches(['"', '\'']).count() > MOST_QUOTES
    {
        return Err(format!(
            "it is over the limit of {LONGEST} bytes, {MOST_BRACKETS} brackets or {} comparisons",
            MOST_QUOTES / 2
        ));
    }
    // The parser panics on these two.
    let names = text.split(|c| "<>=!~;@(".contains(c)).next().unwrap_or_default();
    if names
        .split(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c))
        .any(|name| name.ends_with(['-', '_', '.']))
    {
        return Err("a name ends with a letter or digit".to_owned());
    } else if !text.is_ascii() {
        return Err("it is not ASCII".to_owned());
    }
    // The crate's default type of URL would fill in variables from this process's environment.
    let parsed = text.parse::<pep508_rs::Requirement<Url>>().map_err(|error| error.message.to_string())?;
    let (specifier, url) = match parsed.version_or_url {
        Some(VersionOrUrl::VersionSpecifier(versions)) => (Some(versions.to_string()), None),
        Some(VersionOrUrl::Url(url)) => (None, Some(url.to_string())),
        None => (None, None),
    };
    // The parsed marker is rewritten beyond recognition. In a URL, only a `;` after a space starts one.
    let starts_marker = |at: &usize| url.is_none() || text[..*at].ends_with(char::is_whitespace);
    let marker =
        text.match_indices(';').map(|(at, _)| at).find(starts_marker).map(|at| text[at + 1..].trim().to_owned());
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
