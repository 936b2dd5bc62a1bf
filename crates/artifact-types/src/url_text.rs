//! Looks at text that may be a URL, without needing it to be a valid one.
//!
//! A URL parser is no help here. The URLs that end up in error messages are the ones that it
//! refused, often because a password holds a raw `/`, `?`, `#` or `@`.

/// The scheme of `text`, if it starts as a URL does, with `scheme://`.
///
/// ```
/// use artifact_types::url_scheme;
///
/// assert_eq!(url_scheme("s3://bucket/apt"), Some("s3"));
/// assert_eq!(url_scheme("./s3://bucket"), None);
/// ```
pub fn url_scheme(text: &str) -> Option<&str> {
    let (scheme, _) = text.split_once("://")?;
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "+-.".contains(letter);

    let starts_with_letter = scheme.starts_with(|letter: char| letter.is_ascii_alphabetic());
    if starts_with_letter && scheme.chars().all(is_allowed) {
        Some(scheme)
    } else {
        None
    }
}

/// Returns `url` without its user name and password, whatever characters they hold.
///
/// The rest stays as it is, the query too. Where an `@` could end a password or be part of the
/// path, it is taken to end the password.
///
/// ```
/// use artifact_types::redact_url;
///
/// assert_eq!(redact_url("https://me:p/a#s@s@example.com/x"), "https://example.com/x");
/// assert_eq!(redact_url("https://example.com/@scope/x"), "https://example.com/@scope/x");
/// ```
pub fn redact_url(url: &str) -> String {
    let prefix_length = match url_scheme(url.trim_start()) {
        Some(scheme) => url.len() - url.trim_start().len() + scheme.len() + "://".len(),
        None => 0,
    };
    let (prefix, rest) = url.split_at(prefix_length);

    let Some(end) = last_login_separator(rest) else {
        return url.to_owned();
    };
    // Without a scheme, `git@host:path` and `folder@2` hold no password.
    let could_be_login = !prefix.is_empty() || rest[..end].contains(':');
    if !could_be_login || starts_with_server(rest) {
        return url.to_owned();
    }

    format!("{prefix}{}", &rest[end + 1..])
}

/// The position of the last `@` that is not the one before a registry's digest.
fn last_login_separator(text: &str) -> Option<usize> {
    for (position, _) in text.rmatch_indices('@') {
        let after = &text[position + 1..];
        if !after.starts_with("sha256:") && !after.starts_with("sha512:") {
            return Some(position);
        }
    }
    None
}

/// Whether the text after the scheme plainly starts with a server, and so with no login.
fn starts_with_server(text: &str) -> bool {
    let authority = text.split(['/', '?', '#']).next().unwrap_or(text);
    if authority.contains('@') {
        return false;
    }
    if authority.starts_with('[') {
        return true;
    }
    let Some((host, port)) = authority.split_once(':') else {
        return true;
    };

    // `me:1234/5@example.com` is a password that starts with digits. Only the name can tell.
    let is_host_name = host.contains('.') || host == "localhost";
    is_host_name && port.parse::<u16>().is_ok()
}
