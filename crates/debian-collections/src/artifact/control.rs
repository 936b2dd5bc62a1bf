//! Reads the control fields that `.deb`, `.dsc` and `.changes` files have in common.

use std::collections::HashSet;

use apt_format::{Stanza, stanzas};

use crate::{Error, PackageData};

/// Why a package is not valid. The caller adds the name of the file.
pub(super) type Cause = Box<dyn std::error::Error>;

/// Returns the first stanza, after checking the names of its fields.
pub(super) fn parse_stanza(text: &str) -> Result<Stanza<'_>, Cause> {
    let stanza = stanzas(text).next().ok_or("it has no fields")?;

    let mut seen = HashSet::new();
    for (name, _) in stanza.fields() {
        if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::malformed(name, "the name of a field").into());
        }
        // We would read the first value of a repeated field, and apt the last.
        if !seen.insert(name.to_ascii_lowercase()) {
            return Err(format!("found the field {name} twice").into());
        }
    }
    Ok(stanza)
}

pub(super) fn required_field<'a>(stanza: Stanza<'a>, name: &str) -> Result<&'a str, Cause> {
    match stanza.get(name) {
        None | Some("") => Err(format!("it has no {name} field").into()),
        Some(value) => Ok(value),
    }
}

/// Returns the data of a package in `main`, before any placement is applied.
pub(super) fn package_data(
    name: &str,
    version: &str,
    section: Option<&str>,
) -> Result<PackageData, Cause> {
    apt_format::check_package_name(name)?;
    apt_format::check_version(version)?;

    // dpkg writes `-` for a package that states no section.
    let section = match section {
        None | Some("" | "-") => "misc",
        Some(section) => section,
    };
    Ok(PackageData {
        package: name.to_owned(),
        version: version.to_owned(),
        component: "main".to_owned(),
        section: section.to_owned(),
        binary: None,
    })
}

/// Returns `NAME_VERSION`. Debian's file names leave the epoch out.
pub(super) fn file_stem(data: &PackageData) -> String {
    let version = match data.version.split_once(':') {
        Some((_epoch, rest)) => rest,
        None => &data.version,
    };
    format!("{}_{version}", data.package)
}
