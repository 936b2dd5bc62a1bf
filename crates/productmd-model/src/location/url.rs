//! Parses and escapes the URL of a location.

use std::borrow::Cow;

use artifact_types::{PathError, RelativePath, redact_url};
use percent_encoding::{percent_decode_str, percent_encode_byte};

use super::{error::LocationError, oci_reference::OciReference};

/// What a location's URL points at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target<'a> {
    /// A path from the root of the compose, wherever its metadata was read from.
    Relative(Cow<'a, RelativePath>),
    /// An `https` or `http` URL, escaped.
    Http(&'a str),
    /// Content in an OCI registry.
    Oci(OciReference),
}

impl<'a> Target<'a> {
    pub(super) fn parse(url: &'a str) -> Result<Self, LocationError> {
        match scheme(url) {
            None => Ok(Self::Relative(Cow::Owned(decode_path(url)?))),
            Some("oci") => url.parse().map(Self::Oci),
            Some(scheme @ ("http" | "https")) => {
                let after_scheme = &url[scheme.len() + 1..];
                if !starts_with_host(after_scheme) || has_control_character(url) {
                    return Err(LocationError::BadHttpUrl(redact_url(url)));
                }
                Ok(Self::Http(url))
            }
            Some(other) => Err(LocationError::UnknownScheme(other.to_owned())),
        }
    }
}

/// Tells whether `url` has a user name or a password before its host. Such a URL must not be
/// written into metadata, which is made to be published.
pub fn url_has_login(url: &str) -> bool {
    let Some((_, rest)) = url.split_once("://") else {
        return false;
    };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    if authority.contains('@') {
        return true;
    }

    // A password with a raw `/`, `?` or `#` ends the authority early, where it looks like a port.
    let after_ipv6_address = authority.rsplit(']').next().unwrap_or(authority);
    let Some((_, port)) = after_ipv6_address.split_once(':') else {
        return false;
    };
    port.parse::<u16>().is_err() && rest.contains('@')
}

fn decode_path(url: &str) -> Result<RelativePath, PathError> {
    match percent_decode_str(url).decode_utf8() {
        Ok(path) => path.parse(),
        Err(_) => Err(PathError::BadCharacter(url.to_owned())),
    }
}

fn starts_with_host(after_scheme: &str) -> bool {
    match after_scheme.as_bytes() {
        [b'/', b'/', first, ..] => !b"/?# ".contains(first),
        _ => false,
    }
}

fn has_control_character(url: &str) -> bool {
    // This runs for every package, and a fold without an early exit is vectorised.
    url.bytes()
        .fold(false, |found, byte| found | byte.is_ascii_control())
}

/// Returns the scheme of a URL. A colon with no slash after it, as in `foo-1:2.rpm`, is part of a
/// file name.
pub(crate) fn scheme(url: &str) -> Option<&str> {
    let is_scheme_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"+.-".contains(&byte);
    let length = url.bytes().position(|byte| !is_scheme_byte(byte))?;

    if length == 0 || !url[length..].starts_with(":/") {
        return None;
    }
    Some(&url[..length])
}

pub(super) fn is_oci(url: &str) -> bool {
    url.starts_with("oci://")
}

/// Checks `url`, and escapes what its writer left raw.
pub(super) fn escape<'a>(
    url: &'a str,
    local_path: &RelativePath,
) -> Result<Cow<'a, str>, LocationError> {
    // Python appends the raw path to a base, so there even `%`, `#` and `?` belong to a file name.
    if let Some(base) = base_before(url, local_path)
        && let Cow::Owned(escaped_path) = local_path.to_url_path()
    {
        let joined = format!("{base}{escaped_path}");
        Target::parse(&joined)?;
        return Ok(Cow::Owned(escape_path(&joined).into_owned()));
    }

    match Target::parse(url)? {
        Target::Relative(path) => Ok(Cow::Owned(path.to_url_path().into_owned())),
        // A query is most often a signature, which covers the path as it is spelled.
        Target::Http(url) if url.contains('?') => Ok(Cow::Borrowed(url)),
        Target::Http(url) => Ok(escape_path(url)),
        Target::Oci(_) => Ok(Cow::Borrowed(url)),
    }
}

/// Returns the start of `url`, if that is a folder and the rest is exactly `local_path`.
fn base_before<'a>(url: &'a str, local_path: &RelativePath) -> Option<&'a str> {
    let base = url.strip_suffix(local_path.as_str())?;
    let is_folder = base.is_empty() || (base.ends_with('/') && !base.ends_with("://"));

    if !is_folder || base.contains('?') || is_oci(url) {
        return None;
    }
    Some(base)
}

fn escape_path(url: &str) -> Cow<'_, str> {
    let start = path_start(url);
    let bytes = url.as_bytes();
    if !(start..bytes.len()).any(|index| needs_escape(bytes, index)) {
        return Cow::Borrowed(url);
    }

    let mut escaped = url[..start].to_owned();
    for (index, &byte) in bytes.iter().enumerate().skip(start) {
        if needs_escape(bytes, index) {
            escaped.push_str(percent_encode_byte(byte));
        } else {
            escaped.push(char::from(byte));
        }
    }
    Cow::Owned(escaped)
}

fn path_start(url: &str) -> usize {
    let Some(scheme_end) = url.find("://") else {
        return 0;
    };
    let host_start = scheme_end + "://".len();
    match url[host_start..].find('/') {
        Some(host_length) => host_start + host_length,
        None => url.len(),
    }
}

fn needs_escape(url: &[u8], index: usize) -> bool {
    match url[index] {
        // A `%` before two hex digits is an escape already.
        b'%' => {
            let digits = url.get(index + 1..index + 3);
            !digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
        }
        // S3 reads a raw `+` as a space.
        b' ' | b'+' => true,
        b'^' | b'"' | b'<' | b'>' | b'`' | b'{' | b'|' | b'}' | b'[' | b']' | b'\\' => true,
        byte => !byte.is_ascii(),
    }
}
