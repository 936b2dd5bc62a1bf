use std::borrow::Cow;

use artifact_types::{PathError, RelativePath};
use percent_encoding::{percent_decode_str, percent_encode_byte};

use super::{LocationError, OciReference};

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
        let Some(scheme) = scheme(url) else {
            let path = percent_decode_str(url)
                .decode_utf8()
                .map_err(|_| PathError::BadCharacter(url.to_owned()))?;
            return Ok(Self::Relative(Cow::Owned(path.parse()?)));
        };
        match scheme {
            "oci" => url.parse().map(Self::Oci),
            "http" | "https" => {
                let host = url[scheme.len() + 1..]
                    .strip_prefix("//")
                    .and_then(|rest| rest.bytes().next());
                let has_host = host.is_some_and(|first| !b"/?# ".contains(&first));
                if has_host
                    && !url
                        .bytes()
                        .fold(false, |any, byte| any | byte.is_ascii_control())
                {
                    Ok(Self::Http(url))
                } else {
                    Err(LocationError::BadHttpUrl(url.to_owned()))
                }
            }
            other => Err(LocationError::UnknownScheme(other.to_owned())),
        }
    }
}

/// The scheme of a URL. A colon with no slash after it, as in `foo-1:2.rpm`, is part of a file name.
pub(super) fn scheme(url: &str) -> Option<&str> {
    let length = url
        .bytes()
        .position(|byte| !(byte.is_ascii_alphanumeric() || b"+.-".contains(&byte)))?;
    (length > 0 && url[length..].starts_with(":/")).then(|| &url[..length])
}

pub(super) fn is_oci(url: &str) -> bool {
    url.starts_with("oci://")
}

/// Checks `url` and escapes what its writer left raw.
pub(super) fn escape<'a>(
    url: &'a str,
    local_path: &RelativePath,
) -> Result<Cow<'a, str>, LocationError> {
    // Python appends the raw path to a base, so there even `%`, `#` and `?` are part of a file name.
    let base = url
        .strip_suffix(local_path.as_str())
        .filter(|base| base.is_empty() || base.ends_with('/'));
    let base = base.filter(|base| !base.contains('?') && !base.ends_with("://") && !is_oci(url));
    if let (Some(base), Cow::Owned(path)) = (base, local_path.to_url_path()) {
        let joined = format!("{base}{path}");
        Target::parse(&joined)?;
        return Ok(escape_path(&joined).into_owned().into());
    }
    match Target::parse(url)? {
        Target::Relative(path) => Ok(path.to_url_path().into_owned().into()),
        // A query is most often a signature, and that covers the path as it is spelled.
        Target::Http(url) if !url.contains('?') => Ok(escape_path(url)),
        _ => Ok(url.into()),
    }
}

fn escape_path(url: &str) -> Cow<'_, str> {
    let start = url.find("://").map_or(0, |at| {
        url[at + 3..]
            .find('/')
            .map_or(url.len(), |slash| at + 3 + slash)
    });
    let bytes = url.as_bytes();
    let needs_escape = |index: usize| match bytes[index] {
        b'%' => !bytes
            .get(index + 1..index + 3)
            .is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit)),
        b' '
        | b'+'
        | b'^'
        | b'"'
        | b'<'
        | b'>'
        | b'`'
        | b'{'
        | b'|'
        | b'}'
        | b'['
        | b']'
        | b'\\'
        | 0x80.. => true,
        _ => false,
    };
    if !(start..bytes.len()).any(needs_escape) {
        return url.into();
    }
    let mut escaped = url[..start].to_owned();
    for (index, byte) in bytes.iter().enumerate().skip(start) {
        if needs_escape(index) {
            escaped.push_str(percent_encode_byte(*byte))
        } else {
            escaped.push(char::from(*byte))
        }
    }
    escaped.into()
}
