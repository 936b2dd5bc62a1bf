//! Keeps a token or a password from servers that it was not meant for.

use std::path::Path;

use artifact_transfer::{Credentials, Error};
use artifact_types::redact_url;

use crate::address::parse_url;

/// Limits the token or password in `credentials` to the server of `input`, which is what will be
/// given to [`LoadedCompose::open`](crate::LoadedCompose::open).
///
/// Metadata can name any host, so without this a server could have the secret sent anywhere.
/// Metadata on disk is trusted, and for it the credentials are returned as they are.
/// [`Credentials::limited_to`] allows further servers.
///
/// ```
/// use productmd_localize::{ClientOptions, Credentials, limit_to_input_origin};
///
/// let input = "https://cdn.example.com/compose";
/// let token = Credentials::default().with_token("secret")?;
///
/// let options = ClientOptions::default().with_credentials(limit_to_input_origin(token, input)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Fails if `input` has a scheme and is not a valid `https`, `http`, `oci` or `file` URL.
pub fn limit_to_input_origin(
    credentials: Credentials,
    input: impl AsRef<Path>,
) -> Result<Credentials, Error> {
    let input = input.as_ref().to_string_lossy();

    match input.split_once("://") {
        None => Ok(credentials),
        Some((scheme, _)) if scheme.eq_ignore_ascii_case("file") => Ok(credentials),
        // A reference may have no login, which opening it will say.
        Some(("oci", reference)) => {
            credentials.limited_to(&redact_url(&format!("https://{reference}")))
        }
        Some(_) => credentials.limited_to(parse_url(&input)?.as_str()),
    }
}
