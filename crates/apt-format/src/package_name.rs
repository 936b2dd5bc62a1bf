use crate::Error;

/// Refuses what dpkg would not take as the name of a package.
pub fn check_package_name(text: &str) -> Result<(), Error> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
    if text.starts_with(is_plain) && text.chars().all(|c| is_plain(c) || "+-.".contains(c)) {
        Ok(())
    } else {
        Err(Error::malformed(
            text,
            "a package name of lower-case letters, digits and + - .",
        ))
    }
}

/// The folder of a source package and all that is built from it, such as `pool/main/libx/libxml2`.
pub fn pool_folder(component: &str, source: &str) -> String {
    let prefix: String = source
        .chars()
        .take(if source.starts_with("lib") && source.len() > 3 {
            4
        } else {
            1
        })
        .collect();
    format!("pool/{component}/{prefix}/{source}")
}
