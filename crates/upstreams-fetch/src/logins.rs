//! Finds and hides the secrets in URLs, which would otherwise get into messages and records.

use artifact_types::{redact_url, url_scheme};

pub(crate) const LOGIN_IN_URL: &str = "found a login in the URL, expected it in ~/.netrc";

/// Whether `location`, a URL or a path, holds a password or a token.
///
/// Over HTTP a token often stands alone, as the user name. The `git` of `ssh://git@host` is no
/// secret.
pub(crate) fn has_secret(location: &str) -> bool {
    if location.starts_with('/') || redact_url(location) == location {
        return false;
    }

    let Some(scheme) = url_scheme(location) else {
        return true;
    };
    let after_scheme = &location[scheme.len() + "://".len()..];
    let (first_login, _) = after_scheme.split_once('@').unwrap_or_default();
    scheme.to_ascii_lowercase().contains("http") || first_login.contains(':')
}

/// Returns `location` without its login if that is a secret.
pub(crate) fn without_secret(location: &str) -> String {
    if has_secret(location) {
        redact_url(location)
    } else {
        location.to_owned()
    }
}

/// Hides the login of a URL that stands anywhere in a line of someone's file.
///
/// Such a line is quoted because it could not be parsed, so all up to the last `@` is taken for the
/// login.
pub(crate) fn line_without_secret(line: &str) -> String {
    let Some((before, after_scheme)) = line.split_once("://") else {
        return line.to_owned();
    };
    match after_scheme.rsplit_once('@') {
        Some((login, rest)) if login.contains(':') || !login.contains('/') => {
            format!("{before}://{rest}")
        }
        _ => line.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_and_tokens_are_secrets_and_user_names_for_ssh_are_not() {
        for secret in [
            "https://me:a/b#c@host/x",
            "https://token@host/x",
            "ssh://me:pw@host/x",
            "me:pw@host:x",
        ] {
            assert!(has_secret(secret), "{secret}");
        }
        for plain in [
            "https://host/@x",
            "ssh://git@host:22/x",
            "git@host:x",
            "/srv/a:b@c",
        ] {
            assert_eq!(without_secret(plain), plain);
        }
    }
}
