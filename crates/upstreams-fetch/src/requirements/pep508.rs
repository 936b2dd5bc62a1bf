//! Parses one requirement with `pep508_rs`, and shields that crate from what it cannot take.

use artifact_types::RelativePath;
use pep508_rs::VersionOrUrl;
use upstreams_registry::record::Requirement;
use url::Url;

use super::statement::Purpose;
use crate::logins::line_without_secret;

const MAX_LENGTH: usize = 2000;
/// The parser recurses into brackets.
const MAX_BRACKETS: usize = 32;
/// The parser simplifies markers at a cost that can double with each comparison.
const MAX_COMPARISONS: usize = 24;

/// The error is the cause, in a few words.
pub(super) fn parse(
    text: &str,
    file: &RelativePath,
    purpose: Purpose,
) -> Result<Requirement, String> {
    check_limits(text)?;
    check_would_not_panic(text)?;

    // The crate's default type of URL would fill in variables from this process's environment.
    let parsed = match text.parse::<pep508_rs::Requirement<Url>>() {
        Ok(parsed) => parsed,
        // Its messages quote parts of the text.
        Err(_) if line_without_secret(text) != text => {
            return Err("it is not valid, and has a login".to_owned());
        }
        Err(error) => return Err(error.message.to_string()),
    };

    let (specifier, url) = match parsed.version_or_url {
        Some(VersionOrUrl::VersionSpecifier(versions)) => (Some(versions.to_string()), None),
        Some(VersionOrUrl::Url(url)) => (None, Some(without_login(url))),
        None => (None, None),
    };
    Ok(Requirement {
        name: parsed.name.to_string(),
        extras: parsed.extras.iter().map(ToString::to_string).collect(),
        specifier,
        marker: marker_as_written(text, url.is_some()).map(str::to_owned),
        url,
        role: purpose.role,
        extra: purpose.extra,
        file: file.to_string(),
    })
}

/// The URL gets into the record. The `git` of `git+ssh://git@host/repo@v1` is no secret, and stays.
fn without_login(mut url: Url) -> String {
    if url.password().is_some() || url.scheme().contains("http") {
        // These fail only for a URL that can have no login.
        let _ = url.set_password(None);
        let _ = url.set_username("");
    }
    url.into()
}

/// The parser rewrites a marker beyond recognition, so it is cut from the text.
fn marker_as_written(text: &str, has_url: bool) -> Option<&str> {
    for (position, _) in text.match_indices(';') {
        // A URL may have a `;` of its own, so after one only a `;` that follows a space counts.
        if !has_url || text[..position].ends_with(char::is_whitespace) {
            return Some(text[position + 1..].trim());
        }
    }
    None
}

fn check_limits(text: &str) -> Result<(), String> {
    let brackets = text.matches('(').count();
    // Each comparison has a quoted value.
    let quotes = text.matches(['"', '\'']).count();

    if text.len() > MAX_LENGTH || brackets > MAX_BRACKETS || quotes > 2 * MAX_COMPARISONS {
        return Err(format!(
            "it is over the limit of {MAX_LENGTH} bytes, {MAX_BRACKETS} brackets or \
             {MAX_COMPARISONS} comparisons"
        ));
    }
    Ok(())
}

/// `pep508_rs` panics on these, in part while it holds a lock that every later call needs.
fn check_would_not_panic(text: &str) -> Result<(), &'static str> {
    let name_and_extras = text
        .split(|letter| "<>=!~;@(".contains(letter))
        .next()
        .unwrap_or_default();
    let mut names = name_and_extras
        .split(|letter: char| !letter.is_ascii_alphanumeric() && !"-_.".contains(letter));
    if names.any(|name| name.ends_with(['-', '_', '.'])) {
        return Err("a name must end with a letter or digit");
    }

    if !text.is_ascii() {
        return Err("it is not ASCII");
    }
    if text.contains(&u64::MAX.to_string()) {
        return Err("a number is too large");
    }
    for (position, _) in text.match_indices("~=") {
        if text[..position].trim_end().ends_with(['"', '\'']) {
            return Err("~= must follow a variable");
        }
    }
    Ok(())
}
