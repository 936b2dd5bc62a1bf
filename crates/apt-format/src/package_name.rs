//! The names of packages, and their folders in a pool.

use crate::Error;

/// Checks that dpkg would take `text` as the name of a package.
///
/// # Errors
///
/// Returns [`Error::Malformed`], which lists the allowed characters.
pub fn check_package_name(text: &str) -> Result<(), Error> {
    let is_alphanumeric = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    let is_allowed = |c: char| is_alphanumeric(c) || "+-.".contains(c);
    if text.starts_with(is_alphanumeric) && text.chars().all(is_allowed) {
        return Ok(());
    }
    Err(Error::malformed(
        text,
        "a package name of lower-case letters, digits and + - .",
    ))
}

/// Returns the folder for a source package and its binaries, such as `pool/main/libx/libxml2`.
pub fn pool_folder(component: &str, source: &str) -> String {
    // So many names start with `lib` that Debian groups those by their fourth letter.
    let prefix_length = if source.starts_with("lib") && source.len() > 3 {
        4
    } else {
        1
    };
    let prefix: String = source.chars().take(prefix_length).collect();
    format!("pool/{component}/{prefix}/{source}")
}
